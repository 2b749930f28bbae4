/* The caller's observer, to which the library says what a program would print. */
#ifndef KLMG_MONITOR_H
#define KLMG_MONITOR_H

#include "src/klmg.h"

typedef struct {
    klmg_observer observer;
    void *context;
    double done, ahead; /* the run's share that is finished, and that the current solve will add */
} audience;

void tell(const audience *to, klmg_event event, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* `share` is of the current solve. */
void tell_progress(const audience *to, const char *work, double share);

#endif
