/* Whether a curved element is valid, which it is where its Jacobian is positive. */
#ifndef KLMG_JACOBIAN_H
#define KLMG_JACOBIAN_H

#include "mesh/element/element_map.h"

/* It may be zero at a corner, as where two edges continue one circle. */
static const double INVERTED_BELOW = -1e-6;

/* The least of map_jacobian on a fine lattice, and its place. Returns a lower bound instead, and
 * leaves `place` alone, where that shows the least to be over `enough`. */
double least_jacobian(const element_map *map, double enough, barycentric_point *place);

/* Over the element, exactly. */
double mean_jacobian(const element_map *map);

/* The solver's cells are straight between the mapped nodes, and may fold where the map does not. Of
 * those on the levels from 1 to `finest`, the least volume over the straight cell's, and its
 * corners. */
double least_cell(const element_map *map, int finest, barycentric_point corner[4]);

enum { MOST_CELL_LEVEL = 3 };

#endif
