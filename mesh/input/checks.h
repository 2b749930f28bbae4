/* Whether the elements of an input mesh fit together. Takes O(n log n). */
#ifndef KLMG_CHECKS_H
#define KLMG_CHECKS_H

#include "mesh/topology.h"

/* Moves a 2D mesh that was saved with few digits into its plane. Refuses a curved surface. */
status flatten_mesh(macro_mesh *mesh);
/* Refuses a facet of more than two elements. */
status check_manifold(const macro_mesh *mesh, const mesh_topology *topology);
/* Of a mesh without folds. Refuses elements that overlap, and notes in mesh->faults those that
 * touch without being joined. */
status check_overlaps(macro_mesh *mesh, const mesh_topology *topology);

#endif
