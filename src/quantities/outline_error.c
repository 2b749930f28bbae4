#include "src/quantities/outline_error.h"

#include "mesh/locate.h"
#include "mesh/outline/curving/curving.h"
#include "mesh/outline/outline.h"
#include "src/quantities/extremes.h"
#include "src/quantities/matrix.h"
#include "src/quantities/outline_gaps.h"
#include "src/solve/direct.h"
#include "src/solve/multigrid.h"

/* As shares of an element's height. A curved outline moves just far enough to stand out from the
 * solve's error. A straight one moves at least all the way, since its area grows with the square of
 * the move, and beyond the second share its elements need mending. */
static const double LEAST_STRAIN = 0.01, SAFE_STRAIN = 0.2;
/* Of the move. If mending leaves less, the trial says too little. */
static const double LEAST_KEPT = 0.5;
/* What is left of a curved mesh's error is far smaller, and the solves must show it. */
static const double FLAT_RESIDUAL = 1e-7, CURVED_RESIDUAL = 1e-8;
static const double CELL_BUDGET = 1e5;
enum { HIGHEST_LEVEL = 4, MOST_CENTRES = 1500 };

/* A bar is `safety` times the change, and `floor` times that of its kind elsewhere, since one
 * change can be small by luck. The kinks between curved facets say less than those between flat
 * ones, and least of all in 3D. */
typedef struct {
    double safety, floor;
} bar_rule;

static const bar_rule FLAT_FACETS = {1.25, 0.025}, CURVED_FACETS = {3, 1},
                      GUESSED_SURFACES = {4, 2};

/* The probes, then the centres of some elements. */
typedef struct {
    int count, level;
    partitioned_mesh direct; /* as choose_domain gives it, or empty for multigrid */
    point *at;
    int *element;
} sample_points;

typedef struct {
    double multiple;
    bool needs_mending;
    double kept; /* the share of that multiple which the mending leaves */
} trial_move;

typedef struct {
    macro_mesh moved;
    partitioned_mesh domain;
    bool borrows; /* its domain */
    discrete_operator op;
    discrete_load load;
    discrete_solution solution;
    point_value *at_point;
    quantity *flux;
    flux_totals flow;
    group_result *group;
    gap_integrals *gap; /* by group */
    load_imbalance imbalance;
    quantity *entry;            /* of the matrix */
    gap_integrals **column_gap; /* by column and group */
} trial_solve;

static void release_trial(trial_solve *trial)
{
    solution_release(&trial->solution);
    load_release(&trial->load);
    operator_release(&trial->op);
    if (!trial->borrows)
        domain_release(&trial->domain);
    mesh_release(&trial->moved);
}

/* The middle of a cell. The element's own centre lies between cells, whose values differ on a
 * curved one, and the least move would jump from one to another. */
static point central_cell(const element_map *map, int level)
{
    const int dim = map->shape.dim, n = 1 << level;
    const double share = 1.0 / (dim + 1);
    double middle[4] = {0};
    int node[4][3];
    lattice_cell(dim, n, (double[]){share, share, share, dim == 3 ? share : 0}, node);
    for (int v = 0; v <= dim; v++)
        for (int axis = 0; axis < dim; axis++)
            middle[axis + 1] += share * node[v][axis] / n;
    middle[0] = 1 - middle[1] - middle[2] - middle[3];
    return map_point(map, middle);
}

static status place_points(const outline_request *request, sample_points *points)
{
    const macro_mesh *mesh = &request->problem->mesh;
    const int centres = points->count - request->probe_count;
    for (int p = 0; p < points->count; p++) {
        const int64_t centre = p - request->probe_count;
        points->element[p] = (int)(GREATER(centre, 0) * mesh->element_count / centres);
        const element_map map = mesh_map(mesh, points->element[p]);
        points->at[p] = centre < 0 ? request->probes[p] : central_cell(&map, points->level);
    }
    return locate_points(mesh, request->probe_count, points->at, points->element);
}

static int trial_level(const macro_mesh *mesh)
{
    return (int)CLAMP(log2(CELL_BUDGET / mesh->element_count) / mesh->dim, 1, HIGHEST_LEVEL);
}

