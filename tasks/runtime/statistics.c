#include "tasks/runtime/statistics.h"

#include <stdio.h>

run_totals total_accounts(runtime *rt)
{
    count_device_traffic(rt);
    run_totals totals = {.bytes_between_ranks = rt->bytes_sent,
                         .bytes_to_devices = rt->bytes_to_devices,
                         .bytes_from_devices = rt->bytes_from_devices};
    for (int w = 0; w < rt->worker_count; w++) {
        const task_totals *own = &rt->ledger.page[w].totals;
        totals.all.tasks += own->tasks;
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
    team_reduce(rt->ranks, TEAM_SUM, (double *)&totals, sizeof totals / sizeof(double));
    return totals;
}

status list_workers(const runtime *rt, pool *memory, worker_account **workers, int *count)
{
    int *first;
    double *counts;
    NEW_ON_ALL(rt->ranks, memory, counts, rt->ranks->size);
    NEW_ON_ALL(rt->ranks, memory, first, rt->ranks->size + 1);
    counts[rt->ranks->rank] = rt->worker_count;
    team_reduce(rt->ranks, TEAM_SUM, counts, rt->ranks->size);
    for (int r = 0; r < rt->ranks->size; r++)
        first[r + 1] = first[r] + (int)counts[r];
    *count = first[rt->ranks->size];
    NEW_ON_ALL(rt->ranks, memory, *workers, *count);
    for (int w = 0; w < rt->worker_count; w++)
        (*workers)[first[rt->ranks->rank] + w] = (worker_account){
            rt->ranks->rank, w, worker_is_device(w), rt->ledger.page[w].totals.tasks,
            rt->ledger.page[w].totals.busy_seconds};
    team_share(rt->ranks, *workers, sizeof **workers, first);
    return OK;
}

typedef struct {
    task_record task;
    int rank, worker;
} trace_event;

typedef struct {
    int worker_count, event_count;
    worker_account *worker;
    trace_event *event;
} trace;

static void print_event(FILE *file, const trace_event *event)
{
    const task_record *task = &event->task;
    /* Whole nanoseconds, so that rounding cannot make neighbours overlap. */
    const double start = floor(1e9 * task->start),
                 length = fmax(floor(1e9 * task->end) - start - 1, 0);
    const char *name = OPERATION_NAMES[__builtin_ctz((unsigned)task->operations)];
    fprintf(file,
            ",\n{\"ph\":\"X\",\"name\":\"%s\",\"pid\":%d,\"tid\":%d,\"ts\":%.3f,\"dur\":%.3f,"
            "\"args\":{\"operation\":\"",
            name, event->rank, event->worker, start / 1000, length / 1000);
    for (int op = 0; op < OPERATION_COUNT; op++)
        if (task->operations >> op & 1)
            fprintf(file, "%s%s", OPERATION_NAMES[op] == name ? "" : "+", OPERATION_NAMES[op]);
    fprintf(file, "\",\"level\":%d,\"macros\":%d,\"first_macro\":%d}}", task->level,
            task->element_count, task->first_element);
}

static status print_trace(FILE *file, const void *content)
{
    const trace *all = content;
    fputs("{\"displayTimeUnit\":\"ms\",\"traceEvents\":[", file);
    for (const worker_account *w = all->worker; w < all->worker + all->worker_count; w++) {
        if (w->worker == 0)
            fprintf(file,
                    "%s\n{\"ph\":\"M\",\"name\":\"process_name\",\"pid\":%d,\"tid\":0,\"args\":{"
                    "\"name\":\"rank %d\"}}",
                    w->rank ? "," : "", w->rank, w->rank);
        fprintf(file,
                ",\n{\"ph\":\"M\",\"name\":\"thread_name\",\"pid\":%d,\"tid\":%d,\"args\":{"
                "\"name\":\"%s %d\"}}",
                w->rank, w->worker, w->is_device ? "opencl" : "cpu", w->worker);
    }
    for (int e = 0; e < all->event_count; e++)
        print_event(file, &all->event[e]);
    fputs("\n]}\n", file);
    return OK;
}

status write_trace(const runtime *rt, const char *path)
{
    SCOPED_POOL(scratch);
    trace all;
    trace_event *own;
    int count = 0, *first;
    for (int w = 0; w < rt->worker_count; w++)
        count += rt->ledger.page[w].event_count;
    NEW_ON_ALL(rt->ranks, &scratch, own, count);
    for (int w = 0, at = 0; w < rt->worker_count; w++) {
        for (int e = 0; e < rt->ledger.page[w].event_count; e++, at++) {
            own[at] = (trace_event){rt->ledger.page[w].event[e], rt->ranks->rank, w};
            own[at].task.start -= rt->start_time;
            own[at].task.end -= rt->start_time;
        }
    }
    TRY(list_workers(rt, &scratch, &all.worker, &all.worker_count));
    TRY(team_collect(rt->ranks, own, count, sizeof *own, &scratch, (void **)&all.event, &first));
    all.event_count = first[rt->ranks->size];
    return team_agree(rt->ranks,
                      rt->ranks->rank == 0 ? write_file(path, print_trace, &all, false) : OK);
}
