/* The numbered entities of an input mesh, as a list and for a picture. On rank 0. */
#ifndef KLMG_FACES_H
#define KLMG_FACES_H

#include "mesh/topology.h"
#include "src/output/json.h"

/* Each one's kind, number, measure, centre and groups. `measures` is by part_number. */
status describe_entities(const macro_mesh *mesh, const mesh_topology *topology,
                         const double *measures, json_t **list);
/* The outside of a 3D mesh, or a 2D one with its outline, as pieces for klmg-plot. Each is an
 * entity, or else a group. */
status describe_faces(const macro_mesh *mesh, json_t **faces);

#endif
