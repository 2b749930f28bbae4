/* Collects the solver's results from all ranks, and hands them to the output. */
#include "mesh/input/gmsh/gmsh.h"
#include "src/output/checkpoint.h"
#include "src/output/picture.h"
#include "src/output/vtu.h"
#include "src/solver.h"
#include "tasks/runtime/memory_limit.h"
#include "tasks/runtime/trace.h"

/* Of the load. */
static const double NOTABLE_IMBALANCE = 1e-3;

status publish_checkpoint(klmg_solver *solver)
{
    if (!solver->options.checkpoint)
        return OK;
    enter_phase(&solver->clock, PHASE_OUTPUT);
    const adaptation_numbers numbers = name_numbers(&solver->adaptation);
    const checkpoint_state state = {.input = &solver->problem.mesh,
                                    .source = solver->problem.input.source,
                                    .tables = solver->problem.table_hash,
                                    .forest = &solver->domain.forest,
                                    .steps = report_steps(solver->report),
                                    .adaptation = numbers.number};
    return comm_agree(
        &solver->ranks,
        solver->ranks.rank == 0
            ? write_checkpoint(&solver->options, PATH_NAMES[solver->runtime.path], &state)
            : OK);
}

status publish_step(klmg_solver *solver)
{
    const error_estimate *estimate = &solver->estimate;
    step_result *step = &solver->step;
    step->k = solver->adaptation.k;
    step->level = solver->solution.finest;
    step->degree = GREATER(solver->solution.degrees.highest, 1);
    step->macros = solver->domain.whole.element_count;
    step->dofs = domain_nodes(&solver->domain, step->level);
    step->imbalance = domain_imbalance(&solver->domain);
    step->true_error = solver->options.error == SWITCH_ON ? estimate->true_error : NAN;
    step->estimate = estimate->error;
    step->ceiling = estimate->ceiling;
    step->solution_norm = estimate->solution_norm;
    step->asymptotic = estimate->asymptotic;
    step->extrapolated = estimate->extrapolated;
    const goal_result *goal = worst_goal(solver->results.goals, solver->results.goal_count);
    step->target = goal                              ? goal->target
                   : has_tolerance(&solver->options) ? wanted_error(&solver->options, estimate)
                                                     : NAN;
    step->goal_estimate = goal ? goal->found.error : NAN;
    step->paper = estimate->paper;
    step->after = total_statistics(&solver->runtime);
    TRY(comm_agree(&solver->ranks, report_step(solver->report, step)));
    solver->has_step = true;
    return publish_seconds(solver);
}

/* Rank 0's, which the others wait for at the end of every phase. */
status publish_seconds(klmg_solver *solver)
{
    enter_phase(&solver->clock, solver->clock.current);
    phase_clock clock = solver->clock;
    FROM_ROOT(&solver->ranks, clock);
    return comm_agree(&solver->ranks, report_seconds(solver->report, &clock,
                                                     solver->has_step ? solver->step.k : ABSENT));
}

result_request results_of(const klmg_solver *solver)
{
    return (result_request){&solver->problem, &solver->options,    &solver->op,
                            &solver->load,    &solver->estimate,   &solver->step.summary,
                            &solver->outline, solver->probe_count, solver->probes,
                            &solver->matrix};
}

static profile_result profiles_of(const klmg_solver *solver)
{
    return (profile_result){&solver->problem, solver->results.probes, solver->results.gradients};
}

status publish_quantities(klmg_solver *solver)
{
    measured_results *results = &solver->results;
    if (results->fluxes)
        return OK;
    enter_phase(&solver->clock, PHASE_QUANTITIES);
    const result_request request = results_of(solver);
    TRY(measure_results(&request, results));
    solver->estimate.has_no_limit = results->lone.count > 0;
    solver->estimate.round_off &= !solver->problem.terminal_count;
    solver->estimate.goals_are_settled = true;
    for (int g = 0; g < results->goal_count; g++)
        solver->estimate.goals_are_settled &= results->goals[g].state != GOAL_OPEN;
    const final_result result = {.probes = results->probes,
                                 .fluxes = results->fluxes,
                                 .groups = results->groups,
                                 .steepest = results->steepest,
                                 .profiles = profiles_of(solver),
                                 .goals = results->goals,
                                 .goal_count = solver->problem.goal_count,
                                 .terminal = solver->problem.terminal,
                                 .terminal_count = solver->problem.terminal_count,
                                 .matrix = results->matrix,
                                 .summary = solver->step.summary,
                                 .source = results->flow.source,
                                 .total_flux = results->flow.net};
    return comm_agree(&solver->ranks, report_quantities(solver->report, &solver->options,
                                                        &solver->problem.mesh, &result));
}

