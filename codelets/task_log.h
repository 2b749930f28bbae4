/* What tasks leave for the submitting thread: their counts and times, and the first failure. */
#ifndef KLMG_TASK_LOG_H
#define KLMG_TASK_LOG_H

#include "base/base.h"

#include <stdatomic.h>

/* A task does a mask of these. Its time goes to the first of them. */
typedef enum {
    DOES_SMOOTH,
    DOES_RESTRICT,
    DOES_PROLONG,
    DOES_NORM,
    DOES_RESIDUAL,
    DOES_VECTOR,
    DOES_EXCHANGE,
    DOES_COARSE,
    DOES_LOAD,
    DOES_SETUP,
    DOES_ERROR,
    DOES_OUTPUT,
    DOES_REFINE,
    OPERATION_COUNT
} operation;

extern const char *const OPERATION_NAMES[OPERATION_COUNT];

enum { MAX_LEVELS = 14 };

typedef struct {
    int operations, level;
    int first_element, element_count; /* the first's index in the whole mesh; -1 if it has none */
    double start, end;
    double on_core; /* of that, in a trace: the time that other threads left it */
    int number;     /* in the order of submission */
    bool on_chain;  /* the longest of the last solve */

} task_record;

/* Only doubles, so that ranks can add them up. `seconds` and `bytes` count a task once. */
typedef struct {
    double tasks, busy_seconds, node_updates, launches;
    struct {
        double tasks, seconds, bytes;
    } by_operation[OPERATION_COUNT][MAX_LEVELS];
} task_totals;

/* Each worker writes only its own page. */
typedef struct {
    task_totals totals;
    pool memory;
    int event_count;
    task_record *event;
    double *scratch;
    double last_end;
} worker_log;

typedef struct {
    bool tracing;
    worker_log *worker; /* by worker */
    /* Once either is set, tasks skip their work. */
    const atomic_int *stop;
    atomic_int failure;
    char message[MESSAGE_SIZE];
} task_log;

/* `bytes` is the least that the task moves to and from memory. */
void log_task(task_log *log, int worker, task_record *record, double bytes);
/* Keeps the calling thread's message if this is the first failure. */
void log_outcome(task_log *log, status outcome);
bool log_says_stop(const task_log *log);
/* Call when no task is running. */
status logged_outcome(const task_log *log);

#endif
