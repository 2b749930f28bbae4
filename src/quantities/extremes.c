#include "src/quantities/extremes.h"

#include "codelets/cpu/measure/peaks.h"

#include <stdlib.h>

static const double ROUND_OFF = 4e-15;

/* Heights are negated for a least value. */
typedef struct {
    double height, reach; /* the second with the bar */
    int number;           /* of the element */
    bool is_given;
    point at;
} peak;

/* The highest peak and the one that reaches highest, on one side of a label or a group. */
typedef struct {
    int slot;
    peak top, rival;
} summit;

static const summit NONE = {0, {-INFINITY, -INFINITY}, {-INFINITY, -INFINITY}};

/* The elements' numbers settle ties, so the ranks do not matter. */
static void take_in(summit *sum, const summit *more)
{
    const peak *top = &more->top, *rival = &more->rival;
    if (top->height > sum->top.height ||
        (top->height == sum->top.height && top->number < sum->top.number))
        sum->top = *top;
    if (rival->reach > sum->rival.reach ||
        (rival->reach == sum->rival.reach && rival->number < sum->rival.number))
        sum->rival = *rival;
}

static int compare_searches(const void *a, const void *b)
{
    const peak_search *first = a, *second = b;
    return first->element != second->element ? first->element - second->element
           : first->part != second->part     ? first->part - second->part
                                             : first->sign - second->sign;
}

static status list_searches(const discrete_operator *op, const surveyed_piece *piece, int count,
                            const double (*ends)[2], double slack, pool *memory, peak_plan *plan)
{
    int *place;
    NEW(memory, place, op->domain->mesh.element_count);
    for (const surveyed_piece *own = piece; own < piece + count; own++) {
        for (int side = 0; side < 2; side++) {
            const double floor = ends[own->label][side] - slack,
                         height = side ? own->greatest : -own->least;
            if (height + RISE * (own->greatest - own->least) < floor)
                continue;
            GROW(memory, plan->search, plan->count);
            plan->search[plan->count++] =
                (peak_search){own->element,
                              own->part,
                              2 * side - 1,
                              floor,
                              ROUND_OFF * fmax(fabs(own->least), fabs(own->greatest)),
                              own->least == own->greatest};
        }
    }
    if (plan->count)
        qsort(plan->search, (size_t)plan->count, sizeof *plan->search, compare_searches);
    for (int e = 0; e < op->domain->mesh.element_count; e++)
        place[e] = -1;
    for (int s = plan->count - 1; s >= 0; s--)
        place[plan->search[s].element] = s;
    plan->place = place;
    return OK;
}

static bool has_bars(const best_solution *best)
{
    return is_polynomial(best) ? best->solution->degrees.count > 1 : best->local != NULL;
}

/* The constant that a peak lies on, or NULL. */
static const scalar_field *given_value(const discrete_load *load, const peak_search *found)
{
    const discrete_operator *op = load->op;
    const int part = op->fields[found->element].is_fixed ? 1 : found->on_part;
    const scalar_field *fixed =
        part == whole_part(op->domain->mesh.dim)
            ? NULL
            : load->dirichlet[op->domain->topology.primitive[found->element][part]];
    return fixed && field_is_constant(fixed) ? fixed : NULL;
}

/* A linear solution is printed by its nodes, and what the tiles add goes into the bar. */
static peak judge_peak(const best_solution *best, const peak_search *found, const quantity *probe)
{
    const scalar_field *fixed = given_value(best->solution->load, found);
    peak made = {found->height, found->height, best->solution->op->domain->number[found->element],
                 fixed != NULL, found->at};
    if (fixed)
        made.height = made.reach = found->sign * fixed->constant;
    if (made.is_given || !has_bars(best))
        return made;
    made.height = has_tiles(best) ? found->sign * probe->value : found->nodal;
    made.reach = made.height + probe->error + (has_tiles(best) ? 0 : found->height - found->nodal);
    return made;
}