/* A coarse mesh needs a high degree, and one that is beyond the budget on level 1 no more than its
 * vertices. */
static degree_range trial_degrees(const outline_request *request)
{
    const macro_mesh *mesh = &request->problem->mesh;
    return ldexp(mesh->element_count, mesh->dim) > CELL_BUDGET ? (degree_range){1, 1}
           : domain_is_polynomial(request->domain)
               ? (degree_range){GREATER(trial_level(mesh), 2), 1}
               : (degree_range){0};
}

static status choose_points(const outline_request *request, pool *memory, sample_points *points)
{
    const macro_mesh *mesh = &request->problem->mesh;
    const communicator *ranks = request->runtime->ranks;
    points->count = request->probe_count + LESSER(mesh->element_count, MOST_CENTRES);
    points->level = trial_level(mesh);
    NEW_ON_ALL(ranks, memory, points->at, points->count);
    NEW_ON_ALL(ranks, memory, points->element, points->count);
    TRY(comm_agree(ranks, ranks->rank == 0 ? place_points(request, points) : OK));
    comm_broadcast(ranks, points->at, (size_t)points->count * sizeof *points->at);
    comm_broadcast(ranks, points->element, (size_t)points->count * sizeof *points->element);
    return OK;
}

/* A domain's elements list their corners in an order of their own. */
static status move_outline(const outline_request *request, const partitioned_mesh *direct,
                           trial_move *move, macro_mesh *moved)
{
    const macro_mesh *input = &request->problem->mesh;
    macro_mesh source = domain_is_polynomial(direct) ? direct->mesh : *input;
    source.move = input->move;
    source.move_count = input->move_count;
    TRY(mesh_move_outline(&source, move->multiple, moved));
    if (move->needs_mending)
        TRY(mend_moved(moved,
                       domain_is_polynomial(direct) && !direct->topology.uncut ? &direct->topology
                                                                               : NULL,
                       &move->kept));
    if (move->kept < LEAST_KEPT)
        return FAIL(FAILED, "its straight elements are too coarse for its curves; mesh it finer or "
                            "with -order 2, or give klmg the geometry itself");
    return OK;
}

static status partition_copy(const outline_request *request, const macro_mesh *mesh,
                             degree_range degrees, partitioned_mesh *domain)
{
    TRY(forest_mesh(mesh, &domain->forest, &domain->mesh));
    return domain_partition(domain, request->problem, request->runtime->ranks->size, degrees);
}

static status make_domain(const outline_request *request, const macro_mesh *mesh,
                          degree_range degrees, partitioned_mesh *domain)
{
    const communicator *ranks = request->runtime->ranks;
    TRY(comm_agree(ranks, ranks->rank ? OK : partition_copy(request, mesh, degrees, domain)));
    return domain_share(domain, request->problem, ranks);
}

static bool runs_on_input(const outline_request *request)
{
    return domain_is_polynomial(request->domain) &&
           request->domain->whole.element_count == request->problem->mesh.element_count;
}

/* Direct trials differ from the input in their shapes alone, so one domain serves both, and that
 * of the run itself will do. `view` owns nothing. */
static status choose_domain(const outline_request *request, degree_range degrees,
                            partitioned_mesh *own, partitioned_mesh *view)
{
    const macro_mesh *input = &request->problem->mesh;
    const bool has_one = runs_on_input(request);
    if (!has_one)
        TRY(make_domain(request, input, degrees, own));
    *view = has_one ? *request->domain : *own;
    if (domain_is_polynomial(view))
        view->whole.degrees = degrees;
    if (!domain_is_polynomial(view) ||
        memory_need(request->budget, view, QUARTIC_LEVEL, false) > request->budget->allowed)
        return FAIL(FAILED, "the factor is too large");
    return OK;
}

