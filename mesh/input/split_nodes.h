/* The nodes of the simplices that a cell is split into. Each simplex has its cell's order, so its
 * nodes are among the cell's, and those of the boundary stay where they are. */
#ifndef KLMG_SPLIT_NODES_H
#define KLMG_SPLIT_NODES_H

#include "mesh/input/builder.h"

/* Counts as a further corner. */
enum { CENTRE = MOST_CORNERS };

/* Start with all zero, and use it for one cell after another. */
typedef struct {
    cell_shape shape;
    int order;
    polytope_nodes numbering; /* for those two */
    bool is_bent, is_complete;
    int corner[MOST_CORNERS + 1]; /* the builder's vertices */
    /* The rest is set if it is bent. By place in its lattice; -1 for a node that is not listed. */
    int vertex[MOST_POLYTOPE_NODES];
    point at[MOST_POLYTOPE_NODES];
    /* A face with straight edges becomes two flat triangles, whatever is behind it. This is what
     * the middle of its diagonal between two corners then loses. */
    point warp[MOST_CORNERS + 1][MOST_CORNERS + 1];
} cell_nodes;

void read_cell_nodes(const mesh_builder *builder, const listed_cell *cell, cell_nodes *nodes);
/* Adds the simplex between these corners of the cell, which has the cell's dimension. */
status add_simplex_of(mesh_builder *builder, const listed_cell *cell, const cell_nodes *nodes,
                      const int corner[4]);

#endif
