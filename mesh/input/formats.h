/* Reads a mesh file of any format. Gmsh's current ones are parsed here, its older ones go through
 * Gmsh, and other programs' through klmg-convert. */
#ifndef KLMG_FORMATS_H
#define KLMG_FORMATS_H

#include "base/spawn.h"
#include "mesh/input/gmsh/gmsh.h"

/* `bytes` are the file's. Messages do not name it. */
status read_mesh_file(const char *path, file_bytes bytes, command_limits limits, macro_mesh *mesh,
                      gmsh_omissions *omitted);

#endif
