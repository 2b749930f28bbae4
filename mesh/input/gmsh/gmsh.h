/* Gmsh's mesh files. Numbers are read and written in the calling thread's locale, which the public
 * entry points set to "C". */
#ifndef KLMG_GMSH_H
#define KLMG_GMSH_H

#include "base/files.h"
#include "mesh/mesh.h"

/* What a file held that was left out. */
typedef struct {
    bool periodic;
    bool may_be_a_piece;       /* of a partitioned mesh */
    bool is_axisymmetric;      /* by the types of its elements */
    char others[MESSAGE_SIZE]; /* as klmg-convert words them, each on a line */
} gmsh_omissions;

/* Formats 2.2 and 4.1, text or binary. Messages do not name the file. */
status gmsh_parse(file_bytes bytes, macro_mesh *mesh, gmsh_omissions *omitted);
/* The same for what mesh_geometry has Gmsh write. Clears `finer_may_help` if a failure is the
 * geometry's. */
status gmsh_parse_with_model(file_bytes bytes, bool may_wrap, macro_mesh *mesh,
                             gmsh_omissions *omitted, bool *finer_may_help);
status gmsh_read(const char *path, macro_mesh *mesh, gmsh_omissions *omitted);
/* Format 2.2, text, with every group. A mesh with a curved element keeps its order. */
status gmsh_write(const char *path, const macro_mesh *mesh);

#endif
