/* Richardson's extrapolation of the solutions that full multigrid leaves, and the differences that
 * tell its error. For this folder alone. */
#ifndef KLMG_EXTRAPOLATION_H
#define KLMG_EXTRAPOLATION_H

#include "src/discretise/operator.h"
#include "src/estimate/convergence.h"

/* Of a number on a level and on the one below. */
static inline double extrapolated(double fine, double coarse)
{
    return fine + (fine - coarse) / 3;
}

/* The levels from L down that have a CHANGE. */
static inline int changed_levels(int finest)
{
    return CLAMP(finest - 1, 1, 3);
}

/* Collective, as is the next. Fills IMPROVED and CHANGE on the last levels. */
status extrapolate_solutions(const discrete_problem *discrete);
/* Overwrites LOAD on the level below the finest. */
status measure_changes(const discrete_problem *discrete, bilinear_form form, differences *found);

#endif
