/* The largest gradient in a macro element. */
#ifndef KLMG_STEEPEST_H
#define KLMG_STEEPEST_H

#include "codelets/cpu/element.h"

/* The scan's sums: the gradient's length, then the last three barycentric coordinates.
 */
enum { SUM_STEEPNESS, SUM_PLACE };

typedef struct {
    int samples;      /* to an edge, for the scan */
    bool by_tiles;    /* for the climb */
    const int *place; /* by element: in the next two, or 0 where there is no climb */
    double (*start)[SUMS], (*top)[SUMS]; /* the scan's sums, and the like where the climb ends */
} steepness_plan;

/* Among evenly spread cells, those in the corners included. Curved ones count as straight. */
element_function scan_steepness;

/* To the top of the hill. */
element_function climb_steepness;

#endif
