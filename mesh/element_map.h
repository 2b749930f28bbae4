/* The shape of a macro element: its straight simplex and, if it is curved, a polynomial bend that
 * moves each point of that. The bend is zero at the corners. */
#ifndef KLMG_ELEMENT_MAP_H
#define KLMG_ELEMENT_MAP_H

#include "mesh/lattice.h"

enum { MAX_ORDER = 5, MAX_MAP_TERMS = 56 };

typedef struct {
    simplex shape;
    int order;
    /* The multiple of l1^i l2^j l3^k, in the barycentric coordinates l, is at lattice_index(order,
     * i, j, k). NULL if the element is straight. */
    const point *bend;
} element_map;

/* Also the number of nodes of an element of this order. */
static inline int map_terms(int dim, int order)
{
    return dim == 0 ? 1 : dim == 1 ? order + 1 : lattice_size(dim, order);
}

typedef struct {
    double at[4];
} barycentric_point;

/* The nodes of the lattice with n cells to an edge, in its order. Returns their number. */
int lattice_nodes(int dim, int n, barycentric_point *node);
/* In place, from a polynomial's values at the nodes of its order's lattice to its multiples. */
void interpolate_nodes(int dim, int order, point *values);

point map_bend(const element_map *map, const double *barycentric);
point map_point(const element_map *map, const double *barycentric);
point map_node(const element_map *map, int n, const int node[3]);
point map_centre(const element_map *map);
/* Where a point of the straight element goes. */
point map_moved(const element_map *map, point straight);
/* The i-th cell of a run, between its mapped nodes. */
simplex map_cell(const element_map *map, int n, const cell_run *run, int i);
/* The straight simplex whose own map has the same derivative there. Its first corner is zero. */
simplex map_tangent(const element_map *map, const double *barycentric);
/* The factor by which the bend multiplies volumes there; negative where it turns them over. */
double map_jacobian(const element_map *map, const double *barycentric);
/* The length, area or volume of a part. */
double map_measure(const element_map *map, int part);
/* No point moves farther. */
double map_reach(const element_map *map);
/* Returns false if it finds none, which happens only outside the element. */
bool map_invert(const element_map *map, point at, double barycentric[4]);
/* lattice_interpolate, on the straight cells between the mapped nodes. */
double map_interpolate(const element_map *map, int n, const double *values, point at,
                       point *gradient);

#endif