static void warn_of_results(klmg_solver *solver)
{
    run_monitor *monitor = &solver->monitor;
    const hidden_data *hidden = &solver->estimate.hidden;
    const load_imbalance imbalance = solver->load.imbalance;
    const finding jump = solver->results.jump, lone = solver->results.lone;
    if (solver->outline.failure)
        monitor_message(monitor, KLMG_WARNING,
                        "the results have no error bars, since the error that the mesh's outline "
                        "causes could not be found: %s",
                        solver->outline.failure);
    if (fabs(imbalance.sum) > imbalance.uncertainty + NOTABLE_IMBALANCE * imbalance.magnitude)
        monitor_message(
            monitor, KLMG_WARNING,
            "the sources and fluxes of a part without a fixed value must add up to 0, "
            "but their imbalance is %.3g (%.2g %% of the load). The mesh's outline may "
            "explain that, so it is taken out evenly; a mesh of higher order would tell",
            imbalance.sum, 100 * fabs(imbalance.sum) / imbalance.magnitude);
    if (hidden->count)
        monitor_message(monitor, KLMG_WARNING,
                        "%s has a feature that falls between the nodes or has too few of them, in "
                        "the element around %s. "
                        "The results have no error bars; give a tolerance and allow steps, or let "
                        "the mesh follow it",
                        hidden->name, format_place(hidden->at).text);
    if (jump.count)
        monitor_message(
            monitor, KLMG_WARNING,
            "the Dirichlet data jump at %s, so the fluxes on both sides grow without "
            "limit and have no error bar; a gap, or a Robin condition, makes them finite",
            format_place(jump.at).text);
    if (lone.count)
        monitor_message(
            monitor, KLMG_WARNING,
            "a value fixed%s on a %s, as at %s, has an effect that depends on the mesh and "
            "has no limit, so the results have no error bars; give it its real radius",
            solver->domain.mesh.revolved ? " or floating" : "",
            solver->domain.mesh.dim == 3   ? "line"
            : solver->domain.mesh.revolved ? "point or on the axis"
                                           : "point",
            format_place(lone.at).text);
}

static status publish_solution(klmg_solver *solver, bool as_picture)
{
    SCOPED_POOL(scratch);
    const solver_options *options = &solver->options;
    const int level =
        as_picture ? picture_level(&solver->domain,
                                   solver->solution.finest + is_polynomial(&solver->estimate.best),
                                   solver->estimate.extrapolated)
                   : vtu_level(options, &solver->domain, solver->solution.finest);
    double *values, *squares;
    NEW_ON_ALL(&solver->ranks, &scratch, squares, solver->domain.mesh.element_count);
    if (has_indicators(&solver->estimate, options->indicator))
        squared_indicators(&solver->estimate, options->indicator, squares);
    TRY(thin_out(&solver->estimate.best, level, &scratch, &values));
    const nodal_result result = {.ranks = &solver->ranks,
                                 .domain = &solver->domain,
                                 .fields = solver->op.fields,
                                 .kernels = solver->runtime.kernels,
                                 .level = level,
                                 .values = values,
                                 .squares = squares};
    return as_picture ? write_picture(options->picture, &result, solver->report)
                      : write_vtu(options->output, &result);
}

status publish_results(klmg_solver *solver)
{
    const solver_options *options = &solver->options;
    const communicator *ranks = &solver->ranks;
    monitor_progress(&solver->monitor, "writing results", 1);
    TRY(publish_quantities(solver));
    enter_phase(&solver->clock, PHASE_OUTPUT);
    warn_of_results(solver);
    if (options->mesh_out)
        TRY(comm_agree(ranks, ranks->rank == 0 ? gmsh_write(options->mesh_out, &solver->domain.mesh)
                                               : OK));
    if (options->output)
        TRY(publish_solution(solver, false));
    const profile_result profiles = profiles_of(solver);
    if (options->line_output)
        TRY(comm_agree(ranks,
                       ranks->rank == 0 ? write_profiles(options->line_output, &profiles) : OK));
    TRY(publish_step(solver));
    if (options->trace)
        TRY(write_trace(&solver->runtime, options->trace));
    return options->picture ? publish_solution(solver, true) : OK;
}

static status publish_runtime(klmg_solver *solver)
{
    SCOPED_POOL(scratch);
    task_runtime *runtime = &solver->runtime;
    runtime_drain();
    runtime_result result = {.ranks = solver->ranks.size,
                             .cpu_workers = runtime->cpu_workers,
                             .opencl_workers = runtime->opencl_workers,
                             .scheduler = runtime->scheduler,
                             .simd = PATH_NAMES[runtime->path],
                             .totals = total_statistics(runtime)};
    TRY(list_workers(runtime, &scratch, &result.workers, &result.worker_count));
    return comm_agree(&solver->ranks, report_runtime(solver->report, &result));
}

static solver_options options_in_force(const klmg_solver *solver)
{
    solver_options in_force = solver->options;
    in_force.levels = solver->adaptation.finest;
    in_force.dim = solver->problem.mesh.dim;
    in_force.mesh = solver->problem.mesh_name;
    in_force.problem = model_problem(&solver->problem, &solver->options);
    return in_force;
}

status publish_report(klmg_solver *solver, const char *state)
{
    const communicator *ranks = &solver->ranks;
    const solver_options in_force = options_in_force(solver);
    double peak = peak_resident_bytes();
    enter_phase(&solver->clock, PHASE_OUTPUT);
    comm_allreduce(ranks, COMM_SUM, &peak, 1);
    if (solver->runtime.running)
        TRY(publish_runtime(solver));
    TRY(publish_seconds(solver));
    status outcome = report_state(solver->report, state, &in_force, peak);
    if (outcome == OK)
        outcome = report_meshing(solver->report, &solver->problem.input);
    if (outcome == OK)
        outcome = report_warnings(solver->report, &solver->monitor);
    if (outcome == OK && ranks->rank == 0 && in_force.report)
        outcome = write_file(in_force.report, print_json, solver->report, false);
    return comm_agree(ranks, outcome);
}
