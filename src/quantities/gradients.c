/* The largest gradient of each material, and whether it has a limit. */
#include "codelets/cpu/measure/steepest.h"
#include "src/quantities/quantities.h"

/* The cells that the scan may look at in all, and the elements of a label in which to climb. */
static const double SCANNED_CELLS = 2e4;
enum { CLIMBS = 6, LEVELS = 3 };

/* A gradient is singular if each level adds about as much as the last, and a notable share. Against
 * the solution's size over the element's, a smaller one is round-off. */
static const double GROWING = 0.8, NOTABLE = 0.01, NOISE = 1e-9;

typedef struct {
    double by_level[LEVELS], size;
    point at;
} steepest;

/* Lists them, with room for CLIMBS in each label. */
static status choose_elements(const discrete_operator *op, const double *scanned, int *chosen,
                              int *count)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &op->domain->mesh;
    const int whole = whole_part(mesh->dim);
    ranked(*steepest_of)[CLIMBS];
    NEW(&scratch, steepest_of, mesh->label_count);
    for (int e = 0; e < mesh->element_count; e++) {
        ranked *own = steepest_of[mesh->element[e].label[whole]];
        if (scanned[e] > own[0].key && !(op->operators[e].floats >> whole & 1) &&
            !op->fields[e].is_fixed) {
            own[0] = (ranked){scanned[e], e};
            sort_ranked(own, CLIMBS);
        }
    }
    for (int l = 0; l < mesh->label_count; l++)
        for (int c = 0; c < CLIMBS; c++)
            if (steepest_of[l][c].key > 0)
                chosen[(*count)++] = steepest_of[l][c].index;
    return OK;
}

static void note_element(const discrete_operator *op, int e, int less, const double *sums,
                         steepest *own)
{
    const element_map *map = &op->fields[e].map;
    const double *place = sums + SUM_PLACE;
    if (!(sums[SUM_STEEPNESS] > own->by_level[less]))
        return;
    own->by_level[less] = sums[SUM_STEEPNESS];
    if (less)
        return;
    own->at = map_point(
        map, (double[]){1 - place[0] - place[1] - place[2], place[0], place[1], place[2]});
    own->size = simplex_longest_edge(&map->shape);
}

static status climb(const best_solution *best, steepness_plan *plan, int count, int less,
                    steepest *by_group)
{
    const discrete_operator *op = best->solution->op;
    const macro_mesh *mesh = &op->domain->mesh;
    CLEAR(plan->top, count + 1);
    const element_request below = request_below(best->solution, less);
    submit_reading(op->grid, below.level, DOES_OUTPUT, climb_steepness, plan,
                   is_extrapolated(best) ? best->u : below.u);
    TRY(grid_wait(op->grid));
    /* All ranks but one add zero. */
    comm_allreduce(op->ranks, COMM_SUM, plan->top[0], SUMS * (count + 1));
    for (int e = 0; e < mesh->element_count; e++) {
        const double *top = plan->top[plan->place[e]];
        if (!plan->place[e])
            continue;
        note_element(op, e, less, top, &by_group[mesh->group_count]);
        for (int rest = mesh->element[e].label[whole_part(mesh->dim)]; rest;
             rest = mesh->label[rest].rest)
            note_element(op, e, less, top, &by_group[mesh->label[rest].group]);
    }
    return OK;
}

/* A gradient converges with the first power of the cells' size, at least where elements meet. */
static largest_gradient judge(const steepest *found, int levels, double solution_size)
{
    const double *value = found->by_level, last = value[0] - value[1], before = value[1] - value[2];
    largest_gradient made = {value[0], NAN, found->at};
    if (levels < LEVELS)
        return made;
    made.singular = before > 0 && last > GROWING * before && last > NOTABLE * value[0] &&
                    value[0] * found->size > NOISE * solution_size;
    const double factor =
        before != 0 ? CLAMP(last / before, factor_of_order(1), GROWING) : factor_of_order(1);
    made.error = made.singular
                     ? INFINITY
                     : SAFETY * fmax(fabs(last), fabs(before) / 2) * factor / (1 - factor);
    return made;
}

status measure_gradients(const best_solution *best, const solution_summary *summary,
                         largest_gradient *by_group)
{
    const discrete_operator *op = best->solution->op;
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &op->domain->mesh;
    const int levels = LESSER(compared_levels(best), LEVELS);
    steepness_plan plan = {.samples = (int)fmax(pow(SCANNED_CELLS * cell_kinds(mesh->dim) /
                                                        op->domain->whole.element_count,
                                                    1.0 / mesh->dim),
                                                1),
                           .by_tiles = has_tiles(best)};
    double *scanned;
    int *place, *chosen, count = 0;
    steepest *found;
    element_sums sums;
    NEW_ON_ALL(op->ranks, &scratch, scanned, mesh->element_count);
    NEW_ON_ALL(op->ranks, &scratch, place, mesh->element_count);
    NEW_ON_ALL(op->ranks, &scratch, found, mesh->group_count + 1);
    submit_reading(op->grid, best->solution->finest, DOES_OUTPUT, scan_steepness, &plan, best->u);
    TRY(share_sum(op, best->solution->finest, SUM_STEEPNESS, scanned));
    NEW_ON_ALL(op->ranks, &scratch, chosen, CLIMBS * mesh->label_count);
    TRY(comm_agree(op->ranks, domain_is_whole(op->domain)
                                  ? choose_elements(op, scanned, chosen, &count)
                                  : OK));
    FROM_ROOT(op->ranks, count);
    comm_broadcast(op->ranks, chosen, (size_t)count * sizeof *chosen);
    for (int c = 0; c < count; c++)
        if (domain_find(op->domain, chosen[c]) >= 0)
            place[domain_find(op->domain, chosen[c])] = c + 1;
    NEW_ON_ALL(op->ranks, &scratch, plan.start, count + 1);
    NEW_ON_ALL(op->ranks, &scratch, plan.top, count + 1);
    TRY(grid_sums(op->grid, best->solution->finest, &sums));
    for (int i = 0; i < op->own_count; i++)
        COPY(plan.start[place[op->own[i]]], sums[i], SUMS);
    plan.place = place;
    for (int less = 0; less < levels; less++)
        TRY(climb(best, &plan, count, less, found));
    comm_broadcast(op->ranks, found, (size_t)(mesh->group_count + 1) * sizeof *found);
    for (int g = 0; g <= mesh->group_count; g++)
        by_group[g] = judge(&found[g], levels, fmax(fabs(summary->least), fabs(summary->greatest)));
    return OK;
}
