/* Everything before the first solve. A job that is going to fail should fail here. */
#include "mesh/input/plate.h"
#include "mesh/outline/outline.h"
#include "mesh/renumber.h"
#include "src/output/checkpoint.h"
#include "src/output/picture.h"
#include "src/output/vtu.h"
#include "src/problem/mesh_faults.h"
#include "src/solve/device_choice.h"
#include "src/solver.h"
#include "tasks/ranks/launcher.h"

static status check_outputs(const klmg_solver *solver)
{
    const solver_options *options = &solver->options;
    const struct {
        option_id id;
        bool written;
        const char *path;
    } files[] = {{OPTION_REPORT, true, options->report},
                 {OPTION_MESH_OUT, true, options->mesh_out},
                 {OPTION_TRACE, true, options->trace},
                 {OPTION_OUTPUT, true, options->output},
                 {OPTION_LINE_OUTPUT, true, options->line_output},
                 {OPTION_PICTURE, true, options->picture},
                 {OPTION_CHECKPOINT, true, options->checkpoint},
                 {OPTION_MESH, false, options->mesh},
                 {OPTION_RESTART, false, options->restart}};
    for (int f = 0; files[f].written; f++) {
        const char *origin = origin_of(options, files[f].id);
        if (!files[f].path)
            continue;
        for (int other = f + 1; other < LENGTH(files); other++)
            if (is_same_file(files[f].path, files[other].path) &&
                !(files[f].id == OPTION_CHECKPOINT && files[other].id == OPTION_RESTART))
                return FAIL(BAD_INPUT, "%s: it would overwrite %s, the file of %s", origin,
                            files[f].path, origin_of(options, files[other].id));
        for (int c = 0; c < options->case_file_count; c++)
            if (is_same_file(files[f].path, options->case_file[c]))
                return FAIL(BAD_INPUT, "%s: it would overwrite %s, the case file", origin,
                            files[f].path);
        for (int s = 0; s < options->setting_count; s++)
            if (options->setting[s].id == OPTION_TABLE &&
                is_same_file(files[f].path, options->setting[s].expression))
                return FAIL(BAD_INPUT, "%s: it would overwrite %s, the file of %s", origin,
                            files[f].path, options->setting[s].origin);
        const status outcome = files[f].id == OPTION_OUTPUT
                                   ? check_vtu_writable(options->output, &solver->ranks)
                               : solver->ranks.rank != 0       ? OK
                               : files[f].id == OPTION_PICTURE ? check_picture(files[f].path)
                                                               : check_writable(files[f].path);
        if (outcome != OK)
            return FAIL(outcome, "%s: %s", origin, failure_message());
    }
    return OK;
}

static status check_level_fits(const klmg_solver *solver, mesh_size size, int level)
{
    const solver_options *options = &solver->options;
    return check_fits(&solver->budget, size, level,
                      options->levels == ABSENT ? "--levels" : origin_of(options, OPTION_LEVELS));
}

/* Factors that do not fit give way to multigrid. */
status check_domain_fits(const klmg_solver *solver)
{
    return domain_is_polynomial(&solver->domain)
               ? OK
               : check_level_fits(solver, size_of_domain(&solver->domain),
                                  solver->adaptation.finest);
}

/* A plan may be for another machine, but even that must hold the mesh on this one. */
static status check_mesh_fits(const klmg_solver *solver, int dim, int elements, bool solving)
{
    const solver_options *options = &solver->options;
    const mesh_size size = {dim, elements, (elements - 1) / solver->ranks.size + 1};
    if (elements == 0)
        return OK;
    if (!solving)
        return check_room_for_mesh(&solver->ranks, elements);
    return check_level_fits(solver, size, options->levels == ABSENT ? 0 : options->levels);
}

mesh_request mesh_request_of(klmg_solver *solver)
{
    return (mesh_request){&solver->options, &solver->monitor, &solver->stop};
}

