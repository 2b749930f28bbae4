/* Index arithmetic of the lattice inside a macro element. Compiles as C and as OpenCL C.
 *
 * With n = 2^level, node (i, j, k) has the barycentric coordinates (n - i - j - k, i, j, k) / n.
 * Nodes are stored plane by plane (k), row by row (j), without gaps. A triangle is one plane.
 * A node's "walls" are the mask of its barycentric coordinates that are zero. The nodes with
 * walls are the element's skin. */
#ifndef KLMG_LATTICE_INDEX_H
#define KLMG_LATTICE_INDEX_H

#ifdef __OPENCL_VERSION__
#define TABLE __constant
#define GLOBAL __global
#else
#define TABLE static const
#define GLOBAL
#endif
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 24")

enum { DIRECTIONS = 15, STAR_CELLS = 24 };

/* To a node's neighbours, in opposite pairs. The first seven lie in the plane. */
TABLE int STEP[DIRECTIONS][3] = {{0, 0, 0},  {1, 0, 0},  {-1, 0, 0}, {0, 1, 0},  {0, -1, 0},
                                 {-1, 1, 0}, {1, -1, 0}, {0, 0, 1},  {0, 0, -1}, {-1, 0, 1},
                                 {1, 0, -1}, {0, -1, 1}, {0, 1, -1}, {1, -1, 1}, {-1, 1, -1}};
/* The walls that each step would cross. */
TABLE int CROSSES[DIRECTIONS] = {0, 1, 2, 1, 4, 2, 4, 1, 8, 2, 8, 4, 8, 5, 10};

/* The cells around a node, as the steps to their other corners. */
TABLE int STAR_2D[6][3] = {{4, 6, 0}, {4, 2, 0}, {1, 6, 0}, {1, 3, 0}, {5, 2, 0}, {5, 3, 0}};
TABLE int STAR_3D[STAR_CELLS][3] = {{8, 10, 12}, {8, 10, 6},  {8, 14, 12}, {8, 14, 2}, {8, 4, 6},
                                    {8, 4, 2},   {1, 10, 12}, {1, 10, 6},  {1, 3, 12}, {1, 3, 7},
                                    {1, 13, 6},  {1, 13, 7},  {5, 14, 12}, {5, 14, 2}, {5, 3, 12},
                                    {5, 3, 7},   {5, 9, 2},   {5, 9, 7},   {11, 4, 6}, {11, 4, 2},
                                    {11, 13, 6}, {11, 13, 7}, {11, 9, 2},  {11, 9, 7}};

INLINE int direction_count(int dim)
{
    return dim == 2 ? 7 : DIRECTIONS;
}

INLINE int star_size(int dim)
{
    return dim == 2 ? 6 : STAR_CELLS;
}

INLINE int star_step(int dim, int cell, int corner)
{
    return dim == 2 ? STAR_2D[cell][corner] : STAR_3D[cell][corner];
}

INLINE int star_cell_is_inside(int dim, int cell, int walls)
{
    return !(walls & (CROSSES[star_step(dim, cell, 0)] | CROSSES[star_step(dim, cell, 1)] |
                      CROSSES[star_step(dim, cell, 2)]));
}

/* A plane's side is its number of edges along a row: n - k. */
INLINE int plane_size(int side)
{
    return (side + 1) * (side + 2) / 2;
}

INLINE int row_offset(int side, int j)
{
    return j * (2 * side + 3 - j) / 2;
}

INLINE int last_plane(int dim, int n)
{
    return dim == 2 ? 0 : n;
}

/* The sum of plane_size(n), plane_size(n - 1), ... over k planes. */
INLINE int plane_offset(int n, int k)
{
    return (int)((unsigned)(k * (3 * (n + 2) * (n + 2 - k) + k * k - 1)) / 6);
}

INLINE int lattice_size(int dim, int n)
{
    return dim == 2 ? plane_size(n) : plane_offset(n, n + 1);
}

INLINE int lattice_index(int n, int i, int j, int k)
{
    return plane_offset(n, k) + row_offset(n - k, j) + i;
}

INLINE int node_walls(int dim, int n, int i, int j, int k)
{
    return (i + j + k == n) | (i == 0) << 1 | (j == 0) << 2 | (dim == 3 && k == 0) << 3;
}

/* Nodes strictly inside a vertex, edge or face. */
INLINE int primitive_size(int dim, int n)
{
    return dim == 0 ? 1 : dim == 1 ? n - 1 : (n - 1) * (n - 2) / 2;
}

/* Fine node (i, j, k) is the mean of node (i + 1) / 2 of the first coarse row and node i / 2 of the
 * second. This gives j and k of those rows. */
INLINE void parent_rows(int j, int k, int first[2], int second[2])
{
    first[0] = j / 2;
    first[1] = (k + j % 2) / 2;
    second[0] = (j + 1) / 2;
    second[1] = (k + 1 - j % 2) / 2;
}

#endif
