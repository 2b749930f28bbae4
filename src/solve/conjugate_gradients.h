/* Conjugate gradients with the V-cycle as preconditioner. They are the flexible kind, since a
 * cycle is not quite symmetric. All functions are collective. */
#ifndef KLMG_CONJUGATE_GRADIENTS_H
#define KLMG_CONJUGATE_GRADIENTS_H

#include "src/solve/cycle.h"

/* On one level. All zero is an empty one. */
typedef struct {
    grid_vector *residual, *preconditioned, *direction, *image;
    double energy; /* of the last direction; 0 starts afresh */
    double length; /* the multiple of it that the last step added */
} krylov_state;

status cg_create(krylov_state *cg, hybrid_grid *grid, int level);
void cg_release(krylov_state *cg);
/* Improves u. The residual must be up to date, and is not afterwards. */
status cg_step(krylov_state *cg, const multigrid_cycle *cycle, int level, const grid_vector *u);

#endif
