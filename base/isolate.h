/* Runs a library's function where it cannot disturb the program. */
#ifndef KLMG_ISOLATE_H
#define KLMG_ISOLATE_H

#include <stdbool.h>

/* The function has signal handlers of its own, which hear only SIGABRT, and the
 * state of rand() is put back. It shares the program's memory, and the calling thread waits.
 * Returns whether it ran to its end. */
bool run_isolated(void (*function)(void *context), void *context);

#endif
