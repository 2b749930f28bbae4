/* One step: an operator, unless the last one will do; a load, a solve and its estimate. */
#include "src/estimate/degrees.h"
#include "src/quantities/duals.h"
#include "src/solver.h"

void drop_solution(klmg_solver *solver)
{
    results_release(&solver->results);
    matrix_release(&solver->matrix);
    estimate_release(&solver->estimate);
    solution_release(&solver->solution);
    load_release(&solver->load);
    if (solver->state == SOLVED)
        solver->state = MESHED;
}

void drop_operator(klmg_solver *solver)
{
    drop_solution(solver);
    operator_release(&solver->op);
    pool_release(&solver->operator_data);
}

static status provide_operator(klmg_solver *solver, int level)
{
    discrete_operator *op = &solver->op;
    const operator_settings settings = {level, solver->options.grain,
                                        needs_extrapolation(&solver->options) && level > 0 &&
                                            !domain_is_polynomial(&solver->domain)};
    const uint64_t key = operator_key(&solver->problem);
    if (op->finest != level || op->grain != settings.grain ||
        op->extrapolating != settings.extrapolating)
        drop_operator(solver);
    if (op->grid && key && key == solver->operator_key)
        return OK;
    solver->operator_key = key;
    TRY(op->grid
            ? operator_update(op, &solver->problem)
            : operator_create(op, &solver->runtime, &solver->domain, &solver->problem, settings));
    pool_release(&solver->operator_data);
    return OK;
}

static multigrid_settings settings_of(klmg_solver *solver)
{
    const solver_options *options = &solver->options;
    return (multigrid_settings){
        .cycles = options->cycles,
        .smooth = {options->smooth[0], options->smooth[1]},
        .polish = options->polish,
        .residual = options->residual,
        .for_goals =
            as_on_root(&solver->op, has_goals(options) && solver->domain.forest.node_count > 0),
        .budget = &solver->budget,
        .monitor = &solver->monitor};
}

/* Before the run's own vectors are made. */
static status solve_columns(klmg_solver *solver, const char **obstacle)
{
    const multigrid_settings settings = settings_of(solver);
    const column_request columns = {&solver->problem, &solver->options, &solver->load,
                                    solver->domain.whole.degrees, &settings};
    enter_phase(&solver->clock, PHASE_DUALS);
    TRY(solve_matrix(&columns, &solver->matrix, obstacle));
    enter_phase(&solver->clock, PHASE_LOAD);
    return OK;
}

static status run_solve(klmg_solver *solver, const char **obstacle)
{
    const solver_options *options = &solver->options;
    const multigrid_settings settings = settings_of(solver);
    const double before = busy_seconds(&solver->runtime);
    enter_phase(&solver->clock, PHASE_SOLVE);
    const double start = solver->clock.since;
    if (options->trace)
        chain_begin(&solver->runtime.chain);
    const result_request request = results_of(solver);
    TRY(domain_is_polynomial(&solver->domain)
            ? solve_with_duals(&request, &solver->load, &solver->solution, obstacle)
            : multigrid_solve(&solver->op, &solver->load, &settings, &solver->solution));
    enter_phase(&solver->clock, PHASE_OUTPUT);
    solver->step.parallelism = NAN;
    if (options->trace)
        TRY(measure_parallelism(&solver->runtime, &solver->step.parallelism));
    double offered = solver->runtime.worker_count * (solver->clock.since - start);
    comm_allreduce(&solver->ranks, COMM_SUM, &offered, 1);
    solver->step.idle = fmax(0, 1 - (busy_seconds(&solver->runtime) - before) / offered);
    solver->step.cycles = solver->solution.cycles;
    return OK;
}

static status announce_step(klmg_solver *solver)
{
    enter_phase(&solver->clock, PHASE_OUTPUT);
    TRY(publish_step(solver));
    TRY(publish_report(solver, "running"));
    char *text = json_dumps(
        json_array_get(report_steps(solver->report), (size_t)solver->adaptation.k), JSON_COMPACT);
    if (text)
        monitor_message(&solver->monitor, KLMG_STEP, "%s", text);
    free(text);
    return OK;
}

