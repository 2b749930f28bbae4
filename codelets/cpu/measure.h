/* Reading a solution on one macro element. */
#ifndef KLMG_MEASURE_H
#define KLMG_MEASURE_H

#include "codelets/cpu/element.h"

/* The hash of u's bits is a whole number below 2^52. */
enum { SUM_HASH, SUM_LEAST, SUM_GREATEST, SUM_INTEGRAL };
element_function summarise_solution;

typedef struct {
    double value;
    point gradient;
} point_value;

/* Each element fills in the points of its own list. */
typedef struct {
    const point *at;
    const int *first_plus_one, *next_plus_one; /* by element; by point */
    point_value *result;
} point_plan;

element_function evaluate_points;

/* Copies the nodes of a coarser lattice to values + place[element] * its size. */
typedef struct {
    int n;
    const int *place;
    double *values;
} thinning_plan;

element_function thin_solution;

#endif
