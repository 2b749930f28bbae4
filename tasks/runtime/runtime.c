#include "tasks/runtime/insert.h"

#include "base/signals.h"
#include "codelets/cpu/path_check.h"
#include "codelets/opencl/launch.h"
#include "tasks/runtime/device_share.h"
#include "tasks/runtime/environment.h"
#include "tasks/runtime/memory_limit.h"
#include "tasks/runtime/messages.h"

#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static struct {
    int users;
    bool started_here, calibrating, has_buckets, crowded;
    int idle_hook;
} process;

/* Idle workers spin; this lets the submitting thread, MPI's and other ranks have the core. */
static unsigned yield_when_idle(void *unused)
{
    /* A thread that only yields still takes its turns among too many, and uses up a quota. */
    process.crowded ? nanosleep(&(struct timespec){0, 20000}, NULL) : sched_yield();
    return 1;
}

static void bind_worker(void *place)
{
    int ids[STARPU_NMAXWORKERS];
    const unsigned count =
        starpu_worker_get_ids_by_type(STARPU_CPU_WORKER, ids, STARPU_NMAXWORKERS);
    for (unsigned n = 0; n < count; n++)
        if (ids[n] == starpu_worker_get_id())
            placement_bind(place, (int)n, (int)count);
}

static void do_nothing(void *unused)
{
}

/* A model may begin to calibrate while one of its tasks runs. StarPU then times that task from the
 * worker's last timed start. If that was before a restart, which moves the clock's origin, the time
 * can be negative, and StarPU aborts. */
static void time_a_task_on_each_worker(void)
{
    if (starpu_profiling_status_get() == STARPU_PROFILING_ENABLE)
        return;
    starpu_profiling_status_set(STARPU_PROFILING_ENABLE);
    starpu_execute_on_each_worker(do_nothing, NULL, STARPU_CPU | STARPU_OPENCL);
    starpu_profiling_status_set(STARPU_PROFILING_DISABLE);
}

static status count_workers(int cores, int asked, int *workers)
{
    const char *name = getenv("STARPU_NCPU") ? "STARPU_NCPU" : "STARPU_NCPUS",
               *given = getenv(name);
    char *end = NULL;
    const long wanted = asked   ? asked
                        : given ? strtol(given, &end, 10)
                                : LESSER(cores, STARPU_MAXCPUS);
    if (wanted < 1 || wanted > STARPU_MAXCPUS || (end && *end))
        return FAIL(BAD_INPUT,
                    "%s: this StarPU runs 1 to %d CPU workers in a process; for more cores use "
                    "more MPI ranks",
                    asked ? "--workers" : name, STARPU_MAXCPUS);
    *workers = (int)wanted;
    return OK;
}

status foresee_workers(const communicator *ranks, int planned, int asked, int *workers)
{
    SCOPED(placement_release) placement place = {0};
    TRY(placement_find(ranks, &place));
    /* More ranks than there are cores here are meant for other nodes, which may be any size. */
    const int share = (int)((int64_t)place.cores * ranks->size / planned);
    *workers = starpu_is_initialized() ? (int)starpu_cpu_worker_get_count() : 0;
    TRY(comm_agree(ranks, *workers ? OK : count_workers(share ? share : INT_MAX, asked, workers)));
    double most = *workers;
    comm_allreduce(ranks, COMM_MAX, &most, 1);
    *workers = (int)most;
    return OK;
}

static void take_devices(const device_share *share, environment_changes *changes,
                         struct starpu_conf *conf)
{
    char mebibytes[24];
    snprintf(mebibytes, sizeof mebibytes, "%.0f", floor(share->bytes / (1 << 20)));
    if (share->bytes > 0)
        set_variable(changes, "STARPU_LIMIT_OPENCL_MEM", mebibytes, false);
    conf->nopencl = share->count;
    conf->use_explicit_workers_opencl_gpuid = share->count > 0;
    for (int d = 0; d < share->count; d++)
        conf->workers_opencl_gpuid[d] = (unsigned)share->number[d];
}

