/* Measures a mesh's outline against its model. */
#ifndef KLMG_GAPS_H
#define KLMG_GAPS_H

#include "mesh/outline/curving/model.h"

/* Adds the moves that fill the gaps. */
status add_gap_moves(macro_mesh *mesh, const mesh_topology *topology, const outline_model *model);
/* Their volume, as a share of the mesh's. */
double gap_share(const macro_mesh *mesh, const mesh_topology *topology, const outline_model *model);

#endif
