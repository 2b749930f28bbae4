/* Cuts a topology along inner facets, so that a function may jump across them. A primitive on a cut
 * falls into twins, one for each sector of elements that still hang together around it. The mesh
 * keeps its vertices, so all twins list their nodes in the same order. */
#ifndef KLMG_CUTS_H
#define KLMG_CUTS_H

#include "mesh/topology.h"

/* `is_cut` is by label. A facet on the boundary stays as it is. */
status topology_cut(const macro_mesh *mesh, const bool *is_cut, pool *memory,
                    mesh_topology *topology);

/* Twins form a ring, in ascending order. A primitive without any is its own. */
static inline int next_twin(const mesh_topology *topology, int primitive)
{
    return topology->next_twin ? topology->next_twin[primitive] : primitive;
}

/* A primitive included. */
int twin_count(const mesh_topology *topology, int primitive);

/* The twins that come before it. */
int twin_rank(const mesh_topology *topology, int primitive);

/* What the element across a cut facet has in the place of one of the facet's parts. */
int twin_across(const macro_mesh *mesh, const mesh_topology *topology, incidence facet, int part);

#endif