static void warn_of_small_devices(klmg_solver *solver)
{
    double oversized = solver->runtime.oversized_tasks;
    comm_allreduce(&solver->ranks, COMM_MAX, &oversized, 1);
    if (oversized > 0)
        monitor_message(&solver->monitor, KLMG_WARNING,
                        "some tasks are too large for a device's memory, and run on CPUs; fewer "
                        "--levels or a smaller --grain make them smaller");
}

static bool factors_fit(const klmg_solver *solver)
{
    return memory_need(&solver->budget, &solver->domain, QUARTIC_LEVEL, false) <=
           solver->budget.allowed;
}

static status share_operator(void *context, const discrete_operator **op)
{
    klmg_solver *solver = context;
    enter_phase(&solver->clock, PHASE_SETUP);
    status outcome = provide_operator(solver, QUARTIC_LEVEL);
    enter_phase(&solver->clock, PHASE_SOLVE);
    if (outcome != OK || (outcome = grid_wait(solver->op.grid)) != OK)
        drop_operator(solver);
    enter_phase(&solver->clock, PHASE_OUTLINE);
    *op = &solver->op;
    return outcome;
}

outline_request outline_of(klmg_solver *solver)
{
    return (outline_request){
        &solver->problem,
        &solver->options,
        &solver->budget,
        &solver->runtime,
        solver->probe_count,
        solver->probes,
        &solver->domain,
        domain_is_polynomial(&solver->domain) && factors_fit(solver) ? share_operator : NULL,
        solver};
}

status weigh_outline(klmg_solver *solver)
{
    const outline_request request = outline_of(solver);
    if (solver->outline.of_probe)
        return OK;
    enter_phase(&solver->clock, PHASE_OUTLINE);
    return estimate_outline_error(&request, &solver->problem.memory, &solver->outline);
}

static void begin_work(klmg_solver *solver, phase next, const char *work, double share)
{
    enter_phase(&solver->clock, next);
    monitor_progress(&solver->monitor, work, share);
}

static status share_out_again(klmg_solver *solver, degree_range degrees, partitioned_mesh *shared)
{
    mesh_forest *forest = &solver->domain.forest;
    shared->forest = *forest;
    *forest = (mesh_forest){0};
    mesh_swap(&shared->mesh, &solver->domain.mesh);
    TRY(domain_partition(shared, &solver->problem, solver->ranks.size, degrees));
    if (!domain_is_polynomial(shared))
        turn_to_multigrid(&solver->adaptation, &shared->mesh, solver->problem.unlocking_level);
    return OK;
}

/* Keeps the mesh. Without degrees, or where they are too dear, the rest of the run is multigrid's.
 */
static status change_degrees(klmg_solver *solver, degree_range degrees)
{
    const communicator *ranks = &solver->ranks;
    partitioned_mesh shared = {0};
    begin_work(solver, PHASE_PARTITION, "setting up", 0);
    drop_operator(solver);
    const status outcome =
        comm_agree(ranks, ranks->rank ? OK : share_out_again(solver, degrees, &shared));
    domain_release(&solver->domain);
    solver->domain = shared;
    TRY(outcome);
    FROM_ROOT(ranks, solver->adaptation);
    TRY(domain_share(&solver->domain, &solver->problem, ranks));
    return check_domain_fits(solver);
}

/* Norms are roots of sums of squares, which must keep the errors' digits. */
static status check_magnitude(const klmg_solver *solver)
{
    const double least = 1e-140;
    const discrete_operator *op = &solver->op;
    const double size = fmax(fabs(solver->step.summary.least), fabs(solver->step.summary.greatest)),
                 extent = mesh_extent(&solver->problem.mesh);
    const double volume = total_volume(op);
    double kappa = 0;
    for (int e = 0; e < op->domain->mesh.element_count; e++)
        kappa = fmax(kappa, op->operators[e].kappa);
    const double flux = size * kappa * (volume / (extent * extent));
    if (as_on_root(op, size == 0 || fmin(fmin(size, size * sqrt(volume)), flux) >= least))
        return OK;
    return FAIL(
        BAD_INPUT,
        "the solution, of about %.1e, or its fluxes, of about %.1e, are so small that their "
        "squares underflow; rescale the data to keep both above %g",
        size, flux, least);
}

