#include "base/signals.h"

#include <stddef.h>

static const int PROGRAM_SIGNALS[PROGRAM_SIGNAL_COUNT] = {SIGHUP,  SIGINT,  SIGTERM, SIGUSR1,
                                                          SIGUSR2, SIGPIPE, SIGXCPU, SIGXFSZ};

signal_handlers current_handlers(void)
{
    signal_handlers handlers;
    for (int s = 0; s < PROGRAM_SIGNAL_COUNT; s++)
        sigaction(PROGRAM_SIGNALS[s], NULL, &handlers.action[s]);
    return handlers;
}

void restore_handlers(const signal_handlers *handlers)
{
    for (int s = 0; s < PROGRAM_SIGNAL_COUNT; s++)
        sigaction(PROGRAM_SIGNALS[s], &handlers->action[s], NULL);
}
