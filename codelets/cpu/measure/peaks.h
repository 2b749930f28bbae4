/* The least and greatest values of a solution on the parts of a macro element, between the nodes
 * too. */
#ifndef KLMG_PEAKS_H
#define KLMG_PEAKS_H

#include "codelets/cpu/element.h"

/* A peak lies above its highest node by at most this share of the drop to the next. A parabola
 * rises by an eighth in each direction. */
static const double RISE = 0.25;

/* Heights are u times the sign. */
typedef struct {
    int element, part, sign;
    double floor; /* a peak that cannot reach this height is passed over */
    double noise; /* of round-off */
    bool is_flat;

    /* The highest node and the highest place on the tiles, or minus infinity. */
    double nodal, height;
    point at;
    int on_part; /* the least that has the place */
} peak_search;

/* Each element fills in the run of searches that starts at its place, unless that is negative. */
typedef struct {
    const int *place;
    peak_search *search;
    int count;
} peak_plan;

element_function find_peaks;

#endif
