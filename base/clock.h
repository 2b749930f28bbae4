/* The time, for phases and tasks. */
#ifndef KLMG_CLOCK_H
#define KLMG_CLOCK_H

/* Seconds on a monotonic clock. */
double wall_time(void);

/* The seconds that the calling thread has had a core. */
double thread_time(void);

#endif
