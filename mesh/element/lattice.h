/* The reference lattice of a level: its skin, and its cells. */
#ifndef KLMG_LATTICE_H
#define KLMG_LATTICE_H

#include "base/base.h"
#include "mesh/element/lattice_index.h"
#include "mesh/element/simplex.h"

/* Keeps indices within an element in 32 bits. */
static inline int max_level(int dim)
{
    return dim == 2 ? 13 : 10;
}

enum { MAX_PLANES = (1 << 10) + 1 };

/* Vector loops may read and write this far past a lattice, plane or skin. */
enum { LATTICE_SLACK = 16 };

/* From one element's values to the next's. */
static inline int lattice_stride(int size)
{
    return (size + 15) / 8 * 8;
}

typedef struct {
    short i, j, k, walls;
} lattice_node;

/* The skin has two orders. In lattice order it is what a kernel meets, plane by plane. In shared
 * order it is part after part, each as all its elements see it: counted from the primitive's
 * vertices in ascending global order. */
typedef struct {
    int dim, level, n;
    int size, stride; /* nodes of an element; doubles from one element to the next */
    int skin_size;
    int part_offset[PART_COUNT]; /* in shared order */
    lattice_node *skin_node;     /* in lattice order */
    int *to_lattice_order[6];    /* by orientation; then by position in shared order */
} lattice;

/* Without `memory`, only the sizes. */
status lattice_build(int dim, int level, pool *memory, lattice *shape);

/* Sorts a part's corners by global vertex number. Returns which of the six orders that is. */
int part_orientation(const int vertex[4], int part, int corner[3]);
int order_count(int part);
void oriented_corners(int part, int orientation, int corner[3]);

/* Lattice weights of the `index`-th node inside a primitive; call with index = 0, 1, 2, ... */
void next_primitive_node(int dim, int n, int index, int weight[3]);

/* The direction that leads from one corner of the macro element towards another. */
int direction_between(int from, int to);

/* Corners of each kind of cell, as masks of the axes along which they are one step out. */
static const int CELL_CORNERS_2D[2][4] = {{0, 1, 2}, {1, 3, 2}};
static const int CELL_CORNERS_3D[6][4] = {{0, 1, 2, 4}, {2, 3, 5, 6}, {1, 2, 3, 5},
                                          {1, 2, 4, 5}, {2, 4, 5, 6}, {3, 5, 6, 7}};

static inline int cell_kinds(int dim)
{
    return dim == 2 ? 2 : 6;
}

/* Of the first cell of a kind in row j of layer k. */
INLINE void cell_corner(int dim, int kind, int corner, int j, int k, int node[3])
{
    const int axes = dim == 2 ? CELL_CORNERS_2D[kind][corner] : CELL_CORNERS_3D[kind][corner];
    node[0] = axes & 1;
    node[1] = j + (axes >> 1 & 1);
    node[2] = k + (axes >> 2);
}

/* A row of like cells (the lattice's small simplices). Start with all zero. */
typedef struct {
    int count;
    int node[4][3]; /* the first cell's corners; i rises by one from cell to cell */
    int index[4];   /* their places in the lattice */
    int k, j, next_kind;
} cell_run;

/* Steps to the next run, with k ascending. Returns false after the last. */
bool next_cell_run(int dim, int n, cell_run *run);

/* The place of a node in a macro element. */
point lattice_point(const simplex *macro, int n, const int node[3]);
simplex first_cell(const simplex *macro, int n, const cell_run *run);

/* The corners of the cell that holds a point, or of the nearest. */
void lattice_cell(int dim, int n, const double barycentric[4], int node[4][3]);
/* The piecewise linear function with the lattice's `values`, at barycentric coordinates of the
 * macro element, and its gradient there. */
double lattice_interpolate(const simplex *macro, int n, const double *values,
                           const double barycentric[4], point *gradient);

#endif