static status set_up_trial(const outline_request *request, const sample_points *points,
                           trial_move *move, trial_solve *trial)
{
    const communicator *ranks = request->runtime->ranks;
    TRY(comm_agree(ranks,
                   ranks->rank ? OK : move_outline(request, &points->direct, move, &trial->moved)));
    FROM_ROOT(ranks, move->kept);
    trial->borrows = domain_is_polynomial(&points->direct);
    if (trial->borrows) {
        trial->domain = points->direct;
        trial->domain.mesh = ranks->rank ? trial->domain.mesh : trial->moved;
    } else {
        TRY(make_domain(request, &trial->moved, (degree_range){0}, &trial->domain));
    }
    return operator_create(&trial->op, request->runtime, &trial->domain, request->problem,
                           (operator_settings){trial->borrows ? QUARTIC_LEVEL : points->level,
                                               request->options->grain});
}

static multigrid_settings trial_settings(const outline_request *request)
{
    multigrid_settings settings = DEFAULT_MULTIGRID;
    settings.residual = request->problem->mesh.curved_count ? CURVED_RESIDUAL : FLAT_RESIDUAL;
    settings.accelerated = true;
    return settings;
}

static status solve_trial(const outline_request *request, const discrete_operator *op,
                          degree_range degrees, trial_solve *trial)
{
    const multigrid_settings settings = trial_settings(request);
    TRY(load_create(&trial->load, op, request->problem));
    if (degrees.count) {
        const polynomial_load posed = as_polynomial_load(&trial->load);
        const char *obstacle;
        TRY(direct_solve(&trial->load, degrees, 0, &posed, &trial->solution, &obstacle));
        return obstacle ? FAIL(FAILED, "%s", obstacle) : OK;
    }
    trial->load.tolerated_imbalance = INFINITY;
    TRY(load_assemble(&trial->load));
    return multigrid_solve(op, &trial->load, &settings, &trial->solution);
}

static bool run_has_operator(const outline_request *request, degree_range degrees)
{
    const degree_range own = request->domain->whole.degrees;
    return request->share_operator && degrees.count && degrees.highest <= own.highest &&
           degrees.highest > own.highest - own.count && runs_on_input(request);
}

/* A probe between the mesh and the true outline goes along with that. */
static status evaluate_moved(const outline_request *request, const sample_points *points,
                             const best_solution *best, double multiple, point_value *result)
{
    SCOPED_POOL(scratch);
    const communicator *ranks = request->runtime->ranks;
    point *at;
    NEW_ON_ALL(ranks, &scratch, at, points->count);
    COPY(at, points->at, points->count);
    for (int p = 0; p < request->probe_count && ranks->rank == 0; p++)
        at[p] = point_step(at[p], multiple, request->problem->probe_offset[p]);
    comm_broadcast(ranks, at, (size_t)request->probe_count * sizeof *at);
    return evaluate_in(best, points->count, at, points->element, result);
}

static status try_columns(const outline_request *request, const discrete_load *like,
                          degree_range degrees, bool as_meshed, pool *memory, trial_solve *result)
{
    const multigrid_settings settings = trial_settings(request);
    const column_request own = {request->problem, request->options, like, degrees, &settings};
    const ptrdiff_t count = request->problem->terminal_count;
    NEW_ON_ALL(like->op->ranks, memory, result->entry, count * count);
    NEW_ON_ALL(like->op->ranks, memory, result->column_gap, count);
    for (int c = 0; c < count; c++) {
        SCOPED(load_release) discrete_load load = {0};
        SCOPED(solution_release) discrete_solution solution = {0};
        const char *obstacle;
        TRY(solve_column(&own, c, &load, &solution, &obstacle));
        if (obstacle)
            return FAIL(FAILED, "%s", obstacle);
        const best_solution best = as_solved(&solution);
        TRY(measure_column(&own, &best, result->entry + c * count));
        if (as_meshed)
            TRY(integrate_gaps(request->problem, &best, memory, &result->column_gap[c]));
    }
    return OK;
}

