/* Collects the solver's results from all ranks, and hands them to the output. */
#include "mesh/gmsh/gmsh.h"
#include "src/output/checkpoint.h"
#include "src/output/vtu.h"
#include "src/solver.h"
#include "tasks/runtime/memory_limit.h"
#include "tasks/runtime/trace.h"

status publish_checkpoint(klmg_solver *solver)
{
    if (!solver->options.checkpoint)
        return OK;
    const adaptation_numbers numbers = name_numbers(&solver->adaptation);
    const checkpoint_state state = {.input = &solver->problem.mesh,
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
    step->level = solver->discrete.finest;
    step->macros = solver->domain.mesh.element_count;
    step->dofs = topology_node_count(&solver->domain.topology, step->level);
    step->imbalance = domain_imbalance(&solver->domain);
    step->true_error = solver->options.error == SWITCH_ON ? estimate->true_error : NAN;
    step->estimate = estimate->error;
    step->ceiling = estimate->ceiling;
    step->solution_norm = estimate->solution_norm;
    step->asymptotic = estimate->asymptotic;
    step->extrapolated = estimate->extrapolated;
    step->paper = estimate->paper;
    step->after = total_statistics(&solver->runtime);
    comm_allreduce(&solver->ranks, COMM_MAX, step->seconds, PHASE_COUNT);
    return comm_agree(&solver->ranks, report_step(solver->report, step));
}

static void add_outline_errors(quantity *measured, const double *geometry, int count)
{
    for (int i = 0; i < count; i++) {
        measured[i].geometry = geometry[i];
        measured[i].error += fmax(geometry[i], 0);
    }
}

static status publish_quantities(klmg_solver *solver)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &solver->domain.mesh;
    quantity *probes, *fluxes;
    NEW_ON_ALL(&solver->ranks, &scratch, probes, solver->probe_count);
    NEW_ON_ALL(&solver->ranks, &scratch, fluxes, mesh->group_count + 1);
    TRY(measure_probes(&solver->discrete, solver->probe_count, solver->probes, probes));
    const solution_summary *summary = &solver->step.summary;
    for (int p = 0; p < solver->probe_count; p++)
        probes[p].error += solver->problem.idealisation * (summary->greatest - summary->least);
    TRY(measure_fluxes(&solver->discrete, &solver->problem, fluxes));
    if (solver->outline.failure)
        monitor_message(&solver->monitor, KLMG_WARNING,
                        "the error that the mesh's curved outline causes is in no bar, since its "
                        "own solve failed: %s",
                        solver->outline.failure);
    add_outline_errors(probes, solver->outline.of_probe, solver->probe_count);
    add_outline_errors(fluxes, solver->outline.of_flux, mesh->group_count + 1);
    const final_result result = {.probes = probes, .fluxes = fluxes, .summary = *summary};
    return comm_agree(&solver->ranks,
                      report_quantities(solver->report, &solver->options, mesh, &result));
}

static status publish_solution(klmg_solver *solver)
{
    SCOPED_POOL(scratch);
    const solver_options *options = &solver->options;
    const int level = vtu_level(options, &solver->domain.mesh, solver->discrete.finest);
    double *values, *squares;
    NEW_ON_ALL(&solver->ranks, &scratch, squares, solver->domain.mesh.element_count);
    if (has_indicators(&solver->estimate, options->indicator))
        squared_indicators(&solver->estimate, options->indicator, squares);
    TRY(thin_out(&solver->discrete, level, &scratch, &values));
    const nodal_result result = {.ranks = &solver->ranks,
                                 .domain = &solver->domain,
                                 .fields = solver->discrete.fields,
                                 .kernels = solver->runtime.kernels,
                                 .level = level,
                                 .values = values,
                                 .squares = squares};
    return write_vtu(options->output, &result);
}

status publish_results(klmg_solver *solver)
{
    const solver_options *options = &solver->options;
    const communicator *ranks = &solver->ranks;
    monitor_progress(&solver->monitor, "writing results", 1);
    TRY(publish_quantities(solver));
    if (options->mesh_out)
        TRY(comm_agree(ranks, ranks->rank == 0 ? gmsh_write(options->mesh_out, &solver->domain.mesh)
                                               : OK));
    if (options->output)
        TRY(publish_solution(solver));
    TRY(publish_step(solver));
    return options->trace ? write_trace(&solver->runtime, options->trace) : OK;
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
    double seconds = wall_time() - solver->start_time, peak = peak_resident_bytes();
    comm_allreduce(ranks, COMM_MAX, &seconds, 1);
    comm_allreduce(ranks, COMM_SUM, &peak, 1);
    if (solver->runtime.running)
        TRY(publish_runtime(solver));
    status outcome = report_state(solver->report, state, &in_force, seconds, peak);
    if (outcome == OK)
        outcome = report_warnings(solver->report, &solver->monitor);
    if (outcome == OK && ranks->rank == 0 && in_force.report)
        outcome = write_file(in_force.report, print_json, solver->report, false);
    return comm_agree(ranks, outcome);
}