status read_input_mesh(klmg_solver *solver, const json_t *saved, bool solving)
{
    SCOPED(mesh_release) macro_mesh stored = {0};
    const solver_options *options = &solver->options;
    const communicator *ranks = &solver->ranks;
    const macro_mesh *mesh = &solver->problem.mesh;
    mesh_request request = mesh_request_of(solver);
    TRY(find_budget(options, ranks, &solver->budget));
    if (!solver->problem.input.given.element_count && options->mesh &&
        mesh_is_builtin(options->mesh)) {
        int dim = 0;
        const int elements = mesh_builtin_size(options->mesh, &dim);
        TRY(check_mesh_fits(solver, dim, elements, solving));
    }
    TRY(comm_agree(ranks, ranks->rank == 0 ? adopt_mesh(options, saved, &stored) : OK));
    request.stored = stored.element_count ? &stored : NULL;
    TRY(problem_read_mesh(&solver->problem, &request, ranks));
    return check_mesh_fits(solver, mesh->dim, mesh->element_count, solving);
}

static status resume(klmg_solver *solver, const json_t *saved)
{
    const solver_options *options = &solver->options;
    adaptation_state *adaptation = &solver->adaptation;
    const adaptation_numbers numbers = name_numbers(adaptation);
    const checkpoint_state state = {.input = solver->ranks.rank == 0 ? &solver->problem.mesh : NULL,
                                    .source = solver->problem.input.source,
                                    .tables = solver->problem.table_hash,
                                    .forest = &solver->domain.forest,
                                    .steps = report_steps(solver->report),
                                    .adaptation = numbers.number};
    TRY(adopt_state(options, saved, &state));
    if (!is_plausible(adaptation, solver->problem.mesh.dim, json_array_size(state.steps)))
        return checkpoint_is_damaged(options);
    if (options->levels != ABSENT && options->levels != adaptation->finest)
        return FAIL(BAD_INPUT,
                    "%s: the checkpoint is from another method: its --levels is %d, not %d",
                    options->restart, adaptation->finest, options->levels);
    adaptation->finest_is_free &= options->levels == ABSENT;
    return OK;
}

static status replace_plate(macro_mesh *mesh, int *new_count)
{
    macro_mesh mended = {0};
    TRY(mend_plate(mesh, &mended));
    *new_count = mended.element_count;
    if (!mended.element_count)
        return OK;
    mended.is_measured = mesh->is_measured;
    mended.faults.mended = mesh->faults.mended;
    mesh_release(mesh);
    *mesh = mended;
    return OK;
}

/* Only a run that leaves the levels to us leaves us the mesh too. A resumed one keeps its own. */
static bool keeps_mesh(const klmg_solver *solver, const json_t *saved)
{
    const solver_options *options = &solver->options;
    return saved ? checkpoint_is_of(saved, &solver->problem.mesh)
                 : !has_tolerance(options) || options->levels != ABSENT ||
                       options->max_macros != ABSENT;
}

static status mend_mesh(klmg_solver *solver, const json_t *saved, int *new_count)
{
    enum { ELEMENTS_IN_CACHE = 20000 };
    macro_mesh *mesh = &solver->problem.mesh;
    const char *name = solver->problem.mesh_name;
    if (keeps_mesh(solver, saved))
        return OK;
    TRY(replace_plate(mesh, new_count));
    const bool is_from_file = name && !mesh_is_builtin(name) && !*new_count;
    return is_from_file && mesh->element_count > ELEMENTS_IN_CACHE ? mesh_renumber(mesh) : OK;
}

static status share_mended_mesh(klmg_solver *solver, const json_t *saved)
{
    const communicator *ranks = &solver->ranks;
    int counts[2] = {solver->problem.mesh.element_count};
    TRY(comm_agree(ranks, ranks->rank == 0 ? mend_mesh(solver, saved, &counts[1]) : OK));
    FROM_ROOT(ranks, counts);
    if (counts[1])
        monitor_message(
            &solver->monitor, KLMG_NOTE,
            "this plate's %d elements include flat ones, so it is solved on %d that are "
            "extruded from one of its sides; --levels keeps the mesh as it is",
            counts[0], counts[1]);
    return comm_broadcast_mesh(ranks, &solver->problem.mesh);
}

