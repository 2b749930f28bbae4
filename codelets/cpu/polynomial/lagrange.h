/* Lagrange's elements of one degree on a triangle or tetrahedron. Their nodes are those of a
 * lattice with `degree` cells to an edge, in its order, so the quartic's are those of level 2. */
#ifndef KLMG_LAGRANGE_H
#define KLMG_LAGRANGE_H

#include "mesh/element/element_map.h"
#include "mesh/element/tiles.h"

enum { QUARTIC = MOST_TILE_DEGREE, QUARTIC_LEVEL = 2, MOST_NODES = MOST_TILE_NODES };
/* Rounded up to whole vectors. */
enum { NODE_ROOM = 40, POINT_ROOM = 128 };

/* The degrees that a mesh is solved with: `count` of them, from the highest down. With none, it is
 * solved with linear cells. */
typedef struct {
    int highest, count;
} degree_range;

/* Quadrature on a simplex of one dimension, with the polynomials of its own nodes. */
typedef struct {
    int dim, count, node_count;
    double weight[POINT_ROOM], barycentric[4][POINT_ROOM];
    double value[POINT_ROOM][NODE_ROOM];
    double slope[POINT_ROOM][3][NODE_ROOM]; /* along the edges from its first corner */
} lagrange_rule;

typedef struct {
    int dim, degree, node_count;
    barycentric_point node[MOST_NODES];
    int part[MOST_NODES];                /* that a node lies inside */
    int place[MOST_NODES][6];            /* there, in shared order, by the part's orientation */
    int on_part[PART_COUNT][MOST_NODES]; /* the nodes of a closed part, as its rule lists them */
    lagrange_rule data_rule[3];          /* with twice the points, for data that vary */
    lagrange_rule rule[4];               /* by dimension */
    /* Of a straight element: the stiffness for each unit of an element_operator's edges, then the
     * mass for each unit of volume. */
    double form[7][MOST_NODES * MOST_NODES + 7];
    double moment[NODE_ROOM];
    /* Each polynomial's values at the nodes of the next degree, and of the quartic. */
    double raised[MOST_NODES][NODE_ROOM], as_quartic[MOST_NODES][NODE_ROOM];
} lagrange_element;

/* Made on first use, by any thread. */
const lagrange_element *lagrange_of(int dim, int degree);

/* Of a vertex, an edge, a face or a tetrahedron. */
static inline int inner_node_count(int dim, int degree)
{
    return dim < 3 ? primitive_size(dim, degree) : (degree - 1) * (degree - 2) * (degree - 3) / 6;
}

/* A part of an element at the points of its rule. */
typedef struct {
    double measure[POINT_ROOM];        /* times the point's weight, and the radial one */
    double gradient[3][3][POINT_ROOM]; /* of the coordinate along each of its edges, by axis */
} part_samples;

/* The gradients in a whole element are multiplied by its tensor's root. */
typedef void sampling_kernel(const element_map *map, int part, const lagrange_rule *rule,
                             part_samples *samples);
/* Adds the stiffness and the mass matrix with these coefficients at the points; either may be NULL.
 * Only entries [j][i] with i >= j are right. A negative coefficient leaves NaN. */
typedef void form_kernel(const lagrange_rule *rule, const part_samples *samples,
                         const double *stiffness, const double *mass, double (*matrix)[NODE_ROOM]);
/* out = the sum of x[k] times row k. Both are padded to whole vectors. */
typedef void row_kernel(int count, int width, ptrdiff_t stride, const double *rows, const double *x,
                        double *out);

#endif