/* By label and side; those of the whole mesh come last. Keeps the ones that this rank has. */
static status climb_summits(const best_solution *best, peak_plan *plan, pool *memory, summit **own,
                            int *own_count)
{
    const discrete_operator *op = best->solution->op;
    const macro_mesh *mesh = &op->domain->mesh;
    const int slots = 2 * (mesh->label_count + 1);
    int count = 0, *number;
    point *at;
    quantity *probe;
    submit_reading(op->grid, best->solution->finest, DOES_OUTPUT, find_peaks, plan, best->u);
    TRY(grid_wait(op->grid));
    NEW_ON_ALL(op->ranks, memory, number, plan->count);
    NEW_ON_ALL(op->ranks, memory, at, plan->count);
    NEW_ON_ALL(op->ranks, memory, probe, plan->count);
    NEW_ON_ALL(op->ranks, memory, *own, slots);
    for (int s = 0; s < plan->count; s++) {
        const peak_search *found = &plan->search[s];
        number[count] = op->domain->number[found->element];
        at[count] = found->at;
        count += isfinite(found->height) && !given_value(best->solution->load, found);
    }
    if (has_bars(best))
        TRY(measure_points(best, (point_list){count, at, number, true}, probe));
    for (int slot = 0; slot < slots; slot++)
        (*own)[slot] = (summit){slot, NONE.top, NONE.rival};
    for (int s = 0; s < plan->count; s++) {
        const peak_search *found = &plan->search[s];
        if (!isfinite(found->height))
            continue;
        const peak made = judge_peak(best, found, probe);
        probe += !made.is_given;
        const int side = found->sign > 0;
        take_in(&(*own)[2 * mesh->element[found->element].label[found->part] + side],
                &(summit){0, made, made});
        if (found->part == whole_part(mesh->dim))
            take_in(&(*own)[slots - 2 + side], &(summit){0, made, made});
    }
    for (int slot = *own_count = 0; slot < slots; slot++)
        if (isfinite((*own)[slot].top.height))
            (*own)[(*own_count)++] = (*own)[slot];
    return OK;
}

static status sum_summits(const best_solution *best, const summit *all, int count,
                          group_result *by_group)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &best->solution->op->domain->mesh;
    summit(*sum)[2];
    NEW(&scratch, sum, mesh->group_count + 1);
    for (int g = 0; g <= mesh->group_count; g++)
        sum[g][0] = sum[g][1] = NONE;
    for (const summit *own = all; own < all + count; own++) {
        if (own->slot / 2 == mesh->label_count) {
            take_in(&sum[mesh->group_count][own->slot % 2], own);
            continue;
        }
        for (int rest = own->slot / 2; rest; rest = mesh->label[rest].rest)
            take_in(&sum[mesh->label[rest].group][own->slot % 2], own);
    }
    for (int g = 0; g <= mesh->group_count; g++) {
        for (int side = 0; side < 2; side++) {
            const peak top = sum[g][side].top, rival = sum[g][side].rival;
            by_group[g].extreme[side] = (extreme_value){
                {isfinite(top.height) ? (2 * side - 1) * top.height : NAN,
                 has_bars(best) && rival.reach >= top.height ? rival.reach - top.height : NAN,
                 .is_given = top.is_given && rival.is_given},
                top.at,
                rival.at,
                rival.number};
        }
    }
    return OK;
}

status measure_extremes(const best_solution *best, const surveyed_piece *piece, int count,
                        const double (*ends)[2], double slack, group_result *by_group)
{
    SCOPED_POOL(scratch);
    const discrete_operator *op = best->solution->op;
    const communicator *ranks = op->ranks;
    peak_plan plan = {0};
    summit *own;
    void *all;
    int own_count, *first;
    TRY(comm_agree(ranks, list_searches(op, piece, count, ends, slack, &scratch, &plan)));
    TRY(climb_summits(best, &plan, &scratch, &own, &own_count));
    TRY(comm_gather(ranks, own, own_count, sizeof *own, &scratch, &all, &first));
    TRY(comm_agree(ranks, ranks->rank ? OK : sum_summits(best, all, first[ranks->size], by_group)));
    comm_broadcast(ranks, by_group, (size_t)(op->domain->mesh.group_count + 1) * sizeof *by_group);
    return OK;
}

extreme_value extreme_of_goal(const solver_goal *goal, int group_count, const group_result *groups)
{
    const int side = goal->kind == GOAL_MAX;
    extreme_value found =
        groups[goal->groups.count ? goal->groups.item[0] : group_count].extreme[side];
    for (int i = 1; i < goal->groups.count; i++)
        found = outer_extreme(found, groups[goal->groups.item[i]].extreme[side], side);
    return found;
}