/* What takes the elements' true shapes. */
static status survey_problem(elliptic_problem *problem, const communicator *ranks,
                             run_monitor *monitor)
{
    TRY(comm_agree(ranks, ranks->rank == 0 ? check_signs(problem) : OK));
    TRY(fix_stiff_robins(problem, ranks, monitor));
    TRY(comm_agree(ranks, ranks->rank == 0 ? find_unlocking_level(problem) : OK));
    if (ranks->rank == 0) {
        problem->outline_uncertainty = outline_uncertainty(&problem->mesh);
        problem->outline_turn = problem->mesh.move_count ? outline_turn(&problem->mesh) : 0;
    }
    FROM_ROOT(ranks, problem->unlocking_level);
    FROM_ROOT(ranks, problem->outline_uncertainty);
    FROM_ROOT(ranks, problem->outline_turn);
    return OK;
}

static status read_problem(klmg_solver *solver, const json_t *saved)
{
    const communicator *ranks = &solver->ranks;
    elliptic_problem *problem = &solver->problem;
    if (problem->input.is_new)
        TRY(share_mended_mesh(solver, saved));
    if (solver->options.dry_run)
        TRY(comm_broadcast_curves(ranks, &problem->mesh));
    problem->input.is_pinned = saved && ranks->rank == 0 && checkpoint_is_of(saved, &problem->mesh);
    FROM_ROOT(ranks, problem->input.is_pinned);
    TRY(read_tables(problem, &solver->options, ranks, &solver->monitor));
    TRY(comm_agree(ranks, problem_read_data(problem, &solver->options, &solver->monitor)));
    TRY(survey_problem(problem, ranks, &solver->monitor));
    TRY(comm_agree(ranks, settle_options(&solver->options, problem)));
    TRY(comm_agree(ranks, read_goals(problem, &solver->options)));
    return probe_points(&solver->options, problem, ranks, &problem->memory, &solver->probes,
                        &solver->probe_count);
}

static status make_first_mesh(klmg_solver *solver, const json_t *saved)
{
    const solver_options *options = &solver->options;
    if (saved)
        TRY(resume(solver, saved));
    /* A plan may be for any number of ranks, so each makes all of it. */
    if (solver->ranks.rank != 0 && !options->dry_run)
        return OK;
    TRY(forest_mesh(&solver->problem.mesh, &solver->domain.forest, &solver->domain.mesh));
    TRY(domain_partition(
        &solver->domain, &solver->problem,
        options->ranks == ABSENT ? solver->ranks.size : options->ranks,
        saved && !plans_polynomials(&solver->adaptation)
            ? (degree_range){0}
            : first_degrees(&solver->problem.mesh, &solver->domain.mesh, wanted_degrees(options))));
    if (saved && plans_polynomials(&solver->adaptation) && !domain_is_polynomial(&solver->domain))
        turn_to_multigrid(&solver->adaptation, &solver->domain.mesh,
                          solver->problem.unlocking_level);
    return OK;
}

static uint64_t key_of_domain(const klmg_solver *solver)
{
    return domain_key(&solver->problem) + (uint64_t)wanted_degrees(&solver->options).count;
}

/* The operator may go on using the old data. */
static void forget_data(klmg_solver *solver)
{
    elliptic_problem *problem = &solver->problem;
    if (solver->op.grid && !solver->operator_data.last)
        solver->operator_data = problem->memory;
    else
        pool_release(&problem->memory);
    problem->mesh.tensor_count = 0;
    *problem = (elliptic_problem){.mesh = problem->mesh,
                                  .mesh_name = problem->mesh_name,
                                  .input = problem->input,
                                  .function_memory = problem->function_memory,
                                  .function_count = problem->function_count,
                                  .function = problem->function};
    solver->outline = (outline_error){0};
}

static status make_domain(klmg_solver *solver, const json_t *saved)
{
    drop_operator(solver);
    domain_release(&solver->domain);
    solver->domain_key = key_of_domain(solver);
    solver->problem.input.is_new = false;
    TRY(comm_agree(&solver->ranks, make_first_mesh(solver, saved)));
    return solver->options.dry_run
               ? comm_agree(&solver->ranks, domain_finish(&solver->domain, &solver->problem))
               : domain_share(&solver->domain, &solver->problem, &solver->ranks);
}

