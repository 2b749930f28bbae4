/* What klmg mesh says of a mesh: its counts, groups and shapes. */
#ifndef KLMG_MESH_DESCRIPTION_H
#define KLMG_MESH_DESCRIPTION_H

#include "mesh/mesh.h"
#include "src/output/json.h"

status describe_mesh(const macro_mesh *mesh, json_t **description);

#endif
