/* The shape that a mesh should have: a polynomial patch on each of its curved edges and facets.
 * From a geometry they are of a higher order than the mesh's; else they are what the mesh came
 * with. */
#ifndef KLMG_MODEL_H
#define KLMG_MODEL_H

#include "base/key_map.h"
#include "mesh/high_order.h"

/* A line or a triangle. Either has the map of a triangle; a line's ignores the third corner. */
typedef struct {
    int dim, vertex[3];
    element_map map;
} outline_patch;

/* All zero is an empty model. Parts without a patch are straight, or flat. */
typedef struct {
    pool memory;
    key_map index; /* by simplex_key */
    int count;
    outline_patch *patch;
} outline_model;

void model_release(outline_model *model);
#define SCOPED_MODEL(name) SCOPED(model_release) outline_model name = {0}

/* Adds a line or a triangle that has all its nodes, unless it is known, straight or flat. */
status model_add(outline_model *model, const listed_nodes *cell, const int vertex[4]);
/* The mesh's own edges and facets. */
status model_of_mesh(const macro_mesh *mesh, const mesh_topology *topology, outline_model *model);

const outline_patch *model_find(const outline_model *model, const int *vertex, int part);
/* Whether an edge of a patch turns too far for an element to follow it. */
bool model_wraps(const outline_model *model);
/* At a point of an element with these vertices. */
point patch_bend(const outline_patch *patch, const int *vertex, const double *barycentric);
/* The way from `at` to the patch, or to its continuation. The search starts from that point. */
point patch_gap(const outline_patch *patch, const int *vertex, const double *barycentric, point at);

#endif