status prepare_on_mesh(klmg_solver *solver, const json_t *saved)
{
    forget_data(solver);
    TRY(read_problem(solver, saved));
    if (solver->problem.input.is_new || key_of_domain(solver) != solver->domain_key)
        TRY(make_domain(solver, saved));
    add_demands(&solver->options, &solver->problem, &solver->budget);
    if (!saved && solver->ranks.rank == 0)
        solver->adaptation = plan_adaptation(
            &solver->options, &solver->budget, &solver->domain, solver->problem.unlocking_level,
            solver->op.grid && solver->op.extrapolating == needs_extrapolation(&solver->options)
                ? solver->op.finest
                : ABSENT);
    FROM_ROOT(&solver->ranks, solver->adaptation);
    if (!solver->options.dry_run || solver->adaptation.finest > max_level(solver->problem.mesh.dim))
        TRY(check_domain_fits(solver));
    return check_levels(&solver->adaptation, &solver->options);
}

status prepare_solver(klmg_solver *solver)
{
    json_auto_t *saved = NULL;
    solver->clock = start_clock();
    TRY(load_checkpoint(&solver->options, &solver->ranks, &solver->monitor, &saved));
    solver->is_resumed = saved != NULL;
    if (saved)
        TRY(comm_agree(
            &solver->ranks,
            adopt_options(&solver->options, solver->problem.input.given.element_count > 0, saved)));
    TRY(comm_agree(&solver->ranks, check_outputs(solver)));
    TRY(read_input_mesh(solver, saved, !solver->options.dry_run));
    return prepare_on_mesh(solver, saved);
}

status prepare_after_change(klmg_solver *solver)
{
    json_t *report = NULL;
    solver->clock = start_clock();
    solver->is_resumed = solver->has_step = false;
    drop_solution(solver);
    /* A failure from here on must leave the files alone, which may not be ours to write. */
    solver->state = CONFIGURING;
    monitor_forget(&solver->monitor);
    TRY(comm_agree(&solver->ranks, report_create(&report)));
    json_decref(solver->report);
    solver->report = report;
    TRY(comm_agree(&solver->ranks, reread_options(&solver->options)));
    TRY(comm_agree(&solver->ranks, check_outputs(solver)));
    TRY(read_input_mesh(solver, NULL, !solver->options.dry_run));
    return prepare_on_mesh(solver, NULL);
}

void announce_mesh(klmg_solver *solver)
{
    warn_of_mesh_faults(&solver->problem.mesh, &solver->monitor);
    if (solver->problem.shows_first_column)
        monitor_message(&solver->monitor, KLMG_NOTE,
                        "all data are zero, so the results beside the matrix have %s at 1",
                        solver->problem.terminal->name);
    if (solver->is_resumed)
        monitor_message(&solver->monitor, KLMG_NOTE, "resuming at step %d from %s",
                        solver->adaptation.k, solver->options.restart);
    else if (solver->options.levels == ABSENT && !solver->adaptation.finest_is_free)
        monitor_message(&solver->monitor, KLMG_NOTE,
                        "using --levels %d for this mesh of %d elements", solver->adaptation.finest,
                        solver->problem.mesh.element_count);
}

static void warn_of_idle_cores(klmg_solver *solver)
{
    const task_runtime *runtime = &solver->runtime;
    const bool limited = runtime->cpu_workers == runtime->worker_limit &&
                         runtime->place.cores > runtime->worker_count;
    double sums[] = {limited ? runtime->place.cores - runtime->worker_count : 0,
                     limited ? ceil((double)runtime->place.cores / runtime->worker_limit) : 1};
    comm_allreduce(&solver->ranks, COMM_SUM, sums, 2);
    if (sums[0] > 0)
        monitor_message(
            &solver->monitor, KLMG_WARNING,
            "this StarPU is built for %d CPU workers in a process, which leaves %.0f cores idle; "
            "%.0f MPI ranks would use them",
            runtime->worker_limit, sums[0], sums[1]);
}

