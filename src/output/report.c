#include "src/output/report.h"

#include <inttypes.h>
#include <string.h>

static const char *const PHASE_NAMES[PHASE_COUNT] = {"setup", "load",   "solve",    "estimate",
                                                     "error", "refine", "partition"};

static status put(json_t *object, const char *key, json_t *value)
{
    return json_object_set_new(object, key, value) == 0 ? OK : OUT_OF_MEMORY;
}

status report_create(klmg_solver *solver)
{
    solver->report = json_pack("{si ss ss s{} sn s[] s[] s{} sn}", "format", REPORT_FORMAT,
                               "status", "running", "version", KLMG_VERSION, "options", "runtime",
                               "steps", "probes", "fluxes", "solution");
    solver->steps = json_object_get(solver->report, "steps");
    return solver->report ? OK : OUT_OF_MEMORY;
}

void report_note(klmg_solver *solver, const char *key, const char *text)
{
    text ? json_object_set_new(solver->report, key, json_text(text))
         : json_object_del(solver->report, key);
}

static json_t *tasks_json(const run_totals *now, const run_totals *before)
{
    json_t *tasks = json_object();
    for (int op = 0; op < OPERATION_COUNT; op++) {
        double count = 0;
        for (int level = 0; level < MAX_LEVELS; level++)
            count +=
                now->all.by_operation[op][level].tasks - before->all.by_operation[op][level].tasks;
        json_object_set_new(tasks, OPERATION_NAMES[op], json_count(count));
    }
    json_object_set_new(tasks, "opencl", json_count(now->device_tasks - before->device_tasks));
    json_object_set_new(tasks, "total", json_count(now->all.tasks - before->all.tasks));
    return tasks;
}

static json_t *seconds_json(klmg_solver *solver)
{
    json_t *seconds = json_object();
    comm_allreduce(&solver->ranks, COMM_MAX, solver->step.seconds, PHASE_COUNT);
    for (int p = 0; p < PHASE_COUNT; p++)
        json_object_set_new(seconds, PHASE_NAMES[p], json_real(solver->step.seconds[p]));
    return seconds;
}

static json_t *bounds_json(const error_estimate *errors)
{
    json_t *bounds = json_array();
    for (int j = 0; j < errors->eta_count; j++)
        json_array_append_new(bounds, json_measures(errors->bounds[j], 2));
    return bounds;
}

status report_step(klmg_solver *solver)
{
    const error_estimate *errors = &solver->estimate;
    const convergence *cycles = &solver->step.cycles;
    const run_totals now = total_statistics(&solver->runtime);
    char checksum[17];
    snprintf(checksum, sizeof checksum, "%016" PRIx64, solver->step.summary.checksum);
    /* clang-format off */
    json_t *step = json_pack("{si si si so so so sb so so so so si so so sb sf ss so so sf}",
        "k", solver->adaptation.k,
        "level", solver->discrete.finest,
        "macros", solver->domain.mesh.element_count,
        "dofs", json_count(topology_node_count(&solver->domain.topology, solver->discrete.finest)),
        "error", json_measure(solver->options.error == SWITCH_ON ? errors->true_error : NAN),
        "estimate", json_measure(errors->error),
        "asymptotic", errors->asymptotic,
        "eta", json_measures(errors->eta, errors->eta_count),
        "theta", json_measures(errors->theta, errors->eta_count),
        "bounds", bounds_json(errors),
        "norm", json_measure(errors->solution_norm),
        "cycles", cycles->cycles,
        "contraction", json_measure(cycles->contraction),
        "residual", json_measure(cycles->residual),
        "krylov", cycles->krylov,
        "imbalance", domain_imbalance(&solver->domain),
        "checksum", checksum,
        "tasks", tasks_json(&now, &solver->step.before),
        "seconds", seconds_json(solver),
        "idle", solver->step.idle);
    /* clang-format on */
    json_array_remove(solver->steps, (size_t)solver->adaptation.k);
    return comm_agree(&solver->ranks,
                      json_array_append_new(solver->steps, step) == 0 ? OK : OUT_OF_MEMORY);
}

static json_t *quantity_json(quantity measured)
{
    return json_pack("{so so}", "value", json_measure(measured.value), "estimate",
                     json_measure(measured.error));
}

static json_t *probes_json(const klmg_solver *solver, const quantity *measured)
{
    json_t *probes = json_array();
    for (const setting *given = solver->options.setting;
         given < solver->options.setting + solver->options.setting_count; given++) {
        if (given->id != OPTION_PROBE)
            continue;
        json_t *probe = quantity_json(*measured++);
        json_object_set_new(probe, "point", json_measures(given->number, given->number_count));
        json_array_append_new(probes, probe);
    }
    return probes;
}

/* Groups of one name are one group to the options, and so they are here. */
static json_t *fluxes_json(const macro_mesh *mesh, const quantity *measured)
{
    json_t *fluxes = json_object();
    for (int g = 0; g < mesh->group_count; g++) {
        const json_t *namesake = json_object_get(fluxes, mesh->group[g].name);
        const quantity sum = {
            measured[g].value + json_number_value(json_object_get(namesake, "value")),
            measured[g].error + json_number_value(json_object_get(namesake, "estimate"))};
        if (!isnan(sum.value))
            json_object_set_new(fluxes, mesh->group[g].name, quantity_json(sum));
    }
    return fluxes;
}

