/* The cells that are no simplices, with their corners and nodes in Gmsh's order. */
#ifndef KLMG_POLYTOPES_H
#define KLMG_POLYTOPES_H

#include "mesh/element/simplex.h"

typedef enum { SIMPLEX, QUADRILATERAL, PYRAMID, PRISM, HEXAHEDRON } cell_shape;

enum { MOST_CORNERS = 8, MOST_POLYTOPE_NODES = 216 };

/* A corner's coordinates are 0 or 1, and a node's are whole numbers up to the order. A pyramid's
 * apex is above its first corner. Faces are listed anticlockwise from outside, with -1 after a
 * triangle; a quadrilateral is its own face. */
typedef struct {
    int dim, corner_count, edge_count, face_count;
    int corner[MOST_CORNERS][3], edge[12][2], face[6][4];
} polytope;

const polytope *polytope_of(cell_shape shape);

static inline int face_size(const int face[4])
{
    return face[3] < 0 ? 3 : 4;
}

/* Corners come first, and then the nodes inside edges, faces and the cell. */
typedef struct {
    int count, place[MOST_POLYTOPE_NODES][3];
} polytope_nodes;

void number_polytope(cell_shape shape, int order, polytope_nodes *nodes);

#endif
