/* A mesh as a file or a caller lists it, and the checks that turn it into a macro mesh. */
#ifndef KLMG_BUILDER_H
#define KLMG_BUILDER_H

#include "base/key_map.h"
#include "mesh/mesh.h"

/* A point, line, triangle or tetrahedron. It is listed once for each group that it is in. */
typedef struct {
    int dim, vertex[4];
    int group;   /* or -1 */
    int64_t tag; /* its number in messages */
} draft_cell;

/* All zero is an empty draft. */
typedef struct {
    pool memory;
    key_map group_index;
    int vertex_count, cell_count, group_count;
    point *vertex;
    draft_cell *cell;
    mesh_group *group;
} mesh_draft;

void draft_release(mesh_draft *draft);
#define SCOPED_DRAFT(name) __attribute__((cleanup(draft_release))) mesh_draft name = {0}

status draft_add_vertex(mesh_draft *draft, point at);
status draft_add_cell(mesh_draft *draft, draft_cell cell);
/* Finds or makes the group with this dimension and tag. A name, if given, replaces its own. */
status draft_group(mesh_draft *draft, int dim, int tag, const char *name, int *group);

/* The cells of the highest dimension become the elements, in their order, and lower ones label
 * their parts. Unused vertices are dropped. Refuses degenerate, folded and non-manifold meshes. */
status draft_finish(const mesh_draft *draft, macro_mesh *mesh);

#endif
