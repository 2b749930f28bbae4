/* What the degrees beyond the highest would still change of a goal. Each degree's change is a sum
 * over the elements, and each place has its own rate: where the solution is smooth the changes fall
 * geometrically, and at a singular edge or corner the error of degree p goes with (p + 1/2)^-order.
 * The rest is taken to lie between the two series that fit the last changes. For rank 0. */
#ifndef KLMG_REMAINDER_H
#define KLMG_REMAINDER_H

#include "src/solve/solution.h"

typedef struct {
    double last, before; /* the changes that the last two degrees made */
    double rest, doubt;  /* the middle of the remainder's range, and half its width */
} series_sum;

typedef struct {
    series_sum sum;
    double *doubt, *order; /* by element */
} remainder_estimate;

/* One for each of the solution's dual loads, and then one for its energy. */
status estimate_remainders(const discrete_solution *solution, int dual_count, pool *memory,
                           remainder_estimate *made);

#endif
