/* Runs another program, without a shell, and waits for it. */
#ifndef KLMG_SPAWN_H
#define KLMG_SPAWN_H

#include "base/base.h"

#include <stdatomic.h>

/* Either ends the program and all that it has started. All zero is no limit. */
typedef struct {
    double seconds;
    const atomic_int *stop;
} command_limits;

typedef struct {
    char *const *words; /* up to NULL; the first is looked for in PATH unless it has a slash */
    char *variable;     /* NAME=VALUE for its environment, or NULL */
    command_limits limits;
    /* Gets each line that it prints, and ends it by returning false. May be NULL. */
    bool (*read_line)(void *context, const char *line);
    void *context;
} command_call;

typedef enum {
    COMMAND_ENDED,
    COMMAND_NOT_STARTED,
    COMMAND_TIMED_OUT,
    COMMAND_STOPPED
} command_ending;

/* What the program prints is not shown, but its last line is in the message if it fails. `ending`
 * may be NULL. */
status run_command(const command_call *call, command_ending *ending);

#endif
