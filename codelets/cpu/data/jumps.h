/* The nodes place a jump in the data to within a cell. A lattice that runs along the jump may place
 * it alike on many levels, so that comparing them shows nothing. These compare the lattice with
 * points that follow no direction. */
#ifndef KLMG_JUMPS_H
#define KLMG_JUMPS_H

#include "codelets/cpu/data/field.h"

/* Of a field over an element: by the nodes, and as they are. */
typedef struct {
    double of_field[2], of_inverse[2];
} compared_means;

/* All are zero unless the nodes show a jump. Gives the values at the nodes too. */
status compare_means(const kernel_set *kernels, const scalar_field *field, const element_map *map,
                     const lattice *shape, pool *memory, double **at_nodes, compared_means *found);

/* About the integral of kappa |grad u|^2. Without values at the nodes, kappa is 1. */
double conducted_energy(const element_map *map, int n, const double *u, const double *kappa);

/* By how much a lattice with n cells to an edge misses the integral over a facet. */
status miss_on_facet(const kernel_set *kernels, const scalar_field *field, const element_map *map,
                     int part, int n, double *miss);

/* The s-th of a sequence that covers a simplex evenly, and has no point on any lattice. */
point scattered_point(const simplex *shape, int s);

#endif
