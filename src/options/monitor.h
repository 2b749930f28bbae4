/* The caller's observer, to which the library says what a program would print. */
#ifndef KLMG_MONITOR_H
#define KLMG_MONITOR_H

#include "base/pool.h"
#include "src/klmg.h"

typedef struct {
    klmg_observer observer;
    void *context;
    double done, ahead; /* the run's share that is finished, and that the current solve will add */
    pool memory;
    int warning_count;
    char **warning;
} run_monitor;

/* A warning is kept, and given only once. */
void monitor_message(run_monitor *monitor, klmg_event event, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void monitor_forget(run_monitor *monitor);
/* `share` is of the current solve. */
void monitor_progress(const run_monitor *monitor, const char *work, double share);

#endif
