/* The public functions. They check their arguments and the order of calls, and see to it that
 * numbers are read and written in the "C" locale. */
#include "src/expression/expression.h"
#include "src/solver.h"

#include <stdlib.h>
#include <string.h>

static const size_t LARGEST_CASE_FILE = 16 << 20;

static void restore_locale(const locale_t *callers)
{
    uselocale(*callers);
}

#define ENTER(solver)                                                                              \
    if (!(solver))                                                                                 \
        return (klmg_status)FAIL(BAD_INPUT, "%s: the solver is NULL", __func__);                   \
    __attribute__((cleanup(restore_locale), unused)) const locale_t callers_locale =               \
        uselocale((solver)->locale)

#define CHECK(condition, ...)                                                                      \
    do {                                                                                           \
        if (!(condition))                                                                          \
            return (klmg_status)FAIL(BAD_INPUT, __VA_ARGS__);                                      \
    } while (0)

#define CHECK_GIVEN(pointers) CHECK(pointers, "%s: an argument is NULL", __func__)
#define CHECK_MAY_CHANGE(solver)                                                                   \
    CHECK((solver)->state != BROKEN,                                                               \
          "%s: the problem cannot change after a failure; make a new solver", __func__)
#define CHECK_USABLE(solver)                                                                       \
    CHECK((solver)->state != BROKEN, "%s: an earlier call failed; make a new solver", __func__)
#define CHECK_SOLVED(solver)                                                                       \
    CHECK((solver)->state == SOLVED,                                                               \
          "%s: there is no solution on the current mesh; call klmg_solve first", __func__)
#define CHECK_UP_TO_DATE(solver)                                                                   \
    CHECK_SOLVED(solver);                                                                          \
    CHECK(!(solver)->is_changed,                                                                   \
          "%s: the problem has changed since the last solve; call klmg_solve first", __func__)

const char *klmg_version(void)
{
    return KLMG_VERSION;
}

const char *klmg_message(void)
{
    return failure_message();
}

const klmg_option *klmg_option_at(int index)
{
    return index >= 0 && index < OPTION_COUNT ? option_description((option_id)index) : NULL;
}

static status allocate_solver(klmg_solver **made)
{
    klmg_solver *solver = *made = calloc(1, sizeof *solver);
    if (!solver || !(solver->locale = newlocale(LC_ALL_MASK, "C", (locale_t)0)))
        return OUT_OF_MEMORY;
    solver->options = default_options();
    return report_create(&solver->report);
}

klmg_status klmg_create(const void *mpi_comm, klmg_solver **solver)
{
    CHECK_GIVEN(solver);
    communicator ranks;
    *solver = NULL;
    status outcome = comm_open(mpi_comm, &ranks);
    if (outcome == OK)
        outcome = comm_agree(&ranks, allocate_solver(solver));
    if (outcome == OK && *solver) {
        (*solver)->ranks = ranks;
        return KLMG_OK;
    }
    comm_close(&ranks);
    klmg_destroy(*solver);
    *solver = NULL;
    return (klmg_status)outcome;
}

void klmg_destroy(klmg_solver *solver)
{
    if (!solver)
        return;
    drop_operator(solver);
    runtime_stop(&solver->runtime);
    domain_release(&solver->domain);
    problem_release(&solver->problem);
    comm_close(&solver->ranks);
    json_decref(solver->report);
    pool_release(&solver->options.memory);
    pool_release(&solver->monitor.memory);
    pool_release(&solver->answers);
    if (solver->locale)
        freelocale(solver->locale);
    free(solver->text);
    free(solver);
}

int klmg_rank(const klmg_solver *solver)
{
    return solver ? solver->ranks.rank : 0;
}

void klmg_interrupt(klmg_solver *solver)
{
    if (solver)
        solver->stop = 1;
}

void klmg_observe(klmg_solver *solver, klmg_observer observer, void *context)
{
    if (!solver)
        return;
    solver->monitor.observer = observer;
    solver->monitor.context = context;
}

/* A mesh that is named after a solve is read, even under the same name, and ends one from arrays.
 */