static bool user_picks_devices(void)
{
    return getenv("STARPU_WORKERS_OPENCLID") || getenv("STARPU_NOPENCL");
}

static status start_starpu(task_runtime *runtime, const runtime_settings *settings,
                           const device_share *share)
{
    SCOPED(restore_environment) environment_changes changes = {0};
    const char *policy = settings->scheduler ? settings->scheduler : getenv("STARPU_SCHED");
    if (policy && check_scheduler(policy) != OK)
        return FAIL(BAD_INPUT, "STARPU_SCHED: %s", failure_message());
    int workers, lock;
    char number[16], cores[16];
    TRY(count_workers(runtime->place.cores, settings->workers, &workers));
    /* StarPU aborts if it cannot make a thread or a table. */
    if (free_address_space(workers + (runtime->ranks->size > 1),
                           devices_are_wanted(settings->devices)) < 0)
        return FAIL(BAD_INPUT,
                    "ulimit -v leaves too little address space to start %d workers; raise it, "
                    "lower --workers, or use --devices cpu",
                    workers);
    snprintf(number, sizeof number, "%d", workers);
    const bool binding = !getenv("STARPU_WORKERS_CPUID") && !getenv("STARPU_WORKERS_NOBIND");
    if (binding) {
        set_variable(&changes, "STARPU_WORKERS_NOBIND", "1", true);
        /* Left to list the cores itself, StarPU 1.4.7 crashes where there are very many. */
        snprintf(cores, sizeof cores, "0-%d", workers - 1);
        set_variable(&changes, "STARPU_WORKERS_CPUID", cores, true);
    }
    spare_hwloc(&changes);
    set_variable(&changes, "STARPU_NCPU", number, true);
    set_variable(&changes, "STARPU_SCHED", policy ? policy : share->count ? "dmdas" : "lws", true);
    set_variable(&changes, "STARPU_SILENT", "1", false);
    set_variable(&changes, "STARPU_NCUDA", "0", true);
    set_variable(&changes, "STARPU_NHIP", "0", true);
    /* A task that waits in a device's pipeline would be timed from when it entered. */
    set_variable(&changes, "STARPU_OPENCL_PIPELINE", "0", false);
    const bool devices = devices_are_wanted(settings->devices),
               any_kind = devices && cpus_count_as_devices(settings->devices);
    if (!devices)
        set_variable(&changes, "STARPU_NOPENCL", "0", true);
    /* StarPU loads every driver even so, which costs each rank 60 MB where PoCL is installed. */
    if (!devices && !devices_are_wanted(DEVICES_AUTO) && !getenv("STARPU_OPENCL_ON_CPUS"))
        set_variable(&changes, "OCL_ICD_VENDORS", "/nonexistent", false);
    if (any_kind)
        set_variable(&changes, "STARPU_OPENCL_ON_CPUS", "1", false);
    /* StarPU measures the buses again whenever its devices change. */
    TRY(open_model_folder(&changes, any_kind ? "opencl" : "default", &lock));
    struct starpu_conf conf;
    starpu_conf_init(&conf);
    conf.catch_signals = 0;
    if (devices && !user_picks_devices())
        take_devices(share, &changes, &conf);
    conf.calibrate = GREATER(conf.calibrate, (int)settings->calibrating);
    process.calibrating = conf.calibrate > 0;
    process.has_buckets = policy && configure_policy(policy, &conf);
    const int outcome = starpu_init(&conf);
    close(lock);
    if (outcome != 0)
        return FAIL(FAILED, "StarPU did not start: %s", strerror(-outcome));
    process.started_here = true;
    if (binding)
        starpu_execute_on_each_worker(bind_worker, &runtime->place, STARPU_CPU);
    return OK;
}

