/* What a rank needs of a mesh: the elements around its own vertices, and around those that short
 * edges lead to, since lines run along them. Elements and vertices keep their order, so whatever is
 * summed or sorted by their numbers comes out as on the whole mesh. */
#ifndef KLMG_EXCERPT_H
#define KLMG_EXCERPT_H

#include "mesh/topology.h"

typedef struct {
    const macro_mesh *mesh;
    const mesh_topology *topology; /* uncut */
    unsigned char *tied;           /* by element: the corners that bring each other with them */
    int round, *element_round, *vertex_round;           /* the last in which each was taken */
    int element_count, vertex_count, *element, *vertex; /* of the last excerpt, ascending */
    int *new_vertex;
    uint64_t *bits;
} excerpt_maker;

status excerpt_prepare(const macro_mesh *mesh, const mesh_topology *topology, pool *memory,
                       excerpt_maker *maker);

/* Only lists its elements and vertices, in the maker. */
void excerpt_choose(excerpt_maker *maker, const int *own, int own_count);
/* Makes a mesh without groups and labels, which are those of the whole. */
status excerpt_take(excerpt_maker *maker, const int *own, int own_count, macro_mesh *excerpt);

#endif
