#include "tasks/runtime/statistics.h"

run_totals total_statistics(task_runtime *runtime)
{
    count_device_traffic(runtime);
    run_totals totals = {.messages = runtime->messages_sent,
                         .bytes_between_ranks = runtime->bytes_sent,
                         .bytes_to_devices = runtime->bytes_to_devices,
                         .bytes_from_devices = runtime->bytes_from_devices};
    for (int w = 0; w < runtime->worker_count; w++) {
        const task_totals *own = &runtime->log.worker[w].totals;
        totals.all.tasks += own->tasks;
        totals.all.launches += own->launches;
        totals.all.node_updates += own->node_updates;
        totals.device_updates += worker_is_device(w) ? own->node_updates : 0;
        totals.all.busy_seconds += own->busy_seconds;
        totals.device_tasks += worker_is_device(w) ? own->tasks : 0;
        for (int op = 0; op < OPERATION_COUNT; op++) {
            for (int level = 0; level < MAX_LEVELS; level++) {
                totals.all.by_operation[op][level].tasks += own->by_operation[op][level].tasks;
                totals.all.by_operation[op][level].seconds += own->by_operation[op][level].seconds;
                totals.all.by_operation[op][level].bytes += own->by_operation[op][level].bytes;
            }
        }
    }
    comm_allreduce(runtime->ranks, COMM_SUM, (double *)&totals, sizeof totals / sizeof(double));
    totals.collectives = comm_traffic(runtime->ranks);
    return totals;
}

double busy_seconds(const task_runtime *runtime)
{
    double seconds = 0;
    for (int w = 0; w < runtime->worker_count; w++)
        seconds += runtime->log.worker[w].totals.busy_seconds;
    comm_allreduce(runtime->ranks, COMM_SUM, &seconds, 1);
    return seconds;
}

status measure_parallelism(task_runtime *runtime, double *parallelism)
{
    chain_length length;
    TRY(comm_agree(runtime->ranks,
                   chain_end(&runtime->chain, &runtime->log, runtime->worker_count, &length)));
    comm_allreduce(runtime->ranks, COMM_SUM, &length.all, 1);
    comm_allreduce(runtime->ranks, COMM_MAX, &length.longest, 1);
    *parallelism = length.all / length.longest;
    return OK;
}

status list_workers(const task_runtime *runtime, pool *memory, worker_statistics **workers,
                    int *count)
{
    int *first;
    double *counts;
    NEW_ON_ALL(runtime->ranks, memory, counts, runtime->ranks->size);
    NEW_ON_ALL(runtime->ranks, memory, first, runtime->ranks->size + 1);
    counts[runtime->ranks->rank] = runtime->worker_count;
    comm_allreduce(runtime->ranks, COMM_SUM, counts, runtime->ranks->size);
    for (int r = 0; r < runtime->ranks->size; r++)
        first[r + 1] = first[r] + (int)counts[r];
    *count = first[runtime->ranks->size];
    NEW_ON_ALL(runtime->ranks, memory, *workers, *count);
    for (int w = 0; w < runtime->worker_count; w++)
        (*workers)[first[runtime->ranks->rank] + w] =
            (worker_statistics){.rank = runtime->ranks->rank,
                                .worker = w,
                                .is_device = worker_is_device(w),
                                .tasks = runtime->log.worker[w].totals.tasks,
                                .busy_seconds = runtime->log.worker[w].totals.busy_seconds};
    comm_allgather(runtime->ranks, *workers, sizeof **workers, first);
    return OK;
}
