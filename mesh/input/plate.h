/* Mends a plate. Gmsh meshes its two sides apart, and the tetrahedra between them come out flat.
 * The triangles of one side, extruded through all layers, fill the same part with no flat element.
 */
#ifndef KLMG_PLATE_H
#define KLMG_PLATE_H

#include "mesh/mesh.h"

/* Leaves `mended` empty unless the mesh has flat elements, is a plate of straight ones, and the new
 * mesh has the same outline, materials and groups. */
status mend_plate(const macro_mesh *mesh, macro_mesh *mended);

#endif
