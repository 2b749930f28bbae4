/* Sets a flag at a given time, from a thread that sleeps until then. */
#ifndef KLMG_ALARM_H
#define KLMG_ALARM_H

#include "base/status.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

/* What the flag becomes, unless it is set already. */
enum { ALARM_RANG = -1 };

/* All zero is one that is not set. */
typedef struct {
    atomic_int *flag;
    double time; /* as wall_time gives it */
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool is_cancelled;
} alarm_clock;

/* The alarm must stay in its place. */
status alarm_set(alarm_clock *alarm, double time, atomic_int *flag);
/* Also clears the flag, if it was this alarm that set it. Returns whether it was. */
bool alarm_cancel(alarm_clock *alarm);

#endif