static status put_quantities(klmg_solver *solver, const quantity *probes, const quantity *fluxes)
{
    const solution_summary *summary = &solver->step.summary;
    const quantity ungrouped = fluxes[solver->domain.mesh.group_count];
    TRY(put(solver->report, "probes", probes_json(solver, probes)));
    TRY(put(solver->report, "fluxes", fluxes_json(&solver->domain.mesh, fluxes)));
    TRY(put(solver->report, "ungrouped_flux",
            isnan(ungrouped.value) ? json_null() : quantity_json(ungrouped)));
    return put(solver->report, "solution",
               json_pack("{so so so}", "min", json_measure(summary->least), "max",
                         json_measure(summary->greatest), "mean", json_measure(summary->mean)));
}

status report_quantities(klmg_solver *solver)
{
    SCOPED_POOL(scratch);
    quantity *probes, *fluxes;
    NEW_ON_ALL(&solver->ranks, &scratch, probes, solver->probe_count);
    NEW_ON_ALL(&solver->ranks, &scratch, fluxes, solver->domain.mesh.group_count + 1);
    TRY(measure_probes(&solver->discrete, solver->probe_count, solver->probes, probes));
    TRY(measure_fluxes(&solver->discrete, &solver->problem, fluxes));
    return comm_agree(&solver->ranks, put_quantities(solver, probes, fluxes));
}

static json_t *options_json(const klmg_solver *solver)
{
    solver_options in_force = solver->options;
    in_force.levels = solver->adaptation.finest;
    in_force.dim = solver->problem.mesh.dim;
    in_force.mesh = solver->problem.mesh_name;
    in_force.problem = model_problem(&solver->problem, &solver->options);
    json_t *values = json_object();
    for (option_id id = 0; id < OPTION_COUNT; id++)
        json_object_set_new(values, option_description(id)->name, option_json(&in_force, id));
    return values;
}

static json_t *operations_json(const task_totals *totals)
{
    json_t *operations = json_array();
    for (int op = 0; op < OPERATION_COUNT; op++)
        for (int level = 0; level < MAX_LEVELS; level++)
            if (totals->by_operation[op][level].tasks > 0)
                json_array_append_new(
                    operations,
                    json_pack("{ss si so sf so}", "operation", OPERATION_NAMES[op], "level", level,
                              "tasks", json_count(totals->by_operation[op][level].tasks), "seconds",
                              totals->by_operation[op][level].seconds, "bytes",
                              json_count(totals->by_operation[op][level].bytes)));
    return operations;
}

static json_t *workers_json(const worker_statistics *worker, int count)
{
    json_t *workers = json_array();
    for (; count > 0; count--, worker++)
        json_array_append_new(
            workers, json_pack("{si si ss so sf}", "rank", worker->rank, "worker", worker->worker,
                               "kind", worker->is_device ? "opencl" : "cpu", "tasks",
                               json_count(worker->tasks), "busy_seconds", worker->busy_seconds));
    return workers;
}

static status report_runtime(klmg_solver *solver)
{
    SCOPED_POOL(scratch);
    task_runtime *runtime = &solver->runtime;
    worker_statistics *workers;
    int count;
    runtime_drain();
    const run_totals totals = total_statistics(runtime);
    TRY(list_workers(runtime, &scratch, &workers, &count));
    json_t *sections =
        json_pack("{s{si si si ss ss} so so s{so so so}}", "runtime", "ranks", solver->ranks.size,
                  "cpu_workers", runtime->cpu_workers, "opencl_workers", runtime->opencl_workers,
                  "scheduler", runtime->scheduler, "simd", PATH_NAMES[runtime->path], "workers",
                  workers_json(workers, count), "operations", operations_json(&totals.all),
                  "transfers", "to_devices", json_count(totals.bytes_to_devices), "from_devices",
                  json_count(totals.bytes_from_devices), "between_ranks",
                  json_count(totals.bytes_between_ranks));
    return comm_agree(&solver->ranks,
                      json_object_update_new(solver->report, sections) == 0 ? OK : OUT_OF_MEMORY);
}

static status write_report(klmg_solver *solver, const char *state, double seconds, double peak)
{
    TRY(put(solver->report, "status", json_string(state)));
    TRY(put(solver->report, "options", options_json(solver)));
    TRY(put(solver->report, "seconds", json_real(seconds)));
    TRY(put(solver->report, "peak_bytes", json_count(peak)));
    return solver->ranks.rank == 0 && solver->options.report
               ? write_file(solver->options.report, print_json, solver->report, false)
               : OK;
}

status report_publish(klmg_solver *solver, const char *state)
{
    double seconds = wall_time() - solver->start_time, peak = peak_resident_bytes();
    comm_allreduce(&solver->ranks, COMM_MAX, &seconds, 1);
    comm_allreduce(&solver->ranks, COMM_SUM, &peak, 1);
    if (solver->runtime.running)
        TRY(report_runtime(solver));
    return comm_agree(&solver->ranks, write_report(solver, state, seconds, peak));
}
