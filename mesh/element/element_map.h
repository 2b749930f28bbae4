/* The shape of a macro element: its straight simplex and, if it is curved, a polynomial bend that
 * moves each point of that. The bend is zero at the corners. */
#ifndef KLMG_ELEMENT_MAP_H
#define KLMG_ELEMENT_MAP_H

#include "mesh/element/anisotropy.h"
#include "mesh/element/lattice.h"

/* Elements are curved to a geometry with an even order, since the next odd one gains little. A
 * triangle of its outline has a higher order than any element, and fewer terms. */
enum { CURVED_ORDER = 4, MAX_ORDER = 5, MAX_MAP_TERMS = 56, MODEL_ORDER = 6 };

typedef struct {
    simplex shape;
    int order;
    /* The multiple of l1^i l2^j l3^k, in the barycentric coordinates l, is at lattice_index(order,
     * i, j, k). NULL if the element is straight. */
    const point *bend;
    const anisotropy *tensor; /* or NULL */
    bool revolved;            /* about the y axis */
} element_map;

/* Whether all cells of a kind weigh the same, so that a stencil serves the whole element. */
static inline bool map_is_uniform(const element_map *map)
{
    return !map->bend && !map->revolved;
}

/* What a revolved part on the axis takes for its radial weight. Such parts then share a total by
 * their lengths, and are nothing beside any other. */
static const double AXIS_WEIGHT = 0x1p-300;

/* The length that a point stands for: that of its circle in a revolved element, else 1. */
static inline double map_radial_weight(const element_map *map, point at)
{
    return map->revolved ? 2 * M_PI * at.x[0] : 1;
}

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
/* That, times the radial weight there over that at the straight element's centre. */
double map_density(const element_map *map, const double *barycentric);

bool map_is_on_axis(const element_map *map, int part);

/* The measure of a straight part, times the radial weight at its centre. */
double straight_measure(const element_map *map, int part);

/* The length, area or volume of a part; if it is revolved, of what it sweeps out. */
double map_measure(const element_map *map, int part);
/* No point moves farther. */
double map_reach(const element_map *map);
/* Returns false if it finds none, which happens only outside the element. */
bool map_invert(const element_map *map, point at, double barycentric[4]);
/* lattice_interpolate, on the straight cells between the mapped nodes. */
double map_interpolate(const element_map *map, int n, const double *values, point at,
                       point *gradient);

#endif
