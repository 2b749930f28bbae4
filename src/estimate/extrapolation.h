/* Richardson's extrapolation of the solutions that full multigrid leaves, and the differences that
 * tell its error. */
#ifndef KLMG_EXTRAPOLATION_H
#define KLMG_EXTRAPOLATION_H

#include "src/estimate/convergence.h"
#include "src/solve/multigrid.h"

/* Of a number on a level and on the one below. */
static inline double extrapolated(double fine, double coarse)
{
    return fine + (fine - coarse) / 3;
}

/* The levels from L down that have a change. */
static inline int changed_levels(int finest)
{
    return CLAMP(finest - 1, 1, 3);
}

/* On the last levels. All zero is an empty one. */
typedef struct {
    grid_vector *u;
    grid_vector *change; /* that, less the level below's */
} extrapolation;

/* Collective, as are all below. It is to be released even after a failure. */
status extrapolate_solution(const discrete_solution *solution, extrapolation *made);
void extrapolation_release(extrapolation *made);
status measure_changes(const discrete_solution *solution, const grid_vector *change,
                       bilinear_form form, differences *found);

#endif
