/* Says what limits a solve, from the report of a traced run. */
#include "command.h"

#include <math.h>

/* What StarPU takes to submit, schedule and retire a task, about. */
static const double TASK_SECONDS = 8e-6;

/* Workers that idle less than this wait for little but memory. */
static const double BUSY = 0.25;

static double total_of(const json_t *list, const char *key)
{
    const json_t *item;
    size_t i;
    double sum = 0;
    json_array_foreach (list, i, item)
        sum += number_in(item, key);
    return sum;
}

void print_limit(const json_t *report)
{
    const json_t *steps = json_object_get(report, "steps"),
                 *last = json_array_get(steps, json_array_size(steps) - 1),
                 *workers = json_object_get(report, "workers"),
                 *operations = json_object_get(report, "operations");
    const double count = (double)json_array_size(workers),
                 ranks = number_in(json_object_get(report, "runtime"), "ranks"),
                 idle = number_in(last, "idle"), parallelism = number_in(report, "parallelism"),
                 busy = total_of(workers, "busy_seconds"),
                 mean_task = busy / total_of(workers, "tasks");
    /* As shares of the solve's time. One thread submits for all of a rank's workers. */
    const double chain = (1 - idle) * count / parallelism,
                 tasks = fmin((1 - idle) * count / ranks * TASK_SECONDS / mean_task, 1),
                 messages = ranks > 1 ? idle - fmax(chain, tasks) : 0;
    printf(
        "Workers idle %.0f %% of the solve. Its longest chain takes %.0f %% (parallelism %.3g for "
        "%.0f workers), and its tasks' cost about %.0f %% (%.0f us of work each).\nThe limit is ",
        100 * idle, 100 * chain, parallelism, count, 100 * tasks, 1e6 * mean_task);
    if (idle < BUSY)
        printf("memory and the kernels: each worker moves at least %.2g GB/s. More nodes or "
               "devices help.\n",
               total_of(operations, "bytes") / busy / 1e9);
    else if (messages > fmax(chain, tasks))
        puts("messages: use fewer ranks with more workers each, or more --levels.");
    else if (chain > tasks)
        puts("the chain: use a smaller --grain, or more macro elements on fewer --levels.");
    else
        puts("the cost of tasks: use a larger --grain, more --levels, or more ranks with fewer "
             "workers each.");
}
