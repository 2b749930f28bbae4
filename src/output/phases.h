/* The clock that gives every moment of a run to one phase. */
#ifndef KLMG_PHASES_H
#define KLMG_PHASES_H

#include "base/clock.h"

typedef enum {
    PHASE_INPUT,
    PHASE_STARTUP,
    PHASE_OUTLINE,
    PHASE_SETUP,
    PHASE_LOAD,
    PHASE_SOLVE,
    PHASE_ESTIMATE,
    PHASE_ERROR,
    PHASE_QUANTITIES,
    PHASE_DUALS,
    PHASE_PLAN,
    PHASE_REFINE,
    PHASE_PARTITION,
    PHASE_OUTPUT,
    PHASE_CALLER, /* between calls of the library */
    PHASE_COUNT
} phase;

typedef struct {
    phase current;
    double start, since;
    double of_run[PHASE_COUNT], of_step[PHASE_COUNT];
} phase_clock;

static inline phase_clock start_clock(void)
{
    const double now = wall_time();
    return (phase_clock){PHASE_INPUT, now, now};
}

static inline void add_to_phase(phase_clock *clock, phase which, double seconds)
{
    clock->of_run[which] += seconds;
    clock->of_step[which] += seconds;
}

/* Ends the current phase, even if the next is the same. */
static inline void enter_phase(phase_clock *clock, phase next)
{
    const double now = wall_time();
    add_to_phase(clock, clock->current, now - clock->since);
    clock->current = next;
    clock->since = now;
}

#endif
