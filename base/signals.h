/* Libraries that we call install signal handlers of their own. These put the program's back. */
#ifndef KLMG_SIGNALS_H
#define KLMG_SIGNALS_H

#include <signal.h>

enum { PROGRAM_SIGNAL_COUNT = 8 };

typedef struct {
    struct sigaction action[PROGRAM_SIGNAL_COUNT];
} signal_handlers;

signal_handlers current_handlers(void);
void restore_handlers(const signal_handlers *handlers);

#endif
