/* Stored terms on facets: a film whose alpha or measure varies, a sheet, or a contact. All are one
 * matrix on the facet's own nodes, which acts on u less an ambient value at each. That is zero but
 * on a contact, where it is u on the other side. Compiles as C and as OpenCL C. */
#ifndef KLMG_FACETS_H
#define KLMG_FACETS_H

#include "codelets/curved.h"

/* A node's doubles. Its edges follow the row sum, in the order of FACE_ARRAY. */
enum { FACET_ROW_SUM, FACET_AMBIENT = FACE_ARRAYS, FACET_DOUBLES };

INLINE int facet_stride(int dim, int n)
{
    return FACET_DOUBLES * (dim == 2 ? n + 1 : plane_size(n));
}

/* Of one of the facets in the mask `stored`, among an element's. */
INLINE int facet_offset(int dim, int n, int stored, int wall)
{
    const int before = stored & ((1 << wall) - 1);
    return ((before & 1) + (before >> 1 & 1) + (before >> 2)) * facet_stride(dim, n);
}

/* The direction of one of a node's stored edges, or its opposite. */
INLINE int facet_direction(int wall, int edge, int opposite)
{
    return 2 * FACE_ARRAY[wall][edge] - 1 + opposite;
}

INLINE int facet_edge_count(int dim)
{
    return dim == 2 ? 1 : 3;
}

/* u at a node, less the coarser level's unless that is null. */
INLINE double seen_at(int n, GLOBAL const double *u, GLOBAL const double *coarse, int i, int j,
                      int k)
{
    int first[2], second[2];
    parent_rows(j, k, first, second);
    return u[lattice_index(n, i, j, k)] -
           (coarse ? 0.5 * (coarse[lattice_index(n / 2, (i + 1) / 2, first[0], first[1])] +
                            coarse[lattice_index(n / 2, i / 2, second[0], second[1])])
                   : 0);
}

/* A row of the matrix times u, and the size of its stiffest part. */
typedef struct {
    double value, stiffness;
} facet_row;

INLINE facet_row facet_product(int dim, int n, int wall, GLOBAL const double *facet,
                               GLOBAL const double *u, GLOBAL const double *coarse, int i, int j,
                               int k)
{
    const int walls = node_walls(dim, n, i, j, k),
              own = FACET_DOUBLES * wall_index(n, wall, i, j, k);
    const double here = seen_at(n, u, coarse, i, j, k) - facet[own + FACET_AMBIENT];
    facet_row row = {facet[own + FACET_ROW_SUM] * here, 0};
    for (int turn = 0; turn < 2 * facet_edge_count(dim); turn++) {
        const int edge = 1 + turn / 2, d = facet_direction(wall, edge, turn % 2);
        if (CROSSES[d] & walls)
            continue;
        const int p = i + STEP[d][0], q = j + STEP[d][1], r = k + STEP[d][2],
                  other = FACET_DOUBLES * wall_index(n, wall, p, q, r);
        const double weight = facet[(turn % 2 ? other : own) + edge];
        row.value +=
            weight * (seen_at(n, u, coarse, p, q, r) - facet[other + FACET_AMBIENT] - here);
        row.stiffness -= weight < 0 ? weight : 0;
    }
    return row;
}

#endif
