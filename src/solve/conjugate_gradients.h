/* Conjugate gradients with the V-cycle as preconditioner. They are the flexible kind, since a
 * cycle is not quite symmetric. Both functions are collective. */
#ifndef KLMG_CONJUGATE_GRADIENTS_H
#define KLMG_CONJUGATE_GRADIENTS_H

#include "src/solve/cycle.h"

/* All zero before the first step. */
typedef struct {
    double energy; /* of the last DIRECTION */
    double length; /* the multiple of it that the last step added */
} search_direction;

status cg_add_vectors(hybrid_grid *grid, int level);
/* Improves SOLUTION. RESIDUAL must be up to date, and is not afterwards. */
status cg_step(const multigrid_cycle *cycle, int level, search_direction *direction);

#endif
