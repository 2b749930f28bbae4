/* What the workers have done. Every function is collective, and no task may be running. */
#ifndef KLMG_STATISTICS_H
#define KLMG_STATISTICS_H

#include "tasks/runtime/runtime.h"

/* Over all ranks, since the runtime started. Only doubles. */
typedef struct {
    task_totals all;
    double device_tasks, device_updates;
    collective_traffic collectives;
    double messages, bytes_between_ranks, bytes_to_devices, bytes_from_devices;
} run_totals;

run_totals total_statistics(task_runtime *runtime);
double busy_seconds(const task_runtime *runtime);

typedef struct {
    int rank, worker;
    bool is_device;
    double tasks, busy_seconds;
} worker_statistics;

status list_workers(const task_runtime *runtime, pool *memory, worker_statistics **workers,
                    int *count);

#endif