static void warn_of_copies(klmg_solver *solver)
{
    const int tasks = solver->ranks.size == 1 ? unjoined_tasks() : 0;
    if (tasks > 1)
        monitor_message(&solver->monitor, KLMG_WARNING,
                        "srun started %d tasks without MPI, so each solves alone; if they are to "
                        "share one problem, add --mpi=pmix",
                        tasks);
}

static void warn_of_path(klmg_solver *solver, int wanted)
{
    const task_runtime *runtime = &solver->runtime;
    if (wanted > (int)runtime->offered_path)
        monitor_message(&solver->monitor, KLMG_NOTE,
                        "the checkpoint was made with %s, and this run has only %s, so the last "
                        "bits may differ",
                        PATH_NAMES[wanted], PATH_NAMES[runtime->offered_path]);
    if (runtime->path < runtime->offered_path)
        monitor_message(&solver->monitor, KLMG_WARNING,
                        "the %s kernels disagree with the portable ones here, so this run uses the "
                        "%s ones; suspect the compiler or libmvec",
                        PATH_NAMES[runtime->offered_path], PATH_NAMES[runtime->path]);
}

static void warn_of_devices(klmg_solver *solver, device_choice sought)
{
    const task_runtime *runtime = &solver->runtime;
    run_monitor *monitor = &solver->monitor;
    if (runtime->devices_without_doubles)
        monitor_message(monitor, KLMG_NOTE,
                        "passing over %d OpenCL devices without double precision",
                        runtime->devices_without_doubles);
    double disagree = runtime->devices_disagree;
    comm_allreduce(&solver->ranks, COMM_MAX, &disagree, 1);
    if (disagree > 0) {
        monitor_message(monitor, KLMG_WARNING,
                        "an OpenCL device disagrees with the portable kernels, so its rank uses "
                        "only CPUs; suspect the driver");
        return;
    }
    if (sought == DEVICES_ALL && !runtime->opencl_workers)
        monitor_message(monitor, KLMG_WARNING,
                        "--devices all: there is no usable OpenCL device, so only CPUs run");
    if (solver->options.devices != DEVICES_CPU && undrivable_gpus())
        monitor_message(
            monitor, KLMG_WARNING,
            "this StarPU is built for %s, but klmg's kernels need OpenCL in both, so only CPUs run",
            undrivable_gpus());
    else if (sought == DEVICES_AUTO && !runtime->opencl_workers && node_has_gpu())
        monitor_message(monitor, KLMG_NOTE,
                        "this node has a GPU that StarPU cannot drive, so only CPUs run; it needs "
                        "an OpenCL driver with double precision");
}

status start_runtime(klmg_solver *solver)
{
    const solver_options *options = &solver->options;
    if (solver->runtime.running)
        return OK;
    enter_phase(&solver->clock, PHASE_STARTUP);
    const device_question question = {&solver->problem, options, &solver->domain,
                                      solver->adaptation.finest, &solver->monitor};
    /* Without a mesh, the devices are only to be listed. */
    const bool choosing = options->devices == DEVICES_AUTO && solver->domain.parts,
               spared = choosing && !devices_may_pay(&question, &solver->ranks);
    const runtime_settings settings = {.scheduler = options->sched,
                                       .workers = options->workers,
                                       .path = options->simd ? PATH_COUNT - options->simd : ABSENT,
                                       .may_narrow = options->simd_is_resumed,
                                       .devices =
                                           spared ? DEVICES_CPU : (device_choice)options->devices,
                                       .tracing = options->trace != NULL,
                                       .calibrating = options->calibrate,
                                       .stop = &solver->stop};
    status outcome = runtime_start(&solver->runtime, &solver->ranks, &settings);
    if (outcome == OK) {
        warn_of_devices(solver, settings.devices);
        warn_of_idle_cores(solver);
        warn_of_copies(solver);
        warn_of_path(solver, settings.path);
    }
    if (outcome == OK && choosing && !spared)
        outcome = try_devices(&question, &solver->runtime);
    if (outcome != OK)
        runtime_stop(&solver->runtime);
    return outcome;
}