static klmg_status note_change(klmg_solver *solver, int settings_before, status outcome)
{
    const solver_options *options = &solver->options;
    solver->is_changed |= outcome == OK || options->setting_count > settings_before;
    for (int s = settings_before; s < options->setting_count && options->is_running; s++) {
        if (options->setting[s].id != OPTION_MESH)
            continue;
        mesh_release(&solver->problem.input.given);
        solver->problem.input.key = 0;
    }
    return (klmg_status)outcome;
}

klmg_status klmg_set(klmg_solver *solver, const char *name, const char *value)
{
    ENTER(solver);
    CHECK_GIVEN(name);
    CHECK_MAY_CHANGE(solver);
    option_id id;
    const int before = solver->options.setting_count;
    const status found = find_option(name, &id);
    return note_change(solver, before,
                       found != OK ? found
                       : value     ? set_option(&solver->options, id, value, NULL, "")
                                   : unset_option(&solver->options, id));
}

klmg_status klmg_read_case(klmg_solver *solver, const char *path)
{
    ENTER(solver);
    CHECK_GIVEN(path);
    CHECK_MAY_CHANGE(solver);
    SCOPED_POOL(scratch);
    file_bytes bytes;
    const status read = comm_read_file(&solver->ranks, path, LARGEST_CASE_FILE, &scratch, &bytes);
    const int before = solver->options.setting_count;
    return note_change(solver, before,
                       read == OK
                           ? comm_agree(&solver->ranks, read_case_text(&solver->options, path,
                                                                       bytes.data, bytes.size))
                           : read);
}

static status add_function(elliptic_problem *problem, const char *name, klmg_function function,
                           void *context)
{
    for (int f = 0; f < problem->function_count; f++) {
        if (strcmp(problem->function[f].name, name) == 0) {
            problem->function[f] = (named_function){problem->function[f].name, function, context};
            return OK;
        }
    }
    char *kept;
    TRY(pool_print(&problem->function_memory, &kept, "%s", name));
    GROW(&problem->function_memory, problem->function, problem->function_count);
    problem->function[problem->function_count++] = (named_function){kept, function, context};
    return OK;
}

klmg_status klmg_define(klmg_solver *solver, const char *name, klmg_function function,
                        void *context)
{
    ENTER(solver);
    CHECK_GIVEN(name && function);
    CHECK_MAY_CHANGE(solver);
    CHECK(is_free_name(name),
          "klmg_define: '%s' is not a name of letters, digits and _ other than x, y, z and pi",
          name);
    solver->is_changed = true;
    return (klmg_status)add_function(&solver->problem, name, function, context);
}

klmg_status klmg_set_mesh(klmg_solver *solver, const klmg_mesh *mesh)
{
    return klmg_set_curved_mesh(solver, mesh, 1);
}

klmg_status klmg_set_curved_mesh(klmg_solver *solver, const klmg_mesh *mesh, int order)
{
    ENTER(solver);
    CHECK_MAY_CHANGE(solver);
    SCOPED(mesh_release) macro_mesh given = {0};
    const status outcome = comm_agree(
        &solver->ranks, solver->ranks.rank == 0 ? mesh_from_arrays(mesh, order, &given) : OK);
    if (outcome != OK)
        return (klmg_status)outcome;
    comm_broadcast_counts(&solver->ranks, &given);
    mesh_swap(&solver->problem.input.given, &given);
    solver->problem.input.key = 0;
    solver->is_changed = true;
    return KLMG_OK;
}

/* A run that the forecast keeps to its time needs no alarm, and one that this stops loses its last
 * step. So it is set a little late. */
static status start_timing(klmg_solver *solver)
{
    const double limit = solver->options.max_time, least_grace = 1, grace_share = 0.2;
    solver->timing = (time_plan){limit > 0 ? wall_time() + limit : 0, wall_time()};
    const double time = solver->timing.deadline + fmax(grace_share * limit, least_grace);
    return limit > 0 ? comm_agree(&solver->ranks, alarm_set(&solver->alarm, time, &solver->stop))
                     : OK;
}

static bool stop_timing(klmg_solver *solver, status outcome)
{
    double rang = alarm_cancel(&solver->alarm);
    if (solver->timing.deadline > 0)
        comm_allreduce(&solver->ranks, COMM_MAX, &rang, 1);
    solver->timing = (time_plan){0};
    return rang > 0 && outcome == INTERRUPTED;
}

