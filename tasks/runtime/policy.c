/* StarPU's scheduling policies, and what each needs from a task. */
#include "tasks/runtime/insert.h"

#if __has_include(<starpu_heteroprio.h>)
#include <starpu_heteroprio.h>
#else
#include <schedulers/starpu_heteroprio.h>
#endif
#include <string.h>

static const char *const POLICIES[] = {"lws",    "ws",   "eager",        "prio",
                                       "random", "dm",   "dmda",         "dmdar",
                                       "dmdas",  "heft", "modular-heft", "heteroprio"};

/* The first so many. */
enum { POLICIES_WITHOUT_MODELS = 4 };

bool policy_uses_models(const char *name)
{
    for (int p = 0; p < POLICIES_WITHOUT_MODELS; p++)
        if (strcmp(name, POLICIES[p]) == 0)
            return false;
    return true;
}

status check_scheduler(const char *name)
{
    char list[MESSAGE_SIZE / 2] = "";
    for (int p = 0; p < LENGTH(POLICIES); p++) {
        if (strcmp(name, POLICIES[p]) == 0)
            return OK;
        snprintf(list + strlen(list), sizeof list - strlen(list), "%s%s", p ? ", " : "",
                 POLICIES[p]);
    }
    return FAIL(BAD_INPUT, "no policy is called '%.100s'; there are %s", name, list);
}

/* heteroprio reads a priority as a bucket, and wants each task in it to run on every kind of worker
 * that serves it. So there is a run of buckets for CPUs, one for devices, and one for both. */
enum { RUN = TOP_PRIORITY + 1 };
static const int32_t RUN_WHERE[] = {STARPU_CPU, STARPU_OPENCL, STARPU_CPU | STARPU_OPENCL};

#if STARPU_MAJOR_VERSION == 1 && STARPU_MINOR_VERSION == 3
#define WORKER_KIND(name) STARPU_##name##_IDX
#define POLICY_HOOK sched_policy_init
#else
#define WORKER_KIND(name) STARPU_##name##_WORKER
#define POLICY_HOOK sched_policy_callback
#endif

static void map_buckets(unsigned context)
{
    for (unsigned device = 0; device <= (starpu_opencl_worker_get_count() > 0); device++) {
        starpu_heteroprio_set_nb_prios(context, device ? WORKER_KIND(OPENCL) : WORKER_KIND(CPU),
                                       2 * RUN);
        for (unsigned turn = 0; turn < 2 * RUN; turn++)
            starpu_heteroprio_set_mapping(context, device ? WORKER_KIND(OPENCL) : WORKER_KIND(CPU),
                                          turn,
                                          (turn % 2 ? 2 : device) * RUN + TOP_PRIORITY - turn / 2);
    }
}

bool configure_policy(const char *name, struct starpu_conf *conf)
{
    if (strcmp(name, "heteroprio") != 0)
        return false;
    conf->POLICY_HOOK = map_buckets;
    return true;
}

void set_priority(const task_runtime *runtime, struct starpu_task *task, int priority)
{
    task->priority =
        runtime->has_buckets ? priority : LESSER(priority, starpu_sched_get_max_priority());
    for (int run = 0; run < LENGTH(RUN_WHERE) && runtime->has_buckets; run++)
        task->priority += task->where == RUN_WHERE[run] ? run * RUN : 0;
}
