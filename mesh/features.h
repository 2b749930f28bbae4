/* Which primitives make up the outline. A seam is an edge where its facets end or change their
 * groups, or that is in a group itself. A corner is such a vertex of the seams, or in 2D of the
 * facets. */
#ifndef KLMG_FEATURES_H
#define KLMG_FEATURES_H

#include "mesh/topology.h"

typedef enum { BY_GROUPS, BY_GROUPS_AND_ENTITIES } feature_rule;

/* Gives a flag for each primitive: whether it is a facet of the outline, a seam or a corner. */
status mark_features(const macro_mesh *mesh, const mesh_topology *topology, feature_rule rule,
                     pool *memory, bool **is_feature);

#endif