static status join_starpu(task_runtime *runtime, const runtime_settings *settings,
                          const device_share *share)
{
    /* StarPU loads the OpenCL drivers, whose compilers take over signals. */
    __attribute__((cleanup(restore_handlers), unused)) const signal_handlers programs =
        current_handlers();
    if (process.users == 0)
        process.started_here = process.has_buckets = false;
    if (!starpu_is_initialized())
        TRY(start_starpu(runtime, settings, share));
    if (process.users++ == 0) {
        process.crowded = runtime->place.crowded || runtime->place.rationed ||
                          (int)starpu_worker_get_count() > runtime->place.cores;
        process.idle_hook = starpu_idle_hook_register(yield_when_idle, NULL);
        time_a_task_on_each_worker();
    }
    runtime->running = true;
    runtime->cpu_workers = (int)starpu_cpu_worker_get_count();
    runtime->has_buckets = process.has_buckets;
    runtime->worker_count = (int)starpu_worker_get_count();
    runtime->worker_limit = STARPU_MAXCPUS;
    snprintf(runtime->scheduler, sizeof runtime->scheduler, "%s",
             starpu_sched_ctx_get_sched_policy(0)->policy_name);
    runtime->uses_models =
        !process.started_here || process.calibrating || policy_uses_models(runtime->scheduler);
    if (runtime->cpu_workers == 0)
        return FAIL(FAILED, "StarPU has no CPU worker");
    runtime->log.tracing = settings->tracing;
    runtime->log.stop = settings->stop;
    NEW(&runtime->memory, runtime->log.worker, runtime->worker_count);
    return open_devices(runtime, settings->devices);
}

static status choose_path(task_runtime *runtime, int wanted, bool may_narrow)
{
    double widest = widest_path();
    comm_allreduce(runtime->ranks, COMM_MIN, &widest, 1);
    if (wanted > widest && !may_narrow)
        return FAIL(BAD_INPUT, "--simd: not every rank's processor has %s; all have %s",
                    PATH_NAMES[wanted], PATH_NAMES[(int)widest]);
    runtime->offered_path = (vector_path)(wanted < 0 || wanted > widest ? (int)widest : wanted);
    for (runtime->path = runtime->offered_path; runtime->path > PATH_PORTABLE; runtime->path--) {
        bool agrees = false;
        TRY(comm_agree(runtime->ranks, check_path(kernels_of(runtime->path), &agrees)));
        double on_all = agrees;
        comm_allreduce(runtime->ranks, COMM_MIN, &on_all, 1);
        if (on_all > 0)
            break;
    }
    runtime->kernels = kernels_of(runtime->path);
    return OK;
}

status runtime_start(task_runtime *runtime, const communicator *ranks,
                     const runtime_settings *settings)
{
    runtime->ranks = ranks;
    TRY(choose_path(runtime, settings->path, settings->may_narrow));
    TRY(placement_find(ranks, &runtime->place));
    device_share share;
    const bool look = devices_are_wanted(settings->devices) && !starpu_is_initialized() &&
                      free_address_space(1, true) >= 0;
    TRY(share_devices(ranks, &runtime->place, look, cpus_count_as_devices(settings->devices),
                      &share));
    runtime->devices_without_doubles = share.without_doubles;
    TRY(comm_agree(ranks, join_starpu(runtime, settings, &share)));
    TRY(messages_start(runtime));
    runtime->start_time = wall_time();
    return OK;
}

void runtime_stop(task_runtime *runtime)
{
    if (runtime->running) {
        runtime_drain();
        messages_stop(runtime);
        if (--process.users == 0) {
            opencl_unload();
            starpu_idle_hook_deregister(process.idle_hook);
            if (process.started_here)
                starpu_shutdown();
        }
    }
    for (int w = 0; runtime->log.worker && w < runtime->worker_count; w++)
        pool_release(&runtime->log.worker[w].memory);
    placement_release(&runtime->place);
    arena_release(&runtime->spare_vectors);
    arena_release(&runtime->spare_terms);
    pool_release(&runtime->chain.memory);
    pool_release(&runtime->memory);
    CLEAR(runtime, 1);
}