/* Leaves the trial's values at the points and its fluxes, and frees the rest. */
static status run_trial(const outline_request *request, const sample_points *points,
                        trial_move *move, pool *memory, trial_solve *result)
{
    SCOPED(release_trial) trial_solve trial = {0};
    const communicator *ranks = request->runtime->ranks;
    const degree_range degrees = points->direct.whole.degrees;
    const discrete_operator *op = &trial.op;
    NEW_ON_ALL(ranks, memory, result->at_point, points->count);
    NEW_ON_ALL(ranks, memory, result->flux, request->problem->mesh.group_count + 1);
    NEW_ON_ALL(ranks, memory, result->group, request->problem->mesh.group_count + 1);
    TRY(move->multiple == 0 && run_has_operator(request, degrees)
            ? request->share_operator(request->context, &op)
            : set_up_trial(request, points, move, &trial));
    TRY(solve_trial(request, op, degrees, &trial));
    const best_solution best = as_solved(&trial.solution);
    TRY(evaluate_moved(request, points, &best, move->multiple * move->kept, result->at_point));
    result->imbalance = trial.load.imbalance;
    if (move->multiple == 0)
        TRY(integrate_gaps(request->problem, &best, memory, &result->gap));
    TRY(measure_groups(&best, (group_request){true}, result->group));
    TRY(measure_fluxes(&best, request->problem, result->flux, &result->flow));
    TRY(measure_inner_fluxes(&best, request->problem, result->flux));
    solution_release(&trial.solution);
    return try_columns(request, &trial.load, degrees, move->multiple == 0, memory, result);
}

/* Root mean squares over the centres, by volume. */
typedef struct {
    double of_u, of_change, norm_share;
    double norm; /* roughly u's */
} spread;

static spread measure_spread(const outline_request *request, const sample_points *points,
                             const trial_solve trial[2], double scale)
{
    double volume = 0, values[2] = {0}, slopes[2] = {0};
    for (int p = request->probe_count; p < points->count; p++) {
        const simplex shape = mesh_simplex(&request->problem->mesh, points->element[p]);
        const point_value before = trial[0].at_point[p], after = trial[1].at_point[p];
        const double weight = simplex_measure(&shape);
        volume += weight;
        values[0] += weight * pow(before.value, 2);
        values[1] += weight * pow(scale * (after.value - before.value), 2);
        slopes[0] += weight * point_dot(before.gradient, before.gradient);
        slopes[1] +=
            weight * pow(scale * point_length(point_minus(after.gradient, before.gradient)), 2);
    }
    const double *norm = request->options->norm == NORM_ENERGY ? slopes : values;
    const double samples = points->count - request->probe_count;
    return (spread){sqrt(values[0] / volume), sqrt(values[1] / volume), sqrt(norm[1] / norm[0]),
                    sqrt(norm[0] * request->problem->mesh.element_count / samples)};
}

static double excess_of(const solver_options *options, double bar, double value)
{
    return bar / fmax(options->tolerance, options->relative_tolerance * fabs(value));
}

static double excess_of_goal(const outline_request *request, const trial_solve *trial,
                             const outline_error *found, const solver_goal *goal)
{
    if (goal->kind == GOAL_PROBE)
        return excess_of(request->options, found->of_probe[goal->probe],
                         trial->at_point[goal->probe].value);
    const int groups = request->problem->mesh.group_count;
    const quantity sum = is_extreme(goal) ? extreme_of_goal(goal, groups, trial->group).found
                                          : sum_of_goal(goal, groups, trial->flux, trial->group);
    return excess_of(request->options, sum.geometry, sum.value);
}

/* The diagonal has the bars of fluxes, of which `least` is the least share. Any other entry is at
 * least as uncertain as its two are. */
static void bound_entries(const outline_request *request, const trial_solve trial[2], double factor,
                          double least, outline_error *made)
{
    const ptrdiff_t count = request->problem->terminal_count;
    const quantity *entry = trial[0].entry;
    for (ptrdiff_t at = 0; at < count * count; at++)
        made->of_entry[at] = factor * fabs(trial[1].entry[at].value - entry[at].value);
    for (ptrdiff_t c = 0; c < count; c++) {
        const index_list groups = request->problem->terminal[c].groups;
        double *bar = &made->of_entry[c * (count + 1)];
        const double moved = *bar = fmax(*bar, least * fabs(entry[c * (count + 1)].value));
        for (const int *g = groups.item; g < groups.item + groups.count; g++) {
            const gap_integrals gap = {trial[0].column_gap[c][*g].of_gradient};
            *bar =
                fmax(*bar,
                     bars_of_gap(gap, &trial[0].group[*g], &entry[c * (count + 1)], 1, moved).flux);
        }
    }
    for (ptrdiff_t at = 0; at < count * count; at++) {
        const ptrdiff_t a = at / count * (count + 1), b = at % count * (count + 1),
                        twin = at % count * count + at / count;
        const double share =
            (made->of_entry[a] / fabs(entry[a].value) + made->of_entry[b] / fabs(entry[b].value)) /
            2;
        made->of_entry[at] = made->of_entry[twin] =
            fmax(fmax(made->of_entry[at], made->of_entry[twin]), share * fabs(entry[at].value));
        made->excess = fmax(made->excess, excess_of(request->options, made->of_entry[at],
                                                    fmin(entry[a].value, entry[b].value)));
    }
}

