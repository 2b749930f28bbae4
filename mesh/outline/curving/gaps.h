/* Measures a mesh's outline against its model. */
#ifndef KLMG_GAPS_H
#define KLMG_GAPS_H

#include "mesh/outline/curving/model.h"

/* Adds the moves that fill the gaps, and gives their volume as a share of the mesh's. */
status add_gap_moves(macro_mesh *mesh, const mesh_topology *topology, const outline_model *model,
                     double *share);
double gap_volume(const macro_mesh *mesh, const mesh_topology *topology,
                  const outline_model *model);

#endif
