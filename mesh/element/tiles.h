/* Reads a lattice's values to higher order. A tile is a cell of a coarser lattice, with `degree`
 * fine cells to an edge, and carries the polynomial through its nodes. Tiles that touch agree on
 * what they share, so the polynomials join continuously, across macro elements too. */
#ifndef KLMG_TILES_H
#define KLMG_TILES_H

#include "mesh/element/element_map.h"

enum { MOST_TILE_DEGREE = 4, MOST_TILE_NODES = 35 };

/* The highest that a lattice with n cells to an edge has room for. */
static inline int tile_degree(int n)
{
    return LESSER(n, MOST_TILE_DEGREE);
}

/* Lagrange's polynomials at a point of the tile, in lattice order. `slope`, unless it is NULL, gets
 * their derivatives by each barycentric coordinate. */
void tile_basis(int dim, int degree, const double barycentric[4], double *value,
                double (*slope)[4]);

/* The nodes of a tile whose corners are nodes of the coarser lattice. Returns their number. */
int tile_nodes(int dim, int degree, const int (*corner)[3], int (*node)[3]);

/* The tile that holds a point of the macro element, or the nearest. */
typedef struct {
    int count, corner[4][3];
    int index[MOST_TILE_NODES]; /* of its nodes in the lattice */
} tile;

tile tile_around(int dim, int n, const double barycentric[4]);

/* The value at barycentric coordinates of the macro element and, unless that is NULL, the gradient.
 */
double tile_interpolate(const element_map *map, int n, const double *values,
                        const double barycentric[4], point *gradient);

#endif
