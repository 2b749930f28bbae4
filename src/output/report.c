#include "src/output/report.h"

#include <inttypes.h>

static const char *const PHASE_NAMES[PHASE_COUNT] = {
    "input",      "startup", "outline", "setup",  "load",      "solve",  "estimate", "error",
    "quantities", "duals",   "plan",    "refine", "partition", "output", "caller"};

static status put(json_t *object, const char *key, json_t *value)
{
    return json_object_set_new(object, key, value) == 0 ? OK : OUT_OF_MEMORY;
}

status report_create(json_t **report)
{
    *report = json_pack("{si ss ss s{} sn s[] s[] s{} sn sn s[] s{} sn s[] s[]}", "format",
                        REPORT_FORMAT, "status", "running", "version", KLMG_VERSION, "options",
                        "runtime", "steps", "probes", "fluxes", "solution", "target", "goals",
                        "groups", "source", "lines", "meshing");
    return *report ? OK : OUT_OF_MEMORY;
}

json_t *report_steps(const json_t *report)
{
    return json_object_get(report, "steps");
}

void report_text(json_t *report, const char *key, const char *text)
{
    text ? json_object_set_new(report, key, json_text(text)) : json_object_del(report, key);
}

status report_warnings(json_t *report, const run_monitor *monitor)
{
    json_t *warnings = json_array();
    for (int w = 0; w < monitor->warning_count; w++)
        json_array_append_new(warnings, json_text(monitor->warning[w]));
    return put(report, "warnings", warnings);
}

