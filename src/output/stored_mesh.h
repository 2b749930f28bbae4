/* An input mesh as JSON, bit for bit, for a checkpoint. */
#ifndef KLMG_STORED_MESH_H
#define KLMG_STORED_MESH_H

#include "mesh/mesh.h"
#include "src/output/json.h"

status store_mesh(const macro_mesh *mesh, json_t **stored);
/* Checks all that is used as an index. A failure other than of memory has no message. */
status restore_mesh(const json_t *stored, macro_mesh *mesh);

#endif
