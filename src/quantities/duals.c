#include "src/quantities/duals.h"

#include "mesh/locate.h"
#include "src/estimate/extrapolation.h"
#include "src/quantities/extremes.h"
#include "src/solve/direct.h"
#include "src/solve/multigrid.h"

#include <float.h>

/* A goal that is far off asks for no more than this gain at once. */
static const double MOST_EXCESS = 1e6, PEAK_EXCESS = 3;

/* A dual solution's last change on one element, in the energy norm, without and with extrapolation;
 * and the factor by which a level multiplies the second. */
typedef struct {
    double linear, improved, factor;
} dual_weight;

static const scalar_field ONE = {.name = "a dual problem", .constant = 1, .smooth = true};

static bool touches(const macro_mesh *mesh, const solver_goal *goal, int element)
{
    bool any = !goal->groups.count;
    for (int part = 1; part <= whole_part(mesh->dim); part++)
        any |= list_has(goal->labels, mesh->element[element].label[part]);
    return any;
}

/* A flux's dual is 1 on its group, or has that as its ambient value. A probe or an extreme stands
 * for the mean over its element, and a mean on a surface for that over the elements
 * along it. A sharper load would only draw the refinement to itself. */
static status pose_dual(discrete_load *dual, const solver_goal *goal, int probe_element,
                        scalar_field *density)
{
    const partitioned_mesh *domain = dual->op->domain;
    double volume = 0;
    if (goal->kind == GOAL_FLUX)
        return load_raise_labels(dual, goal->labels);
    for (int e = 0; e < domain->mesh.element_count; e++) {
        if (goal->kind == GOAL_MEAN ? touches(&domain->mesh, goal, e)
                                    : domain->number[e] == probe_element) {
            dual->element[e].source = density;
            volume += dual->op->fields[e].volume;
        }
    }
    density->constant = volume > 0 ? 1 / volume : 0;
    return OK;
}

static status weigh_dual(const discrete_solution *dual, dual_weight *weight)
{
    SCOPED_POOL(scratch);
    SCOPED(extrapolation_release) extrapolation better = {0};
    const int count = dual->op->domain->mesh.element_count;
    differences *improved;
    double *linear;
    NEW_ON_ALL(dual->op->ranks, &scratch, improved, count);
    NEW_ON_ALL(dual->op->ranks, &scratch, linear, count);
    TRY(energy_of_difference(dual, dual->finest, linear));
    TRY(extrapolate_solution(dual, &better));
    TRY(measure_changes(dual, better.change, FORM_ENERGY, improved));
    for (int e = 0; e < count; e++)
        weight[e] =
            (dual_weight){sqrt(linear[e]), sqrt(improved[e].square[0]),
                          CLAMP(ratio_of_roots(improved[e].square[0], improved[e].square[1], 0),
                                factor_of_order(2), SLOWEST_STEADY)};
    return OK;
}

static status solve_dual(const discrete_load *primal, const solver_goal *goal, int probe_element,
                         dual_weight *weight)
{
    const discrete_operator *op = primal->op;
    scalar_field density = ONE;
    SCOPED(load_release) discrete_load load = {0};
    SCOPED(solution_release) discrete_solution dual = {0};
    TRY(load_create_zero(&load, primal, DUAL_LEVEL));
    TRY(comm_agree(op->ranks, pose_dual(&load, goal, probe_element, &density)));
    FROM_ROOT(op->ranks, density.constant);
    TRY(load_assemble(&load));
    TRY(multigrid_solve(op, &load, &DEFAULT_MULTIGRID, &dual));
    return weigh_dual(&dual, weight);
}

/* The solution's last changes in the energy norm, squared. */
typedef struct {
    const discrete_operator *op;
    bool extrapolated;
    const double *linear;
    const differences *improved;
} primal_energies;

/* Extrapolation removes the product of the two linear errors, and leaves each times the other's
 * extrapolated one. */
