/* Two straight meshes of one part: carries labels and the outline's moves from one to the other,
 * and checks that they are the same part. */
#ifndef KLMG_SAME_PART_H
#define KLMG_SAME_PART_H

#include "mesh/topology.h"

/* Whether a facet is on the boundary, in a group or between materials. */
bool is_feature(const macro_mesh *mesh, const mesh_topology *topology, int element, int facet);

/* Labels the facets of `to` as those of `from` that they lie on. */
status copy_facet_labels(const macro_mesh *from, macro_mesh *to);

/* Whether every feature of `given` lies on a facet of `other` with its label, and labels, features
 * and the whole have the same measures in both. */
status is_same_part(const macro_mesh *given, const mesh_topology *topology, const macro_mesh *other,
                    bool *same);

/* The vertex of `mesh` at each point, or -1. */
status find_vertices(const macro_mesh *mesh, int count, const point *at, int *vertex);

#endif
