/* A seam may curve within a smooth surface, as the rim of a round terminal does on a plane. The
 * facets' kinks do not show that, but the seam's own do. */
#ifndef KLMG_SEAMS_H
#define KLMG_SEAMS_H

#include "mesh/outline/moves.h"

/* In radians: a sharper kink is a corner where the entities are not known. Gmsh gives a circle
 * seven edges or more. */
static const double MOST_UNKNOWN = 0.95;
/* Between straight edges or flat facets, less is the rounding of their nodes. */
static const double LEAST_KINK = 1e-4;

/* `is_feature` is from mark_features. */
status demand_seam_shifts(const macro_mesh *mesh, const mesh_topology *topology,
                          const bool *is_feature, move_fit *fit);

#endif
