/* Gives a mesh valid curved elements. Where that takes a change of the outline, the distance from
 * what it should be is measured and added to the mesh's moves. */
#ifndef KLMG_CURVING_H
#define KLMG_CURVING_H

#include "mesh/outline/curving/model.h"

/* Bends a straight mesh to the model. */
status curve_to_model(macro_mesh *mesh, const mesh_topology *topology, const outline_model *model);

/* Each leaves a mesh without its fault as it is, and refuses one that it cannot mend. A mesh is
 * folded where two elements, taken by their corners, lie on one side of their common facet. */
status unfold_mesh(macro_mesh *mesh, const mesh_topology *topology);
status mend_inverted(macro_mesh *mesh, const mesh_topology *topology);

/* For a mesh that is only tried, and was straight before its edges were moved. Gives the share of
 * the volume that they swept which it keeps. `known` is its topology, or NULL. */
status mend_moved(macro_mesh *mesh, const mesh_topology *known, double *kept);

#endif
