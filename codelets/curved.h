/* A curved element's lattice is its straight one, moved by the element's map. The cells stay
 * straight, so each edge has its own weight. Compiles as C and as OpenCL C.
 *
 * Weights come as arrays over the nodes: array 0 has the row sums, and array (d + 1) / 2 the edges
 * in the odd direction d. The operator's are stored on low levels. On high ones in 3D they are a
 * fitted polynomial inside, and stored on the faces. All others are computed as they are needed. */
#ifndef KLMG_CURVED_H
#define KLMG_CURVED_H

#include "codelets/operator.h"

enum { WEIGHT_ARRAYS = 8, MOST_DEGREE = 8, FACE_ARRAYS = 4 };
/* Vector loops may read and write this far outside an array. */
enum { WEIGHT_SLACK = 16 };

/* The doubles of an element's geometry on one level. The map's multiples have `dim` coordinates
 * each, in axes of the element's own that its tensor has stretched. Degree 0 means that no
 * polynomial fits. The volume is the straight simplex's. A revolved element's radial weight is a
 * value and two slopes along those axes, which are otherwise all 0. */
enum {
    GEOMETRY_DEGREE,
    GEOMETRY_TENSOR_MEAN,
    GEOMETRY_VOLUME,
    GEOMETRY_RADIAL_WEIGHT,
    GEOMETRY_MAP = GEOMETRY_RADIAL_WEIGHT + 3
};

/* Of the straight cell's volume. A cell that the map folds on a low level counts as unfolded. */
#define LEAST_CELL 1e-4

INLINE int weight_array_count(int dim)
{
    return (direction_count(dim) + 1) / 2;
}

INLINE int stores_weights(int dim, int n)
{
    return n <= (dim == 2 ? 32 : 16);
}

INLINE int stored_stride(int dim, int n)
{
    return lattice_size(dim, n) + WEIGHT_SLACK;
}

/* Where the stored weights begin, or the polynomials: all arrays' multiples of each term. */
INLINE int weights_offset(int dim, int order)
{
    return GEOMETRY_MAP + dim * lattice_size(dim, order);
}

INLINE int faces_offset(int order)
{
    return weights_offset(3, order) + WEIGHT_ARRAYS * lattice_size(3, MOST_DEGREE);
}

INLINE int geometry_size(int dim, int n, int order)
{
    if (stores_weights(dim, n))
        return weights_offset(dim, order) + weight_array_count(dim) * stored_stride(dim, n);
    return dim == 2 ? weights_offset(dim, order)
                    : faces_offset(order) + 4 * FACE_ARRAYS * plane_size(n);
}

/* The arrays that each wall has values of its own for. */
TABLE int FACE_ARRAY[4][FACE_ARRAYS] = {{0, 3, 5, 6}, {0, 2, 4, 6}, {0, 1, 4, 5}, {0, 1, 2, 3}};

/* A node's number among those on its wall. */
INLINE int wall_index(int n, int wall, int i, int j, int k)
{
    return row_offset(n, wall == 3 ? j : k) + (wall < 2 ? j : i);
}

/* Where those of a node on the wall are, from faces_offset. */
INLINE int face_place(int n, int wall, int i, int j, int k)
{
    return FACE_ARRAYS * (wall * plane_size(n) + wall_index(n, wall, i, j, k));
}

/* A fitted polynomial's variable. Centred, its powers are less alike. */
INLINE double fit_variable(int n, int i)
{
    return (double)i / n - 0.25;
}

/* One of `width` polynomials whose multiples lie side by side. */
INLINE double polynomial_at(GLOBAL const double *multiple, int width, int dim, int degree, double x,
                            double y, double z)
{
    double sum = 0;
    int at = lattice_size(dim, degree);
    for (int k = last_plane(dim, degree); k >= 0; k--) {
        double in_plane = 0;
        for (int j = degree - k; j >= 0; j--) {
            double in_row = 0;
            for (int i = degree - k - j; i >= 0; i--)
                in_row = in_row * x + multiple[(long)--at * width];
            in_plane = in_plane * y + in_row;
        }
        sum = sum * z + in_plane;
    }
    return sum;
}

INLINE int is_revolved(GLOBAL const double *geometry)
{
    return geometry[GEOMETRY_RADIAL_WEIGHT + 1] != 0 || geometry[GEOMETRY_RADIAL_WEIGHT + 2] != 0;
}

/* What a cell adds for each unit of its volume, besides the coefficients. */
typedef struct {
    int is_stiff;
    double to_edge, to_row_sum;
} cell_form;

INLINE cell_form cell_form_of(int dim, int form)
{
    const double consistent = form == FORM_LUMPED ? 0 : form == FORM_LOAD ? 0.5 : 1;
    const cell_form made = {form == FORM_OPERATOR || form == FORM_ENERGY,
                            consistent / ((dim + 1) * (dim + 2)), 1.0 / (dim + 1)};
    return made;
}

#endif
