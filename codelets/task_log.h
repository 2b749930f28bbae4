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
} task_record;

/* Only doubles, so that ranks can add them up. `seconds` and `bytes` count a task once. */
typedef struct {
    double tasks, busy_seconds;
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
} ledger_page;

typedef struct {
    bool tracing;
    ledger_page *page; /* by worker */
    /* Once either is set, tasks skip their work. */
    const atomic_int *stop;
    atomic_int failure;
    char message[MESSAGE_SIZE];
} task_ledger;

/* `bytes` is the least that the task moves to and from memory. */
void ledger_enter(task_ledger *ledger, int worker, const task_record *record, double bytes);
/* Keeps the calling thread's message if this is the first failure. */
void ledger_note(task_ledger *ledger, status outcome);
bool ledger_is_closed(const task_ledger *ledger);
/* Call when no task is running. */
status ledger_outcome(const task_ledger *ledger);

#endif
