#include "src/estimate/duals.h"

#include "mesh/locate.h"
#include "src/estimate/extrapolation.h"
#include "src/solve/multigrid.h"

#include <float.h>

/* Weights need no more. */
enum { DUAL_LEVEL = 3 };
/* A goal that is far off asks for no more than this gain at once, and one that is not yet believed
 * for at least this. */
static const double MOST_EXCESS = 1e6, LEAST_EXCESS = 1.5;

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
                               dual->operators[e].fixed >> part & 1;
             below = (below - 1) & part)
            dual->dirichlet[dual->domain->topology.primitive[e][below]] = &ONE;
    }
    for (int v = 0; v <= mesh->dim; v++) {
        const simplex facet = simplex_part(&dual->fields[e].map.shape, facet_part(mesh->dim, v));
        scalar_field *alpha;
        if (dual->operators[e].robin[v] == 0 ||
            !goal->label[mesh->element[e].label[facet_part(mesh->dim, v)]])
            continue;
        NEW(memory, alpha, 1);
        *alpha = (scalar_field){.name = ONE.name,
                                .constant = dual->operators[e].robin[v] / simplex_measure(&facet)};
        dual->fields[e].facet_load[v] = alpha;
    }
    return OK;
}

/* A probe stands for the mean over its element, and a mean on a surface for that over the elements
 * along it. A sharper load would only draw the refinement to itself. */
static status pose_dual(discrete_problem *dual, const solver_goal *goal, const int *probe_element,
                        pool *memory)
{
    const macro_mesh *mesh = &dual->domain->mesh;
    scalar_field *density;
    double volume = 0;
    NEW(memory, density, 1);
    for (int p = 0; p < dual->domain->topology.primitive_count; p++)
        dual->dirichlet[p] = dual->dirichlet[p] ? &ZERO : NULL;
    for (int e = 0; e < mesh->element_count; e++) {
        const bool loaded = goal->kind == GOAL_PROBE
                                ? e == probe_element[goal->probe]
                                : goal->kind == GOAL_MEAN && touches(mesh, goal, e);
        dual->fields[e].source = loaded ? density : &ZERO;
        volume += loaded ? dual->fields[e].volume : 0;
        CLEAR(dual->fields[e].facet_load, 4);
        if (goal->kind == GOAL_FLUX)
            TRY(pose_flux(dual, goal, e, memory));
    }
    *density =
        (scalar_field){.name = ONE.name, .constant = volume > 0 ? 1 / volume : 0, .smooth = true};
    return OK;
}

static status weigh_dual(const outline_request *request, discrete_problem *dual,
                         dual_weight *weight)
{
    SCOPED_POOL(scratch);
    const int count = dual->domain->mesh.element_count;
    const solver_options options = default_options();
    multigrid_solver multigrid = {
        .discrete = dual,
        .options = &options,
        .monitor = &(run_monitor){0},
        .krylov_bytes = memory_need(request->budget, dual->domain, dual->finest, true),
        .allowed_bytes = request->budget->allowed};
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

status solve_duals(const outline_request *request, const partitioned_mesh *domain,
                   dual_weights *made)
{
    SCOPED_POOL(scratch);
    __attribute__((cleanup(discretisation_release))) discrete_problem dual = {0};
    const elliptic_problem *problem = request->problem;
    const communicator *ranks = request->runtime->ranks;
    const int64_t count = domain->mesh.element_count;
    *made = (dual_weights){0};
    NEW_ON_ALL(ranks, &made->memory, made->weight, problem->goal_count * count);
    NEW_ON_ALL(ranks, &made->memory, made->probe_element, request->probe_count);
    TRY(comm_agree(ranks, locate_points(&domain->mesh, request->probe_count, request->probes,
                                        made->probe_element)));
    TRY(discretise(&dual, problem, domain, request->runtime, DUAL_LEVEL, request->options->grain,
                   true));
    dual.outline_doubt = INFINITY;
    dual.singular_source = NULL;
    for (int g = 0; g < problem->goal_count; g++) {
        TRY(comm_agree(ranks, pose_dual(&dual, &problem->goal[g], made->probe_element, &scratch)));
        TRY(weigh_dual(request, &dual, made->weight + g * count));
    }
    return OK;
}

void duals_release(dual_weights *made)
{
    pool_release(&made->memory);
    CLEAR(made, 1);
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

status weigh_causes(const discrete_problem *discrete, const elliptic_problem *problem,
                    const dual_weights *duals, const goal_result *goals, double wanted,
                    error_estimate *from)
{
    SCOPED_POOL(scratch);
    double *linear, *share;
    differences *improved;
    NEW_ON_ALL(discrete->ranks, &scratch, linear, from->count);
    NEW_ON_ALL(discrete->ranks, &scratch, share, from->count);
    NEW_ON_ALL(discrete->ranks, &scratch, improved, from->count);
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
    for (int g = 0; g < problem->goal_count; g++) {
        const solver_goal *goal = &problem->goal[g];
        double total = 0;
        if (goals[g].state != GOAL_OPEN)
            continue;
        for (int e = 0; e < from->count; e++) {
            error_cause *cause = &from->cause[e];
            const double made = contribution(&primal, duals->weight[(int64_t)g * from->count + e],
                                             e, &cause->factor) +
                                (goal->kind == GOAL_PROBE && e == duals->probe_element[goal->probe]
                                     ? local_contribution(&primal, e)
                                     : 0);
            total += share[e] = pow(made * cause->factor / (1 - cause->factor), 2) + DBL_MIN;
        }
        for (int e = 0; e < from->count; e++)
            from->cause[e].square +=
                pow(CLAMP(goals[g].excess, LEAST_EXCESS, MOST_EXCESS) * wanted, 2) *
                (share[e] / total);
    }
    return OK;
}
