#include "src/solve/device_choice.h"

#include "src/solve/cycle.h"

/* On a rank: a solve that takes a core about a second, and the most for a trial. */
static const double LEAST_NODES = 2e7, TRIAL_NODES = 8e6;

/* A device's cycles must gain this much, since loads and results are copied too. */
static const double LEAST_GAIN = 1.5;

static double nodes_on_a_rank(const partitioned_mesh *domain, int level)
{
    return domain_nodes(domain, level) / domain->parts;
}

/* The ranks' worst. */
static device_verdict known_verdict(const device_question *question, const communicator *ranks)
{
    double verdict = question->options->calibrate
                         ? NOT_TRIED
                         : recall_verdict(question->domain->mesh.dim, ranks->node_size);
    comm_allreduce(ranks, COMM_MIN, &verdict, 1);
    return (device_verdict)verdict;
}

bool devices_may_pay(const device_question *question, const communicator *ranks)
{
    const partitioned_mesh *domain = question->domain;
    double present = nodes_on_a_rank(domain, question->finest) >= LEAST_NODES &&
                     devices_are_wanted(DEVICES_AUTO);
    comm_allreduce(ranks, COMM_MIN, &present, 1);
    if (present == 0 || question->options->calibrate)
        return present > 0;
    const device_verdict verdict = known_verdict(question, ranks);
    if (verdict == NOT_TRIED)
        monitor_message(question->monitor, KLMG_NOTE,
                        "this host may have a device that is faster than its cores; run once with "
                        "--calibrate to find out, and --devices auto will remember");
    return verdict == FASTER;
}

/* The first cycles compile the kernels and move the data. */
static status time_a_cycle(const device_question *question, task_runtime *runtime, int level,
                           double *seconds)
{
    SCOPED(operator_release) discrete_operator trial = {0};
    SCOPED(cycle_release) multigrid_cycle cycle = {0};
    SCOPED_VECTOR(u);
    SCOPED_VECTOR(b);
    TRY(operator_create(&trial, runtime, question->domain, question->problem,
                        (operator_settings){level, ABSENT}));
    TRY(cycle_create(&cycle, &trial, level, (int[]){ABSENT, ABSENT}));
    TRY(vector_create(trial.grid, level, level, &u));
    TRY(vector_create(trial.grid, level, level, &b));
    submit_zero(trial.grid, level, b);
    submit_zero(trial.grid, level, u);
    *seconds = INFINITY;
    for (int turn = 0; turn < 3; turn++) {
        const double start = wall_time();
        v_cycle(&cycle, level, u, b);
        TRY(grid_wait(trial.grid));
        *seconds = fmin(*seconds, wall_time() - start);
    }
    comm_allreduce(runtime->ranks, COMM_MAX, seconds, 1);
    return OK;
}

status try_devices(const device_question *question, task_runtime *runtime)
{
    const int devices = runtime->opencl_workers;
    double everywhere = devices > 0, on_devices = INFINITY, on_cpus;
    int level = question->finest;
    comm_allreduce(runtime->ranks, COMM_MIN, &everywhere, 1);
    if (everywhere > 0 && known_verdict(question, runtime->ranks) == FASTER)
        return OK;
    while (level > 1 && nodes_on_a_rank(question->domain, level) > TRIAL_NODES)
        level--;
    if (everywhere > 0 && time_a_cycle(question, runtime, level, &on_devices) != OK) {
        on_devices = INFINITY;
        runtime_forget_failure(runtime);
    }
    runtime->opencl_workers = 0;
    if (everywhere == 0)
        return OK;
    TRY(time_a_cycle(question, runtime, level, &on_cpus));
    const bool faster = LEAST_GAIN * on_devices < on_cpus;
    runtime->opencl_workers = faster ? devices : 0;
    if (runtime->ranks->node_rank == 0)
        store_verdict(question->domain->mesh.dim, runtime->ranks->node_size,
                      faster ? FASTER : SLOWER);
    monitor_message(
        question->monitor, KLMG_NOTE,
        "a trial cycle took %.2g s on the devices and %.2g s on the cores, so --devices "
        "auto uses the %s on this host; --calibrate tries again",
        on_devices, on_cpus, faster ? "devices" : "cores");
    return OK;
}