/* The nodes' extremes stand in for the true ones. One that is a given value does not move. */
static void bound_extremes(group_result *meshed, const group_result *moved, double factor,
                           double least, double gap, double bar[2])
{
    const double value[2] = {meshed->least, meshed->greatest},
                 change[2] = {moved->least - value[0], moved->greatest - value[1]};
    for (int side = 0; side < 2; side++) {
        bar[side] = fmax(factor * fabs(change[side]), least);
        meshed->extreme[side].found =
            (quantity){value[side], 0, change[side] == 0 ? 0 : fmax(bar[side], gap)};
    }
}

/* Whether the load of a part without a fixed value may add up to zero on the true outline. Its
 * change may be small by luck, beside that of its size. */
static bool explains_imbalance(load_imbalance meshed, load_imbalance moved, double scale)
{
    const double change = scale * (moved.sum - meshed.sum);
    return meshed.component != moved.component ||
           fabs(meshed.sum + change) <= meshed.uncertainty + fabs(change) +
                                            scale * fabs(moved.magnitude - meshed.magnitude) / 2;
}

static status compare_trials(const outline_request *request, degree_range degrees,
                             outline_error *made)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &request->problem->mesh;
    const communicator *ranks = request->runtime->ranks;
    SCOPED(domain_release) partitioned_mesh own = {0};
    sample_points points = {0};
    trial_solve trial[2];
    double strain = 0;
    if (degrees.count)
        TRY(choose_domain(request, degrees, &own, &points.direct));
    TRY(choose_points(request, &scratch, &points));
    TRY(comm_agree(ranks, ranks->rank == 0 ? outline_strain(mesh, &strain) : OK));
    FROM_ROOT(ranks, strain);
    const double multiple =
        strain > 0 && (mesh->curved_count || strain < LEAST_STRAIN) ? LEAST_STRAIN / strain : 1;
    trial_move move[2] = {{0, false, 1}, {multiple, multiple * strain > SAFE_STRAIN, 1}};
    /* The moved one goes first, and leaves its pages to the run's operator. */
    for (int t = 1; t >= 0; t--)
        TRY(run_trial(request, &points, &move[t], &scratch, &trial[t]));
    /* A level's chords take in only this much of the area under a parabola. */
    const double scale =
        1 / (multiple * move[1].kept) / (degrees.count ? 1 : 1 - ldexp(1, -2 * points.level));
    const bar_rule rule = !mesh->curved_count                    ? FLAT_FACETS
                          : mesh->dim == 3 && !mesh->is_measured ? GUESSED_SURFACES
                                                                 : CURVED_FACETS;
    const spread u = measure_spread(request, &points, trial, scale);
    /* An exact solution holds on any outline. */
    const bool u_counts = !request->problem->exact;
    made->share = u_counts ? fmax(u.norm_share, 0) : 0;
    for (int p = 0; p < request->probe_count; p++) {
        const double value = trial[0].at_point[p].value,
                     change = scale * fabs(trial[1].at_point[p].value - value);
        made->of_probe[p] = fmax(rule.safety * change, rule.floor * u.of_change);
        made->share = fmax(made->share, u_counts * change / fmax(fabs(value), u.of_u));
    }
    if (u_counts) {
        TRY(comm_agree(ranks, ranks->rank ? OK
                                          : widen_probes(mesh, request->probe_count, points.at,
                                                         trial[0].at_point, made->of_probe)));
        comm_broadcast(ranks, made->of_probe,
                       (size_t)request->probe_count * sizeof *made->of_probe);
    }
    const double largest = trial[0].flow.largest;
    const group_result whole = trial[0].group[mesh->group_count];
    /* A constant in u drives no flux. */
    const double variation = fmin(u.of_u, (whole.greatest - whole.least) / 2);
    made->explains_imbalance =
        mesh->curved_count || explains_imbalance(trial[0].imbalance, trial[1].imbalance, scale);
    for (int g = 0; g <= mesh->group_count; g++) {
        const quantity flux = trial[0].flux[g];
        const double change = scale * fabs(trial[1].flux[g].value - flux.value);
        quantity *mean = &trial[0].group[g].mean;
        made->of_flux[g] = fmax(rule.safety * change,
                                rule.floor * fabs(flux.value) * fmin(u.of_change / variation, 1));
        made->of_mean[g] =
            fmax(rule.safety * scale * fabs(trial[1].group[g].mean.value - mean->value),
                 rule.floor * u.of_change);
        const gap_bars across = bars_of_gap(trial[0].gap[g], &trial[0].group[g], &flux,
                                            whole.greatest - whole.least, made->of_flux[g]);
        trial[0].flux[g].geometry = fmax(made->of_flux[g], across.flux);
        mean->geometry = fmax(made->of_mean[g], across.mean);
        bound_extremes(&trial[0].group[g], &trial[1].group[g], rule.safety * scale,
                       rule.floor * u.of_change, across.mean, made->of_extreme + 2 * (ptrdiff_t)g);
        /* A flux that the level cannot tell from zero has no relative error. */
        if (largest > 10 * flux.error)
            made->share = fmax(made->share, change / largest);
    }
    bound_entries(request, trial, rule.safety * scale,
                  variation > 0 ? rule.floor * fmin(u.of_change / variation, 1) : 0, made);
    if (!has_goals(request->options))
        made->excess = excess_of(request->options, made->share * u.norm, u.norm);
    for (int g = 0; g < request->problem->goal_count; g++)
        made->excess =
            fmax(made->excess, excess_of_goal(request, trial, made, &request->problem->goal[g]));
    return OK;
}