static status solve_and_estimate(klmg_solver *solver, int level);

static status hand_over_to_multigrid(klmg_solver *solver, const char *obstacle)
{
    monitor_message(&solver->monitor, KLMG_NOTE, "solving with linear cells, since %s", obstacle);
    TRY(change_degrees(solver, (degree_range){0}));
    return solve_and_estimate(solver, solver->adaptation.finest);
}

static status solve_and_estimate(klmg_solver *solver, int level)
{
    const solver_options *options = &solver->options;
    const bool direct = domain_is_polynomial(&solver->domain);
    const hidden_data *hidden = &solver->estimate.hidden;
    const char *obstacle = NULL;
    if (direct && !factors_fit(solver))
        return hand_over_to_multigrid(solver,
                                      "a factorisation needs more memory than one rank has");
    begin_work(solver, PHASE_SETUP, "setting up", 0);
    drop_solution(solver);
    solver->step = (step_result){.before = total_statistics(&solver->runtime)};
    TRY(provide_operator(solver, level));
    begin_work(solver, PHASE_LOAD, "building the load", 0.02);
    TRY(load_create(&solver->load, &solver->op, &solver->problem));
    solver->load.is_judged = has_tolerance(options);
    if (!solver->outline.explains_imbalance)
        solver->load.tolerated_imbalance = 0;
    if (solver->problem.terminal_count)
        TRY(solve_columns(solver, &obstacle));
    if (!direct)
        TRY(load_assemble(&solver->load));
    if (!obstacle)
        TRY(run_solve(solver, &obstacle));
    begin_work(solver, PHASE_ESTIMATE, "estimating", 0.8);
    if (!obstacle)
        TRY(direct ? estimate_by_degrees(&solver->solution, &solver->estimate)
                   : estimate_error(&solver->solution, options, &solver->estimate));
    if (direct && (hidden->count || hidden->false_source > 0))
        obstacle = "the data have features that are far smaller than the elements";
    if (obstacle)
        return hand_over_to_multigrid(solver, obstacle);
    if (solver->problem.exact && wants_true_error(options)) {
        begin_work(solver, PHASE_ERROR, "integrating the true error", 0.85);
        TRY(measure_true_error(&solver->problem, options, &solver->estimate));
    }
    enter_phase(&solver->clock, PHASE_QUANTITIES);
    TRY(summarise(&solver->estimate.best, &solver->step.summary));
    TRY(grid_wait(solver->op.grid));
    return check_magnitude(solver);
}

/* Returns whether the solve is worth another try: the user did not ask for the devices. */
static bool give_up_devices(klmg_solver *solver)
{
    double devices = solver->runtime.opencl_workers;
    comm_allreduce(&solver->ranks, COMM_MAX, &devices, 1);
    if (solver->options.devices != DEVICES_AUTO || devices == 0)
        return false;
    monitor_message(&solver->monitor, KLMG_WARNING, "solving again without devices, after: %s",
                    failure_message());
    drop_operator(solver);
    runtime_forget_failure(&solver->runtime);
    solver->runtime.opencl_workers = 0;
    return true;
}

static status solve_and_measure(klmg_solver *solver, int level)
{
    const status outcome = solve_and_estimate(solver, level);
    TRY(outcome == FAILED && give_up_devices(solver) ? solve_and_estimate(solver, level) : outcome);
    warn_of_small_devices(solver);
    solver->state = SOLVED;
    return has_goals(&solver->options) ? publish_quantities(solver) : OK;
}

status solve_step(klmg_solver *solver, int level)
{
    if (solver->has_step) {
        TRY(publish_seconds(solver));
        CLEAR(solver->clock.of_step, PHASE_COUNT);
        solver->has_step = false;
    }
    TRY(weigh_outline(solver));
    solver->adaptation.k += solver->state == SOLVED;
    TRY(publish_checkpoint(solver));
    TRY(solve_and_measure(solver, level));
    if (solver->domain.whole.degrees.count == LOW_DEGREES.count &&
        !solver->estimate.goals_are_settled) {
        TRY(change_degrees(solver, ALL_DEGREES));
        TRY(solve_and_measure(solver, solver->adaptation.finest));
    }
    return announce_step(solver);
}