static double contribution(const primal_energies *primal, dual_weight dual, int e, double *factor)
{
    const int ahead = primal->op->finest - DUAL_LEVEL;
    const double dual_linear = dual.linear * pow(fmax(dual.factor, factor_of_order(1)), ahead);
    if (!primal->extrapolated) {
        *factor = fmax(*factor, factor_of_order(2));
        return sqrt(primal->linear[e]) * dual_linear;
    }
    const double by_primal = sqrt(primal->improved[e].square[0]) * dual_linear,
                 by_dual = sqrt(primal->linear[e]) * dual.improved * pow(dual.factor, ahead);
    *factor = by_dual > by_primal ? fmax(*factor, dual.factor / 2) : *factor;
    return by_primal + by_dual;
}

static void add_causes(const primal_energies *primal, const dual_weight *dual, double error,
                       double *share, error_estimate *from)
{
    double total = 0;
    for (int e = 0; e < from->count; e++) {
        error_cause *cause = &from->cause[e];
        const double made = contribution(primal, dual[e], e, &cause->factor);
        total += share[e] = pow(made * cause->factor / (1 - cause->factor), 2) + DBL_MIN;
    }
    for (int e = 0; e < from->count; e++)
        from->cause[e].square += error * error * (share[e] / total);
}

static void blame_sampling(double error, error_estimate *from)
{
    double total = 0;
    for (int e = 0; e < from->count; e++)
        total += from->hidden.false_square[e];
    for (int e = 0; e < from->count && total > 0; e++) {
        const double own = error * error * (from->hidden.false_square[e] / total);
        error_cause *cause = &from->cause[e];
        cause->factor = own > cause->square ? factor_of_order(1) : cause->factor;
        cause->square += own;
    }
}

/* An element is refined in the way of the column that has most of its error. */
static void blame_columns(const result_request *request, const goal_result *columns,
                          error_estimate *from)
{
    for (int c = 0; c < request->matrix->count; c++) {
        const error_cause *of_column = request->matrix->cause[c];
        const double error =
            CLAMP(columns[c].excess, 1, MOST_EXCESS) * wanted_error(request->options, from);
        for (int e = 0; e < from->count && of_column && columns[c].state == GOAL_OPEN; e++) {
            const double own = error * error * of_column[e].square, others = from->cause[e].square;
            if (own > others)
                from->cause[e] = of_column[e];
            from->cause[e].square = own + others;
        }
    }
}

status weigh_causes(const result_request *request, const goal_result *goals, error_estimate *from)
{
    SCOPED_POOL(scratch);
    const discrete_operator *op = request->op;
    const discrete_solution *solution = from->best.solution;
    double *linear, *share;
    differences *improved;
    dual_weight *dual;
    int *probe_element;
    NEW_ON_ALL(op->ranks, &scratch, linear, from->count);
    NEW_ON_ALL(op->ranks, &scratch, share, from->count);
    NEW_ON_ALL(op->ranks, &scratch, improved, from->count);
    NEW_ON_ALL(op->ranks, &scratch, dual, from->count);
    NEW_ON_ALL(op->ranks, &scratch, probe_element, request->probe_count);
    TRY(domain_locate(op->domain, op->ranks, request->probe_count, request->probes, probe_element));
    TRY(energy_of_difference(solution, op->finest, linear));
    TRY(measure_changes(solution, from->extrapolation.change, FORM_ENERGY, improved));
    const primal_energies primal = {op, from->extrapolated, linear, improved};
    for (int e = 0; e < from->count; e++) {
        from->cause[e].square *= from->hidden.inside[e].halvings > 0;
        from->cause[e].spike_square = 0;
    }
    for (int g = 0; g < request->problem->goal_count; g++) {
        solver_goal goal = request->problem->goal[g];
        if (goals[g].state != GOAL_OPEN)
            continue;
        /* The dual of an inner flux jumps, which no load gives. */
        goal.kind = goals[g].found.from.kind ? GOAL_MEAN : goal.kind;
        const int element = goal.kind == GOAL_PROBE ? probe_element[goal.probe] : goals[g].element;
        TRY(solve_dual(request->load, &goal, element, dual));
        const double error =
            CLAMP(goals[g].excess, 1, MOST_EXCESS) * wanted_error(request->options, from);
        add_causes(&primal, dual, (1 - goals[g].of_sampling) * error, share, from);
        /* Small enough cells mend a smooth peak at once, and other data only in proportion. */
        blame_sampling(fmin(goals[g].of_sampling * error,
                            from->hidden.has_jumps || request->load->singular_source
                                ? INFINITY
                                : PEAK_EXCESS * wanted_error(request->options, from)),
                       from);
    }
    if (request->matrix)
        blame_columns(request, goals + request->problem->goal_count, from);
    return OK;
}