/* A failure ends the solver's work, and its report says so. One before any work leaves an earlier
 * run's report alone. */
static klmg_status conclude(klmg_solver *solver, status outcome)
{
    enter_phase(&solver->clock, PHASE_CALLER);
    const bool is_late = stop_timing(solver, outcome);
    if (outcome == OK || outcome == TOLERANCE_NOT_MET)
        return (klmg_status)outcome;
    if (is_late) {
        report_text(solver->report, "stopped_by", "--max-time ran out");
        outcome = FAIL(TOLERANCE_NOT_MET, "--max-time %g ran out %s", solver->options.max_time,
                       json_is_object(json_object_get(solver->report, "solution"))
                           ? "during a step, so the results are those of the one before, and no "
                             "solution is written"
                           : "before the first result");
    }
    const char *state = is_late                  ? "tolerance-not-met"
                        : outcome == INTERRUPTED ? "interrupted"
                                                 : "failed";
    char message[MESSAGE_SIZE];
    snprintf(message, sizeof message, "%s", failure_message());
    report_text(solver->report, "message", message);
    report_text(solver->report, "status", state);
    if (solver->state != CONFIGURING)
        publish_report(solver, state);
    solver->state = BROKEN;
    return (klmg_status)FAIL(outcome, "%s", message);
}

static status begin(klmg_solver *solver)
{
    pool_release(&solver->answers);
    double is_changed = solver->is_changed;
    comm_allreduce(&solver->ranks, COMM_MAX, &is_changed, 1);
    if (solver->state != CONFIGURING && is_changed == 0)
        return OK;
    solver->is_changed = false;
    TRY(solver->state == CONFIGURING ? prepare_solver(solver) : prepare_after_change(solver));
    solver->options.is_running = true;
    if (!solver->options.dry_run) {
        TRY(start_runtime(solver));
        TRY(suit_mesh_to_tolerance(solver));
    }
    announce_mesh(solver);
    solver->state = MESHED;
    return OK;
}

static status begin_in_time(klmg_solver *solver)
{
    TRY(start_timing(solver));
    return begin(solver);
}

klmg_status klmg_run(klmg_solver *solver)
{
    ENTER(solver);
    CHECK_USABLE(solver);
    const status begun = begin_in_time(solver);
    return conclude(solver, begun == OK ? run_solver(solver) : begun);
}

#define CHECK_MAY_SOLVE(solver)                                                                    \
    CHECK_USABLE(solver);                                                                          \
    CHECK(!(solver)->options.dry_run, "%s: only klmg_run goes with the option dry-run", __func__)

klmg_status klmg_solve(klmg_solver *solver)
{
    ENTER(solver);
    CHECK_MAY_SOLVE(solver);
    const status begun = begin_in_time(solver);
    return conclude(solver, begun == OK ? solve_step(solver, solver->adaptation.finest) : begun);
}

static status give_estimate(klmg_solver *solver, klmg_estimate_result *result)
{
    const error_estimate *errors = &solver->estimate;
    const int count = solver->domain.whole.element_count;
    double *indicators = NULL;
    if (has_indicators(errors, solver->options.indicator)) {
        NEW_ON_ALL(&solver->ranks, &solver->answers, indicators, count);
        squared_indicators(errors, solver->options.indicator, indicators);
        for (int e = 0; e < errors->count; e++)
            indicators[e] = sqrt(indicators[e]);
        comm_broadcast(&solver->ranks, indicators, (size_t)count * sizeof *indicators);
    }
    *result = (klmg_estimate_result){errors->error, errors->asymptotic, count, indicators};
    return OK;
}

klmg_status klmg_estimate(klmg_solver *solver, klmg_estimate_result *result)
{
    ENTER(solver);
    CHECK_GIVEN(result);
    CHECK_UP_TO_DATE(solver);
    return (klmg_status)give_estimate(solver, result);
}

klmg_status klmg_get_mesh(klmg_solver *solver, klmg_mesh *mesh)
{
    ENTER(solver);
    CHECK_GIVEN(mesh);
    CHECK_USABLE(solver);
    const status begun = solver->state == CONFIGURING || solver->is_changed ? begin(solver) : OK;
    return conclude(solver, begun == OK ? mesh_to_arrays(&solver->domain.mesh, &solver->ranks,
                                                         &solver->answers, mesh)
                                        : begun);
}

