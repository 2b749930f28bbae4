/* Reading a solution on one macro element. */
#ifndef KLMG_MEASURE_H
#define KLMG_MEASURE_H

#include "codelets/cpu/element.h"

/* The hash of u's bits is a whole number below 2^52. */
enum { SUM_HASH, SUM_LEAST, SUM_GREATEST, SUM_INTEGRAL };
element_function summarise_solution;
/* The squares of u's steps from node to node, summed with each barycentric coordinate as the
 * weight. Takes a flag for each element of the mesh, and does only those. */
element_function locate_roughness;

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

/* By the cells, and by the tiles. */
element_function evaluate_points, evaluate_tiles;
/* The value is the size of u at the point or on its tile, whichever is larger. The gradient's first
 * entry is u's mean on the tile. With b, both are of u - b. */
element_function measure_around_points;
/* The same of u - coarse_u, at the corners of the coarse cell. */
element_function compare_around_points;

/* Puts u at the nodes of another level's lattice at values + place[element] * its size. */
typedef struct {
    int n;
    bool by_tiles;
    const int *place;
    double *values;
} thinning_plan;

element_function thin_solution;

#endif
