#include "src/quantities/duals.h"

#include "mesh/locate.h"
#include "src/estimate/extrapolation.h"
#include "src/solve/multigrid.h"

#include <float.h>

/* Weights need no more. */
enum { DUAL_LEVEL = 3 };
/* A goal that is far off asks for no more than this gain at once, and one that is not yet believed
 * for at least this. */
static const double MOST_EXCESS = 1e6, LEAST_EXCESS = 1.5;

/* A dual solution's last change on one element, in the energy norm, without and with extrapolation;
 * and the factor by which a level multiplies the second. */
typedef struct {
    double linear, improved, factor;
} dual_weight;

static const scalar_field ZERO = {.name = "a dual problem", .smooth = true},
                          ONE = {.name = "a dual problem", .constant = 1, .smooth = true};

static bool touches(const macro_mesh *mesh, const solver_goal *goal, int element)
{
    bool any = goal->group[mesh->group_count];
    for (int part = 1; part <= whole_part(mesh->dim); part++)
        any |= goal->label[mesh->element[element].label[part]];
    return any;
}

/* A flux's dual is 1 on its group, or has that as its ambient value. */
static status pose_flux(discrete_problem *dual, const solver_goal *goal, int e, pool *memory)
{
    const macro_mesh *mesh = &dual->domain->mesh;
    for (int part = 1; part < whole_part(mesh->dim); part++) {
        for (int below = part; below && goal->label[mesh->element[e].label[part]] &&
                               dirichlet_parts(&dual->operators[e]) >> part & 1;
             below = (below - 1) & part)
            dual->dirichlet[dual->domain->topology.primitive[e][below]] = &ONE;
    }
    for (int v = 0; v <= mesh->dim; v++) {
        const simplex facet = simplex_part(&dual->fields[e].map.shape, facet_part(mesh->dim, v));
        scalar_field *alpha;
        if (robin_film(&dual->operators[e], &dual->fields[e], v) == 0 ||
            !goal->label[mesh->element[e].label[facet_part(mesh->dim, v)]])
            continue;
        NEW(memory, alpha, 1);
        *alpha = (scalar_field){.name = ONE.name,
                                .constant = dual->operators[e].robin[v] / simplex_measure(&facet)};
        dual->fields[e].facet_load[v] =
            dual->fields[e].facet[v] ? dual->fields[e].facet[v]->alpha : alpha;
    }
    return OK;
}

/* A probe stands for the mean over its element, and a mean on a surface for that over the elements
 * along it. A sharper load would only draw the refinement to itself. */
static status pose_dual(discrete_problem *dual, const solver_goal *goal, const int *probe_element,
                        scalar_field *density, pool *memory)
{
    const macro_mesh *mesh = &dual->domain->mesh;
    double volume = 0;
    for (int p = 0; p < dual->domain->topology.primitive_count; p++)
        dual->dirichlet[p] = dual->dirichlet[p] ? &ZERO : NULL;
    for (int e = 0; e < mesh->element_count; e++) {
        const bool loaded = goal->kind == GOAL_PROBE
                                ? dual->domain->number[e] == probe_element[goal->probe]
                                : goal->kind == GOAL_MEAN && touches(mesh, goal, e);
        dual->fields[e].source = loaded ? density : &ZERO;
        dual->fields[e].power = NULL;
        volume += loaded ? dual->fields[e].volume : 0;
        for (int v = 0; v < 4; v++)
            dual->fields[e].facet_load[v] = NULL;
        if (goal->kind == GOAL_FLUX)
            TRY(pose_flux(dual, goal, e, memory));
    }
    *density =
        (scalar_field){.name = ONE.name, .constant = volume > 0 ? 1 / volume : 0, .smooth = true};
    return OK;
}

static status weigh_dual(const memory_budget *budget, int finest, discrete_problem *dual,
                         dual_weight *weight)
{
    SCOPED_POOL(scratch);
    const int count = dual->domain->mesh.element_count;
    const solver_options options = default_options();
    multigrid_solver multigrid = {
        .discrete = dual,
        .options = &options,
        .monitor = &(run_monitor){0},
        .krylov_bytes = memory_need(budget, dual->domain, finest, finest == dual->finest),
        .allowed_bytes = budget->allowed};
    differences *improved;
    double *linear;
    NEW_ON_ALL(dual->ranks, &scratch, improved, count);
    NEW_ON_ALL(dual->ranks, &scratch, linear, count);
    TRY(multigrid_load(&multigrid));
    TRY(multigrid_solve(&multigrid));
    TRY(energy_of_difference(dual, dual->finest, linear));
    TRY(extrapolate_solutions(dual));
    TRY(measure_changes(dual, FORM_ENERGY, improved));
    for (int e = 0; e < count; e++)
        weight[e] = (dual_weight){
            sqrt(linear[e]), sqrt(improved[e].square[0]),
            CLAMP(ratio_of_roots(improved[e].square[0], improved[e].square[1], 0), 0.2, 0.9)};
    return OK;
}

/* The grid reads its data from the primal problem's arrays, so the dual's stand in them meanwhile.
 */
