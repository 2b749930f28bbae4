/* The V-cycle. */
#ifndef KLMG_CYCLE_H
#define KLMG_CYCLE_H

#include "src/options/options.h"
#include "tasks/grid.h"

typedef enum { BEFORE, AFTER } smoothing;

typedef struct {
    hybrid_grid *grid;
    int dim, finest;
    int sweeps[2];    /* by smoothing; ABSENT lets the level and each element's shape choose */
    int extra_sweeps; /* added to that choice */
    bool skewed;      /* a tensor makes some flat or needles, and no lines run through them */
    bool symmetric;   /* it makes as many after as before, for conjugate gradients */
} multigrid_cycle;

/* Improves u towards A u = b. Overwrites LOAD and CORRECTION on the levels below. */
void v_cycle(const multigrid_cycle *cycle, int level, vector_name u, vector_name b);

/* Its two halves, for a caller that may leave the second out. */
void smooth_and_correct(const multigrid_cycle *cycle, int level, vector_name u, vector_name b);
void smooth(const multigrid_cycle *cycle, int level, vector_name u, vector_name b, smoothing when);

#endif