klmg_status klmg_refine(klmg_solver *solver, const int *marks)
{
    ENTER(solver);
    CHECK_MAY_SOLVE(solver);
    if (!marks) {
        CHECK_UP_TO_DATE(solver);
        CHECK(has_indicators(&solver->estimate, solver->options.indicator),
              "klmg_refine: level 0 gives no indicators to mark by");
    }
    const char *limit = NULL;
    status outcome = begin(solver);
    if (outcome == OK)
        outcome = refine_step(solver, marks, &limit);
    enter_phase(&solver->clock, PHASE_CALLER);
    CHECK(outcome != OK || !limit, "klmg_refine: the mesh is unchanged, because %s", limit);
    return conclude(solver, outcome);
}

klmg_status klmg_finish(klmg_solver *solver)
{
    ENTER(solver);
    CHECK_UP_TO_DATE(solver);
    status outcome = publish_checkpoint(solver);
    if (outcome == OK)
        outcome = publish_results(solver);
    return conclude(solver, outcome == OK ? publish_report(solver, "done") : outcome);
}

static status give_values(klmg_solver *solver, int count, const double *points, double *values,
                          double *gradients)
{
    SCOPED_POOL(scratch);
    point_value *found;
    NEW_ON_ALL(&solver->ranks, &scratch, found, count);
    TRY(evaluate_at(&solver->estimate.best, count, (const point *)points, found));
    for (ptrdiff_t i = 0; i < count; i++) {
        if (values)
            values[i] = found[i].value;
        if (gradients)
            COPY(gradients + 3 * i, found[i].gradient.x, 3);
    }
    return OK;
}

klmg_status klmg_evaluate(klmg_solver *solver, int count, const double *points, double *values,
                          double *gradients)
{
    ENTER(solver);
    CHECK(count >= 0 && count <= INT32_MAX / 4 && (points || count == 0),
          "klmg_evaluate: the points are missing, or their count is out of range");
    CHECK_SOLVED(solver);
    enter_phase(&solver->clock, PHASE_QUANTITIES);
    const status outcome = give_values(solver, count, points, values, gradients);
    enter_phase(&solver->clock, PHASE_CALLER);
    return (klmg_status)outcome;
}

static status give_json(klmg_solver *solver, const json_t *value, const char **json)
{
    free(solver->text);
    *json = solver->text = json_dumps(value, JSON_INDENT(1));
    return solver->text ? OK : OUT_OF_MEMORY;
}

klmg_status klmg_report(klmg_solver *solver, const char **json)
{
    ENTER(solver);
    CHECK_GIVEN(json);
    const status listed = report_warnings(solver->report, &solver->monitor);
    return (klmg_status)(listed == OK ? give_json(solver, solver->report, json) : listed);
}

klmg_status klmg_report_number(klmg_solver *solver, const char *path, double *value)
{
    ENTER(solver);
    CHECK_GIVEN(path && value);
    const json_t *found = json_find(solver->report, path);
    CHECK(json_is_number(found) || json_is_boolean(found) || json_is_null(found),
          "the report has no number at '%s'", path);
    *value = json_is_null(found) ? NAN : json_is_true(found) ? 1 : json_number_value(found);
    return KLMG_OK;
}

static klmg_status describe(klmg_solver *solver, status (*make)(klmg_solver *, json_t **),
                            const char **json)
{
    ENTER(solver);
    CHECK_GIVEN(json);
    json_auto_t *description = NULL;
    const status made = make(solver, &description);
    return (klmg_status)(made == OK ? give_json(solver, description, json) : made);
}

klmg_status klmg_describe_mesh(klmg_solver *solver, const char **json)
{
    return describe(solver, describe_input, json);
}

klmg_status klmg_draw_mesh(klmg_solver *solver, const char *path)
{
    ENTER(solver);
    CHECK_GIVEN(path);
    return (klmg_status)draw_input(solver, path);
}

klmg_status klmg_describe_ranks(klmg_solver *solver, const char **json)
{
    return describe(solver, describe_ranks, json);
}
