/* Meshes a geometry, with Gmsh as a program. Its elements are straight, and a mesh of the outline
 * of a higher order on the same corners is the model that we curve them to. */
#ifndef KLMG_GEOMETRY_H
#define KLMG_GEOMETRY_H

#include "base/spawn.h"
#include "mesh/input/gmsh/gmsh.h"

typedef struct {
    const char *path;
    double largest;      /* element, in the units of the mesh that comes back; or 0 */
    int edges_of_circle; /* at least; or 0, for as few as Gmsh and the file give */
    command_limits limits;
    bool may_wrap; /* as in mesh_builder */
} meshing_request;

/* By the ending of its name. */
bool is_geometry_file(const char *path);
/* Messages do not name the file. After a failure, `finer_may_help` is set if the geometry was read
 * but could not be meshed. */
status mesh_geometry(const meshing_request *request, macro_mesh *mesh, gmsh_omissions *omitted,
                     bool *finer_may_help);
/* A mesh in one of Gmsh's older formats, which it saves again. */
status read_through_gmsh(const char *path, command_limits limits, macro_mesh *mesh,
                         gmsh_omissions *omitted);

#endif