static status check_trials_fit(const outline_request *request)
{
    const macro_mesh *mesh = &request->problem->mesh;
    const memory_budget *budget = request->budget;
    const double count = mesh->element_count,
                 need = bytes_for(budget, mesh->dim, trial_level(mesh),
                                  ceil(count / request->runtime->ranks->size), count, true);
    if (need <= budget->allowed)
        return OK;
    return FAIL(BAD_INPUT,
                "finding the error of the mesh's outline needs %s of memory on a rank, but %s are "
                "allowed (%s)",
                format_bytes(need).text, format_bytes(budget->allowed).text, budget->set_by);
}

status estimate_outline_error(const outline_request *request, pool *memory, outline_error *made)
{
    const ptrdiff_t groups = request->problem->mesh.group_count + 1,
                    terminals = request->problem->terminal_count,
                    count = request->probe_count + 4 * groups + terminals * terminals;
    *made = (outline_error){.explains_imbalance = true};
    NEW_ON_ALL(request->runtime->ranks, memory, made->of_probe, count);
    made->of_flux = made->of_probe + request->probe_count;
    made->of_mean = made->of_flux + groups;
    made->of_extreme = made->of_mean + groups;
    made->of_entry = made->of_extreme + 2 * groups;
    if (!request->problem->mesh.move_count)
        return OK;
    TRY(check_trials_fit(request));
    status outcome = compare_trials(request, trial_degrees(request), made);
    if (outcome == FAILED && trial_degrees(request).count) {
        runtime_forget_failure(request->runtime);
        outcome = compare_trials(request, (degree_range){0}, made);
    }
    if (outcome != FAILED && outcome != BAD_INPUT)
        return outcome;
    runtime_forget_failure(request->runtime);
    for (ptrdiff_t i = 0; i < count; i++)
        made->of_probe[i] = NAN;
    return comm_agree(request->runtime->ranks,
                      pool_print(memory, &made->failure, "%s", failure_message()));
}
