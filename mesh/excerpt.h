/* What a rank needs of a mesh: its own elements, the thin ones that hang together with those, since
 * lines run through them, and all that share a vertex with either. Elements and vertices keep their
 * order, so whatever is summed or sorted by their numbers comes out as on the whole mesh. */
#ifndef KLMG_EXCERPT_H
#define KLMG_EXCERPT_H

#include "mesh/topology.h"

typedef struct {
    const macro_mesh *mesh;
    const mesh_topology *topology; /* uncut */
    bool *thin;
    int round, *element_round, *vertex_round;           /* the last in which each was taken */
    int element_count, vertex_count, *element, *vertex; /* of the last excerpt, ascending */
    int *new_vertex;
    uint64_t *bits;
} excerpt_maker;

status excerpt_prepare(const macro_mesh *mesh, const mesh_topology *topology, pool *memory,
                       excerpt_maker *maker);

/* Makes a mesh without groups and labels, which are those of the whole. */
status excerpt_take(excerpt_maker *maker, const int *own, int own_count, macro_mesh *excerpt);

#endif
