#include "tasks/runtime/trace.h"

#include "tasks/runtime/statistics.h"

typedef struct {
    task_record task;
    int rank, worker;
} trace_event;

typedef struct {
    int worker_count, event_count;
    worker_statistics *worker;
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
    fprintf(file, "\",\"level\":%d,\"macros\":%d,\"first_macro\":%d,\"on_chain\":%s}}", task->level,
            task->element_count, task->first_element, task->on_chain ? "true" : "false");
}

static status print_trace(FILE *file, const void *content)
{
    const trace *all = content;
    fputs("{\"displayTimeUnit\":\"ms\",\"traceEvents\":[", file);
    for (const worker_statistics *worker = all->worker; worker < all->worker + all->worker_count;
         worker++) {
        if (worker->worker == 0)
            fprintf(file,
                    "%s\n{\"ph\":\"M\",\"name\":\"process_name\",\"pid\":%d,\"tid\":0,\"args\":{"
                    "\"name\":\"rank %d\"}}",
                    worker->rank ? "," : "", worker->rank, worker->rank);
        fprintf(file,
                ",\n{\"ph\":\"M\",\"name\":\"thread_name\",\"pid\":%d,\"tid\":%d,\"args\":{"
                "\"name\":\"%s %d\"}}",
                worker->rank, worker->worker, worker->is_device ? "opencl" : "cpu", worker->worker);
    }
    for (int e = 0; e < all->event_count; e++)
        print_event(file, &all->event[e]);
    fputs("\n]}\n", file);
    return OK;
}

status write_trace(const task_runtime *runtime, const char *path)
{
    SCOPED_POOL(scratch);
    trace all;
    trace_event *own;
    int count = 0, *first;
    for (int w = 0; w < runtime->worker_count; w++)
        count += runtime->log.worker[w].event_count;
    NEW_ON_ALL(runtime->ranks, &scratch, own, count);
    for (int w = 0, at = 0; w < runtime->worker_count; w++) {
        for (int e = 0; e < runtime->log.worker[w].event_count; e++, at++) {
            own[at] = (trace_event){runtime->log.worker[w].event[e], runtime->ranks->rank, w};
            own[at].task.start -= runtime->start_time;
            own[at].task.end -= runtime->start_time;
        }
    }
    TRY(list_workers(runtime, &scratch, &all.worker, &all.worker_count));
    TRY(comm_gather(runtime->ranks, own, count, sizeof *own, &scratch, (void **)&all.event,
                    &first));
    all.event_count = first[runtime->ranks->size];
    return comm_agree(runtime->ranks,
                      runtime->ranks->rank == 0 ? write_file(path, print_trace, &all, false) : OK);
}
