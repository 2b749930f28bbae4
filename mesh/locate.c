#include "mesh/locate.h"

#include "mesh/box_tree.h"

/* As a share of an element's size. */
static const double SLACK = 1e-9;
/* A point on the true outline may be a little outside a curved element. */
static const double CURVED_SLACK = 0.005;

typedef struct {
    const macro_mesh *mesh;

    point at;
    int best;
    double depth;
} point_search;

static void try_element(void *context, int element)
{
    point_search *search = context;
    const element_map map = mesh_map(search->mesh, element);
    const simplex shape = map.shape;
    const double size = simplex_longest_edge(&shape);
    double barycentric[4], depth = INFINITY;
    if (!map_invert(&map, search->at, barycentric))
        return;
    for (int v = 0; v <= shape.dim; v++)
        depth = fmin(depth, barycentric[v]);
    const double slack = SLACK + 1e-14 * point_length(search->at) / size;
    const double off_plane =
        shape.dim == 2 ? point_length(point_minus(map_point(&map, barycentric), search->at)) : 0;
    if (depth >= -slack - (map.bend ? CURVED_SLACK : 0) && off_plane <= slack * size &&
        (depth > search->depth || (depth == search->depth && element < search->best))) {
        search->best = element;
        search->depth = depth;
    }
}

status locate_points(const macro_mesh *mesh, int count, const point *at, int *element)
{
    SCOPED_POOL(scratch);
    bounding_box *box;
    box_tree tree;
    if (count == 0)
        return OK;
    NEW(&scratch, box, mesh->element_count);
    for (int e = 0; e < mesh->element_count; e++) {
        const element_map map = mesh_map(mesh, e);
        const simplex shape = map.shape;
        box[e] = box_around(shape.corner, shape.dim + 1,
                            map_reach(&map) +
                                (map.bend ? CURVED_SLACK : SLACK) * simplex_longest_edge(&shape) +
                                1e-15 * point_length(shape.corner[0]));
    }
    TRY(box_tree_build(box, mesh->element_count, &scratch, &tree));
    for (int i = 0; i < count; i++) {
        point_search search = {.mesh = mesh, .at = at[i], .best = -1, .depth = -INFINITY};
        box_tree_search(&tree, &(bounding_box){at[i], at[i]}, try_element, &search);
        element[i] = search.best;
    }
    return OK;
}