typedef struct {
    pool memory;
    int count;
    discrete_load *dual;
    polynomial_load *load;
} posed_loads;

static void release_loads(posed_loads *posed)
{
    for (int g = 0; g < posed->count; g++)
        load_release(&posed->dual[g]);
    pool_release(&posed->memory);
}

/* Polynomials can afford each goal's true load. */
static status pose_goal(discrete_load *dual, const solver_goal *goal)
{
    const discrete_operator *op = dual->op;
    scalar_field *density;
    if (goal->kind == GOAL_PROBE || is_extreme(goal))
        return OK;
    if (goal->kind == GOAL_MEAN && goal->groups.count)
        return add_powers(dual, &(group_total){.labels = goal->labels, .total = 1}, 1);
    NEW_ON_ALL(op->ranks, &dual->memory, density, 1);
    *density = ONE;
    return comm_agree(op->ranks, pose_dual(dual, goal, -1, density));
}

/* Duals are solved with the solution, so the lowest degree must tell where the extremes are. Leaves
 * *groups NULL if no goal is one, or if there is an obstacle. */
static status locate_extremes(const result_request *request, discrete_load *load, pool *memory,
                              group_result **groups, const char **obstacle)
{
    SCOPED(solution_release) discrete_solution solution = {0};
    const elliptic_problem *problem = request->problem;
    const degree_range all = request->op->domain->whole.degrees;
    const polynomial_load posed = as_polynomial_load(load);
    bool any = false;
    for (int g = 0; g < problem->goal_count; g++)
        any |= is_extreme(&problem->goal[g]);
    if (any)
        TRY(direct_solve(load, (degree_range){all.highest - all.count + 1, 1}, 0, &posed, &solution,
                         obstacle));
    if (!any || *obstacle)
        return OK;
    const best_solution best = as_solved(&solution);
    NEW_ON_ALL(request->op->ranks, memory, *groups, problem->mesh.group_count + 1);
    return measure_groups(&best, (group_request){true, true}, *groups);
}

status solve_with_duals(const result_request *request, discrete_load *load,
                        discrete_solution *solution, const char **obstacle)
{
    SCOPED(release_loads) posed_loads posed = {0};
    const discrete_operator *op = request->op;
    const int goals = request->problem->goal_count;
    int *probe_element;
    group_result *groups = NULL;
    extreme_value *extreme;
    TRY(locate_extremes(request, load, &posed.memory, &groups, obstacle));
    if (*obstacle)
        return OK;
    NEW_ON_ALL(op->ranks, &posed.memory, extreme, goals);
    NEW_ON_ALL(op->ranks, &posed.memory, posed.dual, goals);
    NEW_ON_ALL(op->ranks, &posed.memory, posed.load, goals + 1);
    NEW_ON_ALL(op->ranks, &posed.memory, probe_element, request->probe_count);
    TRY(domain_locate(op->domain, op->ranks, request->probe_count, request->probes, probe_element));
    posed.count = goals;
    posed.load[0] = as_polynomial_load(load);
    for (int g = 0; g < goals; g++) {
        const solver_goal *goal = &request->problem->goal[g];
        TRY(load_create_zero(&posed.dual[g], load, op->finest));
        TRY(pose_goal(&posed.dual[g], goal));
        posed.load[g + 1] = as_polynomial_load(&posed.dual[g]);
        posed.load[g + 1].only_weighs = true;
        if (goal->kind == GOAL_PROBE && probe_element[goal->probe] >= 0) {
            posed.load[g + 1].unit = &request->probes[goal->probe];
            posed.load[g + 1].unit_element = probe_element[goal->probe];
        } else if (is_extreme(goal)) {
            extreme[g] = extreme_of_goal(goal, request->problem->mesh.group_count, groups);
            posed.load[g + 1].unit = &extreme[g].aim;
            posed.load[g + 1].unit_element = extreme[g].aim_element;
        }
    }
    return direct_solve(load, op->domain->whole.degrees, goals, posed.load, solution, obstacle);
}
