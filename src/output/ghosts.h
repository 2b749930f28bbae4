/* The cells of other ranks that touch this rank's. A viewer needs them to tell a cut between two
 * pieces from the part's surface. */
#ifndef KLMG_GHOSTS_H
#define KLMG_GHOSTS_H

#include "mesh/element/lattice.h"
#include "src/problem/domain.h"

/* An element of one rank as another sees it. */
typedef struct {
    int rank, element; /* the rank at the other end */
    int parts;         /* bit p: the two share part p */
} ghost_element;

typedef struct {
    int count;
    ghost_element *element;
    const double *values; /* at their marked nodes, one element after another */
} ghost_layer;

/* Collective. `values` has the lattices of this rank's elements. */
status gather_ghosts(const partitioned_mesh *domain, const communicator *ranks,
                     const lattice *shape, const double *values, pool *memory, ghost_layer *layer);

/* Whether a cell of a run has a corner on one of these parts. */
bool cell_touches(const lattice *shape, int parts, const cell_run *run, int cell);
/* Marks the corners of all such cells. Returns their number. */
int mark_ghost_nodes(const lattice *shape, int parts, bool *is_marked);

#endif
