/* A checkpoint is the state before a solve: the forest, the course, the history and the options
 * that shape the result. Its first line is "klmg-checkpoint FORMAT CHECKSUM"; the rest is JSON. */
#ifndef KLMG_CHECKPOINT_H
#define KLMG_CHECKPOINT_H

#include "src/solver.h"

enum { CHECKPOINT_FORMAT = 1 };

/* Collective, as is the next. Does nothing unless the options name a file. */
status save_checkpoint(klmg_solver *solver);
/* Gives NULL if there is nothing to resume. */
status load_checkpoint(klmg_solver *solver, json_t **saved);
/* Takes over the saved options that were left out, and refuses those that differ. */
status adopt_options(klmg_solver *solver, const json_t *saved);
/* Once the input mesh is there: the course, the history and the forest. */
status adopt_state(klmg_solver *solver, const json_t *saved);

#endif
