#include "codelets/task_log.h"

#include <stdio.h>

const char *const OPERATION_NAMES[OPERATION_COUNT] = {
    "smooth", "restrict", "prolong", "norm",  "residual", "vector", "exchange",
    "coarse", "load",     "setup",   "error", "output",   "refine"};

static status add_event(worker_log *worker, const task_record *record)
{
    GROW(&worker->memory, worker->event, worker->event_count);
    worker->event[worker->event_count++] = *record;
    return OK;
}

void log_task(task_log *log, int worker, task_record *record, double bytes)
{
    /* A device's pipeline takes a task in before the last has ended. */
    record->start = GREATER(record->start, log->worker[worker].last_end);
    log->worker[worker].last_end = record->end;
    task_totals *totals = &log->worker[worker].totals;
    const int first = __builtin_ctz((unsigned)record->operations);
    totals->tasks++;
    totals->busy_seconds += record->end - record->start;
    totals->by_operation[first][record->level].seconds += record->end - record->start;
    totals->by_operation[first][record->level].bytes += bytes;
    for (int op = first; op < OPERATION_COUNT; op++)
        totals->by_operation[op][record->level].tasks += record->operations >> op & 1;
    if (log->tracing)
        log_outcome(log, add_event(&log->worker[worker], record));
}

void log_outcome(task_log *log, status outcome)
{
    int none = OK;
    if (outcome != OK && atomic_compare_exchange_strong(&log->failure, &none, (int)outcome))
        snprintf(log->message, sizeof log->message, "%s", failure_message());
}

bool log_says_stop(const task_log *log)
{
    return log->failure || *log->stop;
}

status logged_outcome(const task_log *log)
{
    if (*log->stop)
        return FAIL(INTERRUPTED, "interrupted");
    return log->failure ? FAIL(log->failure, "%s", log->message) : OK;
}
