/* Red-green refinement. The state is the tree of red refinements below each input element; the
 * green closure is derived from its leaves afresh and is never refined itself. */
#ifndef KLMG_FOREST_H
#define KLMG_FOREST_H

#include "mesh/mesh.h"

/* Only elements at the origin have the digits to get this far. Their volumes' squares must stay in
 * range. */
enum { MAX_DEPTH = 120 };

/* All zero is the unrefined input mesh. The same forest always gives the same mesh, bit for bit. */
typedef struct {
    pool memory;
    int node_count;
    unsigned char *is_refined; /* by node, each tree in preorder */
} mesh_forest;

void forest_release(mesh_forest *forest);

/* The conforming mesh of a forest. Each element keeps its root's map.
 * Fails on a forest that does not belong to `input`. */
status forest_mesh(const macro_mesh *input, const mesh_forest *forest, macro_mesh *mesh);

/* The vertex, edge or face of an element that repeated refinement closes in on, by the mesh's
 * vertices. Without any, all of the element is refined. */
typedef struct {
    int count, vertex[3];
} element_focus;

/* About the elements that a refinement adds before closure, once the earlier ones are made. */
static inline double bare_growth(int dim, const element_focus *focus, int times)
{
    const int extent = focus && focus->count ? focus->count - 1 : dim;
    return ldexp((1 << dim) - 1, extent * (times - 1) + (times > 1 && extent % dim));
}

/* Makes the forest that follows from `change`, which has an entry for each element of the old
 * forest's mesh: n > 0 refines it (a green one: its parent) n times; -1 lets it merge, which a red
 * family does if all its members may and conformity allows. Then makes the new forest's mesh.
 * `focus` is by element too, or NULL. */
status forest_adapt(const macro_mesh *input, const mesh_forest *old, const signed char *change,
                    const element_focus *focus, mesh_forest *forest, macro_mesh *mesh);

/* One refinement of an element: its first, or a further one. */
typedef struct {
    int element, times;
    double worth; /* squared error removed for each element added */
} refinement_request;

/* How many of the first requests leave a mesh of at most `most` elements, or nearly so many. */
status forest_grant(const macro_mesh *input, const mesh_forest *forest, const element_focus *focus,
                    const refinement_request *requests, int count, double most, int *granted);

/* For each element of the forest's mesh, a number that it shares with the rest of its red family,
 * or -1 if that cannot merge: it is an input element, or a sibling has children. */
status forest_families(const macro_mesh *input, const mesh_forest *forest, int *family);

#endif