status report_meshing(json_t *report, const mesh_input *input)
{
    json_t *calls = json_array();
    for (const meshing_call *call = input->call; call < input->call + input->call_count; call++)
        json_array_append_new(calls, json_pack("{si si si sf}", "macros", call->macros, "order",
                                               call->order, "mended", call->mended, "seconds",
                                               call->seconds));
    return put(report, "meshing", calls);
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

static json_t *seconds_json(const double by_phase[PHASE_COUNT])
{
    json_t *seconds = json_object();
    for (int p = 0; p < PHASE_COUNT; p++)
        json_object_set_new(seconds, PHASE_NAMES[p], json_real(by_phase[p]));
    return seconds;
}

status report_seconds(json_t *report, const phase_clock *clock, int k)
{
    if (k != ABSENT)
        TRY(put(json_array_get(report_steps(report), (size_t)k), "seconds",
                seconds_json(clock->of_step)));
    TRY(put(report, "phases", seconds_json(clock->of_run)));
    return put(report, "seconds", json_real(clock->since - clock->start));
}

static json_t *bounds_json(const paper_estimates *paper)
{
    json_t *bounds = json_array();
    for (int j = 0; j < paper->count; j++)
        json_array_append_new(bounds, json_measures(paper->bounds[j], 2));
    return bounds;
}

status report_step(json_t *report, const step_result *step)
{
    char checksum[17];
    snprintf(checksum, sizeof checksum, "%016" PRIx64, step->summary.checksum);
    /* clang-format off */
    json_t *entry = json_pack("{si si si si so so so so so so sb sb so so so so si so so sb sf ss so s{} sf}",
        "k", step->k,
        "level", step->level,
        "degree", step->degree,
        "macros", step->macros,
        "dofs", json_count(step->dofs),
        "error", json_measure(step->true_error),
        "estimate", json_measure(step->estimate),
        "ceiling", json_measure(step->ceiling),
        "goal_estimate", json_measure(step->goal_estimate),
        "target", json_measure(step->target),
        "asymptotic", step->asymptotic,
        "extrapolated", step->extrapolated,
        "eta", json_measures(step->paper.eta, step->paper.count),
        "theta", json_measures(step->paper.theta, step->paper.count),
        "bounds", bounds_json(&step->paper),
        "norm", json_measure(step->solution_norm),
        "cycles", step->cycles.cycles,
        "contraction", json_measure(step->cycles.contraction),
        "residual", json_measure(step->cycles.residual),
        "krylov", step->cycles.krylov,
        "imbalance", step->imbalance,
        "checksum", checksum,
        "tasks", tasks_json(&step->after, &step->before),
        "seconds",
        "idle", step->idle);
    /* clang-format on */
    json_object_set_new(report, "target", json_measure(step->target));
    if (!isnan(step->parallelism))
        json_object_set_new(report, "parallelism", json_measure(step->parallelism));
    json_array_remove(report_steps(report), (size_t)step->k);
    return json_array_append_new(report_steps(report), entry) == 0 ? OK : OUT_OF_MEMORY;
}

static json_t *quantity_json(quantity measured)
{
    return json_pack("{so so so}", "value", json_measure(measured.value), "estimate",
                     json_measure(measured.error), "geometry", json_measure(measured.geometry));
}

static json_t *with_side(json_t *flux, const macro_mesh *mesh, flux_side from)
{
    if (from.kind)
        json_object_set_new(
            flux, "from",
            from.kind == SIDE_OF_GROUP ? json_text(mesh->group[from.index].name)
            : from.kind >= SIDE_BELOW
                ? json_sprintf("%c%c", "-+"[from.kind == SIDE_ABOVE], "xyz"[from.index])
                : json_string(from.kind == SIDE_INSIDE ? "inside" : "outside"));
    return flux;
}

static json_t *probes_json(const solver_options *options, const quantity *measured)
{
    json_t *probes = json_array();
    for (const setting *given = options->setting; given < options->setting + options->setting_count;
         given++) {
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
        const json_t *namesake = json_object_get(fluxes, mesh->group[g].name),
                     *bar = json_object_get(namesake, "estimate");
        const quantity sum = {
            measured[g].value + json_number_value(json_object_get(namesake, "value")),
            measured[g].error + (json_is_null(bar) ? NAN : json_number_value(bar)),
            measured[g].geometry + json_number_value(json_object_get(namesake, "geometry"))};
        if (!isnan(sum.value))
            json_object_set_new(fluxes, mesh->group[g].name,
                                with_side(quantity_json(sum), mesh, measured[g].from));
    }
    return fluxes;
}

static group_result merged(group_result a, group_result b)
{
    const double size = a.size + b.size, share = b.size / size;
    return (group_result){size,
                          fmin(a.least, b.least),
                          fmax(a.greatest, b.greatest),
                          {a.mean.value + share * (b.mean.value - a.mean.value),
                           fmax(a.mean.error, b.mean.error),
                           fmax(a.mean.geometry, b.mean.geometry)},
                          a.power + b.power,
                          {outer_extreme(a.extreme[0], b.extreme[0], 0),
                           outer_extreme(a.extreme[1], b.extreme[1], 1)}};
}

static json_t *with_extremes(json_t *owner, const extreme_value extreme[2], int dim)
{
    static const char *const KEYS[2][3] = {{"min", "min_estimate", "min_point"},
                                           {"max", "max_estimate", "max_point"}};
    for (int side = 0; side < 2 && !isnan(extreme[side].found.value); side++) {
        json_object_set_new(owner, KEYS[side][0], json_measure(extreme[side].found.value));
        json_object_set_new(owner, KEYS[side][1], json_measure(extreme[side].found.error));
        json_object_set_new(owner, KEYS[side][2], json_measures(extreme[side].at.x, dim));
    }
    return owner;
}

static json_t *gradient_json(largest_gradient found, int dim)
{
    return json_pack("{so so so so sb}", "value", json_measure(found.value), "estimate",
                     json_measure(found.error), "geometry", json_measure(found.geometry), "point",
                     found.value > 0 ? json_measures(found.at.x, dim) : json_null(), "singular",
                     found.singular);
}

static void add_gradients(json_t *report, const macro_mesh *mesh, const largest_gradient *steepest,
                          int dim)
{
    for (int g = 0; g <= mesh->group_count; g++) {
        json_t *owner = g == mesh->group_count ? report
                                               : json_object_get(json_object_get(report, "groups"),
                                                                 mesh->group[g].name);
        const json_t *namesake =
            owner == report ? NULL : json_object_get(json_object_get(owner, "gradient"), "value");
        if (owner && (g == mesh->group_count || mesh->group[g].dim == mesh->dim) &&
            steepest[g].value >= json_number_value(namesake))
            json_object_set_new(owner, "gradient", gradient_json(steepest[g], dim));
    }
}

/* Of groups with one name, those of the highest dimension count. */
static status put_groups(json_t *report, const macro_mesh *mesh, const group_result *measured,
                         int dim)
{
    SCOPED_POOL(scratch);
    json_auto_t *last = json_object(), *groups = json_object();
    group_result *sum;
    NEW(&scratch, sum, mesh->group_count);
    for (int g = 0; g < mesh->group_count; g++) {
        const json_t *namesake = json_object_get(last, mesh->group[g].name);
        const json_int_t other = json_integer_value(namesake);
        if (!(measured[g].size > 0) || (namesake && mesh->group[other].dim > mesh->group[g].dim))
            continue;
        sum[g] = namesake && mesh->group[other].dim == mesh->group[g].dim
                     ? merged(sum[other], measured[g])
                     : measured[g];
        json_object_set_new(last, mesh->group[g].name, json_integer(g));
        json_t *own = json_pack("{so so so so}", "size", json_measure(sum[g].size), "min",
                                json_measure(sum[g].least), "max", json_measure(sum[g].greatest),
                                "mean", quantity_json(sum[g].mean)),
               *flux = json_object_get(json_object_get(report, "fluxes"), mesh->group[g].name);
        for (int owner = 0; owner < 2 && sum[g].power != 0; owner++)
            json_object_set_new(owner ? flux : own, "power", json_measure(sum[g].power));
        json_object_set_new(groups, mesh->group[g].name, with_extremes(own, sum[g].extreme, dim));
    }
    return put(report, "groups", json_incref(groups));
}

static json_t *goals_json(const final_result *result, const macro_mesh *mesh, int dim)
{
    json_t *goals = json_array();
    for (const goal_result *own = result->goals; own < result->goals + result->goal_count; own++) {
        json_t *goal = with_side(quantity_json(own->found), mesh, own->found.from);
        if (own->has_place)
            json_object_set_new(goal, "point", json_measures(own->at.x, dim));
        json_object_set_new(goal, "name", json_text(own->name));
        json_object_set_new(goal, "target", json_measure(own->target));
        json_object_set_new(goal, "met", json_boolean(own->state == GOAL_MET));
        json_array_append_new(goals, goal);
    }
    return goals;
}

static json_t *matrix_json(const final_result *result, bool is_judged)
{
    const int count = result->terminal_count;
    json_t *names = json_array(), *rows[3] = {json_array(), json_array(), json_array()};
    bool met = true;
    for (int i = 0; i < count; i++) {
        json_array_append_new(names, json_text(result->terminal[i].name));
        met &= is_judged && result->goals[result->goal_count + i].state == GOAL_MET;
        for (int kind = 0; kind < 3; kind++) {
            json_t *row = json_array();
            for (int j = 0; j < count; j++) {
                const quantity own = result->matrix[i * count + j];
                json_array_append_new(
                    row, json_measure((double[]){own.value, own.error, own.geometry}[kind]));
            }
            json_array_append_new(rows[kind], row);
        }
    }
    return json_pack("{so so so so so}", "groups", names, "values", rows[0], "estimates", rows[1],
                     "geometry", rows[2], "met", is_judged ? json_boolean(met) : json_null());
}

/* The nodes' range, widened by what the groups have found between them. */
static json_t *solution_json(const final_result *result, int group_count)
{
    double range[2] = {result->summary.least, result->summary.greatest};
    for (int g = 0; g <= group_count; g++) {
        range[0] = fmin(range[0], result->groups[g].extreme[0].found.value);
        range[1] = fmax(range[1], result->groups[g].extreme[1].found.value);
    }
    return json_pack("{so so so}", "min", json_measure(range[0]), "max", json_measure(range[1]),
                     "mean", json_measure(result->summary.mean));
}

status report_quantities(json_t *report, const solver_options *options, const macro_mesh *mesh,
                         const final_result *result)
{
    const int dim = mesh->dim == 2 && !mesh_is_tilted(mesh) ? 2 : 3;
    const quantity ungrouped = result->fluxes[mesh->group_count];
    TRY(put(report, "probes", probes_json(options, result->probes)));
    TRY(put(report, "fluxes", fluxes_json(mesh, result->fluxes)));
    TRY(put_groups(report, mesh, result->groups, dim));
    TRY(put(report, "goals", goals_json(result, mesh, dim)));
    TRY(put(report, "matrix",
            result->terminal_count ? matrix_json(result, has_tolerance(options)) : json_null()));
    TRY(put(report, "source", json_measure(result->source)));
    TRY(put(report, "balance", json_measure(result->source + result->total_flux)));
    TRY(put(report, "ungrouped_flux",
            isnan(ungrouped.value) ? json_null() : quantity_json(ungrouped)));
    TRY(put(report, "solution", solution_json(result, mesh->group_count)));
    TRY(put(report, "extent", json_measure(mesh_extent(mesh))));
    add_gradients(report, mesh, result->steepest, dim);
    return put(report, "lines", profiles_json(&result->profiles));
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

status report_runtime(json_t *report, const runtime_result *runtime)
{
    const run_totals *totals = &runtime->totals;
    TRY(put(report, "runtime",
            json_pack("{si si si ss ss}", "ranks", runtime->ranks, "cpu_workers",
                      runtime->cpu_workers, "opencl_workers", runtime->opencl_workers, "scheduler",
                      runtime->scheduler, "simd", runtime->simd)));
    TRY(put(report, "workers", workers_json(runtime->workers, runtime->worker_count)));
    TRY(put(report, "operations", operations_json(&totals->all)));
    TRY(put(report, "devices",
            json_pack("{so so}", "launches", json_count(totals->all.launches), "update_share",
                      json_measure(totals->device_updates / totals->all.node_updates))));
    return put(report, "transfers",
               json_pack("{so so so so so so}", "to_devices", json_count(totals->bytes_to_devices),
                         "from_devices", json_count(totals->bytes_from_devices), "between_ranks",
                         json_count(totals->bytes_between_ranks), "messages",
                         json_count(totals->messages), "collectives",
                         json_count(totals->collectives.calls), "collective_bytes",
                         json_count(totals->collectives.bytes)));
}

status report_state(json_t *report, const char *state, const solver_options *in_force,
                    double peak_bytes)
{
    json_t *options = json_object();
    for (option_id id = 0; id < OPTION_COUNT; id++)
        json_object_set_new(options, option_description(id)->name, option_json(in_force, id));
    TRY(put(report, "options", options));
    TRY(put(report, "status", json_string(state)));
    return put(report, "peak_bytes", json_count(peak_bytes));
}