/* The groups that the option "group" makes, from entities or by a formula. */
#ifndef KLMG_GROUP_OPTIONS_H
#define KLMG_GROUP_OPTIONS_H

#include "mesh/topology.h"
#include "src/options/options.h"

/* On the rank that has the mesh's origin. */
status add_option_groups(const solver_options *options, const mesh_topology *topology,
                         macro_mesh *mesh);

#endif
