/* The flux through an inner surface or a contact: the mean of what leaves the elements on one side
 * and what enters those on the other. Each is their residual, as on Dirichlet boundary. */
#include "codelets/cpu/measure/flux.h"
#include "src/quantities/quantities.h"
#include "src/quantities/sides.h"

#include <string.h>

static const double ROUND_OFF = 1e-14;

typedef struct {
    double value, size, noise;
} flux_term;

/* This rank's elements beside the surface. */
typedef struct {
    const discrete_solution *solution;
    int count;
    sided_element *element;
    flux_plan plan;
    flux_term *term;
} surface_sum;

static status take_own(const sided_surface *surface, pool *memory, surface_sum *sum)
{
    const discrete_operator *op = sum->solution->op;
    const int elements = op->domain->mesh.element_count;
    int *place, *walls;
    NEW(memory, place, elements);
    NEW(memory, walls, elements);
    NEW(memory, sum->element, surface->count);
    for (int e = 0; e < elements; e++)
        place[e] = -1;
    for (const sided_element *own = surface->element; own < surface->element + surface->count;
         own++) {
        const int e = domain_find(op->domain, own->number);
        if (e < 0 || op->domain->owner[e] != op->ranks->rank)
            continue;
        walls[e] = own->walls;
        sum->element[place[e] = sum->count++] = *own;
    }
    sum->plan = (flux_plan){sum->solution->load->element, place, .rims = walls};
    NEW(memory, sum->plan.flux, sum->count);
    NEW(memory, sum->term, sum->count + 1);
    return OK;
}

static flux_term term_of(const sided_element *own, const element_flux *flux)
{
    double inflow = 0;
    for (int part = 1; part < PART_COUNT; part++) {
        inflow += own->of_residual[part] * flux->residual[part];
        for (int v = 0; v < 4 && !own->of_residual[part]; v++)
            inflow += own->of_facet[v] * flux->rim[v][part];
    }
    return (flux_term){-inflow / 2, fabs(inflow) / 2, flux->noise};
}

/* With `u`, of that vector without a load. */
static status sum_level(surface_sum *sum, int less, const grid_vector *u, flux_term *total)
{
    const discrete_solution *solution = sum->solution;
    element_request request = request_below(solution, less);
    polynomial_flux_plan polynomial = {sum->plan, &solution->polynomials.of_degree[less]};
    if (solution->degrees.count) {
        request.function = measure_polynomial_inner_flux;
        request.context = &polynomial;
    } else {
        request.function = measure_inner_flux;
        request.context = &sum->plan;
        request.access = ELEMENTS_APPLY_OPERATOR;
        request.u = u ? u : request.u;
        request.b = u ? NULL : solution->load->b;
    }
    submit_elements(solution->op->grid, request);
    TRY(grid_wait(solution->op->grid));
    for (int i = 0; i < sum->count; i++)
        sum->term[i] = term_of(&sum->element[i], &sum->plan.flux[i]);
    return comm_sum(solution->op->ranks, (sum_terms){&sum->term->value, sum->count, 3, 3},
                    &total->value);
}

static status share_sides(const discrete_operator *op, const elliptic_problem *problem,
                          const solver_goal *goal, pool *memory, sided_surface *surface)
{
    const communicator *ranks = op->ranks;
    sided_element *room;
    TRY(comm_agree(ranks, ranks->rank ? OK : find_sides(op, problem, goal, memory, surface)));
    FROM_ROOT(ranks, surface->count);
    FROM_ROOT(ranks, surface->side);
    NEW_ON_ALL(ranks, memory, room, ranks->rank ? surface->count : 0);
    surface->element = ranks->rank ? room : surface->element;
    comm_broadcast(ranks, surface->element, (size_t)surface->count * sizeof *room);
    return OK;
}

static status measure_surface(const best_solution *best, const elliptic_problem *problem,
                              const solver_goal *goal, quantity *flux)
{
    SCOPED_POOL(scratch);
    const discrete_solution *solution = best->solution;
    const int levels = compared_levels(best);
    sided_surface surface = {0};
    surface_sum sum = {solution};
    flux_term finest = {0}, own, correction = {0};
    double by_level[4] = {0};
    TRY(share_sides(solution->op, problem, goal, &scratch, &surface));
    if (!surface.count)
        return OK;
    TRY(comm_agree(solution->op->ranks, take_own(&surface, &scratch, &sum)));
    for (int less = 0; less < levels; less++) {
        TRY(sum_level(&sum, less, NULL, &own));
        finest = less ? finest : own;
        by_level[less] = copysign(1, finest.value) * own.value;
    }
    if (levels > 1 && solution->correction)
        TRY(sum_level(&sum, 1, solution->correction, &correction));
    *flux = with_error_bar(best, by_level, levels, false);
    flux->from = surface.side[signbit(finest.value) != 0];
    flux->gross = finest.size;
    flux->error +=
        solution->algebraic_share * fmax(fabs(correction.value), UNCANCELLED * correction.size) +
        finest.noise + (ROUND_OFF + problem->idealisation) * finest.size;
    return OK;
}

status measure_inner_fluxes(const best_solution *best, const elliptic_problem *problem,
                            quantity *by_group)
{
    const mesh_group *group = problem->mesh.group;
    for (const solver_goal *goal = problem->goal; goal < problem->goal + problem->goal_count;
         goal++) {
        const int *own = goal->groups.item;
        bool has_inner = false, has_other = false, has_names = false;
        for (int i = 0; i < goal->groups.count && goal->kind == GOAL_FLUX; i++) {
            const quantity known = by_group[own[i]];
            has_inner |= group[own[i]].dim == problem->mesh.dim - 1 &&
                         (isnan(known.value) || known.from.kind);
            has_other |= !isnan(known.value);
            has_names |= strcmp(group[own[i]].name, group[own[0]].name) != 0;
        }
        if (has_inner && has_names)
            return FAIL(BAD_INPUT,
                        "%s: '%s' adds an inner surface's flux to others, but that has no sign of "
                        "its own; make one surface with --group",
                        goal->origin, goal->name);
        if (has_inner && !has_other)
            TRY(measure_surface(best, problem, goal, &by_group[own[0]]));
    }
    return OK;
}