static status solve_dual(const discrete_problem *primal, const memory_budget *budget,
                         const solver_goal *goal, const int *probe_element, dual_weight *weight)
{
    SCOPED_POOL(scratch);
    const int count = primal->domain->mesh.element_count,
              primitives = primal->domain->topology.primitive_count;
    discrete_problem dual = *primal;
    element_fields *fields;
    struct {
        const scalar_field *field;
    } * dirichlet;
    NEW_ON_ALL(primal->ranks, &scratch, fields, count);
    NEW_ON_ALL(primal->ranks, &scratch, dirichlet, primitives);
    COPY(fields, primal->fields, count);
    for (int p = 0; p < primitives; p++)
        dirichlet[p].field = primal->dirichlet[p];
    dual.finest = DUAL_LEVEL;
    dual.outline_uncertainty = INFINITY;
    dual.singular_source = NULL;
    scalar_field density = ZERO;
    status outcome =
        comm_agree(primal->ranks, pose_dual(&dual, goal, probe_element, &density, &scratch));
    FROM_ROOT(primal->ranks, density.constant);
    if (outcome == OK)
        outcome = weigh_dual(budget, primal->finest, &dual, weight);
    const status waited = grid_wait(primal->grid);
    COPY(primal->fields, fields, count);
    for (int p = 0; p < primitives; p++)
        primal->dirichlet[p] = dirichlet[p].field;
    return outcome == OK ? waited : outcome;
}

/* The solution's last changes in the energy norm, squared. */
typedef struct {
    const discrete_problem *discrete;
    const double *linear;
    const differences *improved;
} primal_energies;

/* Extrapolation removes the product of the two linear errors, and leaves each times the other's
 * extrapolated one. */
static double contribution(const primal_energies *primal, dual_weight dual, int e, double *factor)
{
    const int ahead = primal->discrete->finest - DUAL_LEVEL;
    const double dual_linear = dual.linear * pow(fmax(dual.factor, 0.5), ahead);
    if (primal->discrete->result == SOLUTION) {
        *factor = fmax(*factor, 0.25);
        return sqrt(primal->linear[e]) * dual_linear;
    }
    const double by_primal = sqrt(primal->improved[e].square[0]) * dual_linear,
                 by_dual = sqrt(primal->linear[e]) * dual.improved * pow(dual.factor, ahead);
    *factor = by_dual > by_primal ? fmax(*factor, dual.factor / 2) : *factor;
    return by_primal + by_dual;
}

/* What a probe's own element adds, by how well its nodes and tiles follow the solution. */
static double local_contribution(const primal_energies *primal, int e)
{
    const discrete_problem *discrete = primal->discrete;
    const double energy =
        discrete->result == SOLUTION ? primal->linear[e] : primal->improved[e].square[0];
    return 3 * sqrt(energy * mass_over_diagonal(discrete, e, discrete->finest) /
                    discrete->fields[e].volume);
}

static void add_causes(const primal_energies *primal, const dual_weight *dual, int probe_element,
                       double error, double *share, error_estimate *from)
{
    double total = 0;
    for (int e = 0; e < from->count; e++) {
        error_cause *cause = &from->cause[e];
        const double made =
            contribution(primal, dual[e], e, &cause->factor) +
            (primal->discrete->domain->number[e] == probe_element ? local_contribution(primal, e)
                                                                  : 0);
        total += share[e] = pow(made * cause->factor / (1 - cause->factor), 2) + DBL_MIN;
    }
    for (int e = 0; e < from->count; e++)
        from->cause[e].square += error * error * (share[e] / total);
}

status weigh_causes(const result_request *request, const memory_budget *budget,
                    const goal_result *goals, error_estimate *from)
{
    SCOPED_POOL(scratch);
    const discrete_problem *discrete = request->discrete;
    const bool in_the_way = discrete->finest == DUAL_LEVEL;
    double *linear, *share;
    differences *improved;
    dual_weight *dual;
    int *probe_element;
    NEW_ON_ALL(discrete->ranks, &scratch, linear, from->count);
    NEW_ON_ALL(discrete->ranks, &scratch, share, from->count);
    NEW_ON_ALL(discrete->ranks, &scratch, improved, from->count);
    NEW_ON_ALL(discrete->ranks, &scratch, dual, from->count);
    NEW_ON_ALL(discrete->ranks, &scratch, probe_element, request->probe_count);
    TRY(domain_locate(discrete->domain, discrete->ranks, request->probe_count, request->probes,
                      probe_element));
    TRY(energy_of_difference(discrete, discrete->finest, linear));
    TRY(measure_changes(discrete, FORM_ENERGY, improved));
    const primal_energies primal = {discrete, linear, improved};
    for (int e = 0; e < from->count; e++) {
        from->cause[e].square =
            from->hidden.inside[e] || from->hidden.false_square[e] >= from->cause[e].square
                ? from->cause[e].square
                : 0;
        from->cause[e].spike_square = 0;
    }
    if (in_the_way) {
        TRY(grid_add_vector(discrete->grid, DUAL_LEVEL, KEPT_LOAD));
        submit_combine(discrete->grid, DUAL_LEVEL, 0, KEPT_LOAD, 1, discrete->result);
    }
    for (int g = 0; g < request->problem->goal_count; g++) {
        const solver_goal *goal = &request->problem->goal[g];
        if (goals[g].state != GOAL_OPEN)
            continue;
        TRY(solve_dual(discrete, budget, goal, probe_element, dual));
        add_causes(&primal, dual, goal->kind == GOAL_PROBE ? probe_element[goal->probe] : -1,
                   CLAMP(goals[g].excess, LEAST_EXCESS, MOST_EXCESS) *
                       wanted_error(request->options, from),
                   share, from);
    }
    if (in_the_way)
        submit_combine(discrete->grid, DUAL_LEVEL, 0, discrete->result, 1, KEPT_LOAD);
    return grid_wait(discrete->grid);
}
