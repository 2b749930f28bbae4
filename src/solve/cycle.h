/* The V-cycle. */
#ifndef KLMG_CYCLE_H
#define KLMG_CYCLE_H

#include "src/discretise/operator.h"

typedef enum { BEFORE, AFTER } smoothing;

typedef struct {
    hybrid_grid *grid;
    int dim, finest;
    int sweeps[2];    /* by smoothing; ABSENT lets the level and each element's shape choose */
    int extra_sweeps; /* added to that choice */
    bool skewed; /* a tensor makes some elements flat or needles, and no lines run through them */
    bool symmetric; /* it makes as many after as before, for conjugate gradients */
    bool is_brief;  /* so few are needed that passes over memory count more than contraction */
    grid_vector *defect, *correction; /* its own, below the finest level and on level 0 */
} multigrid_cycle;

/* Collective. It is to be released even after a failure. */
status cycle_create(multigrid_cycle *cycle, const discrete_operator *op, int finest,
                    const int sweeps[2]);
void cycle_release(multigrid_cycle *cycle);

/* Improves u towards A u = b. */
void v_cycle(const multigrid_cycle *cycle, int level, const grid_vector *u, const grid_vector *b);

/* Its two halves, for a caller that may leave the second out. */
void smooth_and_correct(const multigrid_cycle *cycle, int level, const grid_vector *u,
                        const grid_vector *b);
void smooth(const multigrid_cycle *cycle, int level, const grid_vector *u, const grid_vector *b,
            smoothing when);

#endif
