/* A mesh as a file or a caller lists it, and the checks that turn it into a macro mesh. */
#ifndef KLMG_BUILDER_H
#define KLMG_BUILDER_H

#include "base/key_map.h"
#include "mesh/input/polytopes.h"
#include "mesh/mesh.h"

/* A point, line, triangle or tetrahedron, or until it is split a polytope. It is listed once for
 * each group that it is in. */
typedef struct {
    int dim, vertex[4];
    int group;   /* or -1 */
    int64_t tag; /* its number in messages */
    int entity;  /* of the geometry, which it lies on; 0 if that is not known */
    int order, node_count, first_node; /* all its nodes, as builder_add_nodes sets them */
    cell_shape shape;
} listed_cell;

/* All zero is an empty builder. */
typedef struct {
    pool memory;
    key_map group_index;
    int vertex_count, cell_count, group_count;
    point *vertex;
    geometric_entity *entity; /* by vertex */
    int node_count, *node;
    listed_cell *cell;
    mesh_group *group;
    entity_evidence evidence;
    int loose_count;
    point *loose; /* as in mesh_origin */
    /* The elements are straight, and the cells of lower dimensions give the true shape. */
    bool has_model;
    bool
        may_wrap; /* without it, a mesh whose model wraps stays straight, with an infinite misfit */
} mesh_builder;

void builder_release(mesh_builder *builder);
#define SCOPED_BUILDER(name) SCOPED(builder_release) mesh_builder name = {0}

status builder_add_vertex(mesh_builder *builder, point at, geometric_entity entity);
/* Sets a cell's vertices from its nodes, which are vertices of the builder in Gmsh's order. */
status builder_add_nodes(mesh_builder *builder, int order, int count, const int *node,
                         listed_cell *cell);
status builder_add_cell(mesh_builder *builder, listed_cell cell);
/* Finds or makes the group with this dimension and tag. A name, if given, replaces its own. */
status builder_group(mesh_builder *builder, int dim, int tag, const char *name, int *group);

/* The cells of the highest dimension become the elements, in their order, and lower ones label
 * their parts. Unused vertices are dropped. Refuses degenerate elements. */
status builder_connect(const mesh_builder *builder, macro_mesh *mesh);
/* The same for a mesh from outside, whose elements may not fit together: see checks.h.
 * Also gives it its bends and its origin, and unfolds it or curves it to its model. */
status builder_finish(const mesh_builder *builder, macro_mesh *mesh);

#endif
