/* Runs another program and waits for it. */
#ifndef KLMG_SPAWN_H
#define KLMG_SPAWN_H

#include "base/base.h"

/* `words` ends with NULL; the first is looked for in PATH unless it has a slash. What the program
 * prints is not shown, but its last line is the message if it fails. */
status run_command(char *const *words);

#endif
