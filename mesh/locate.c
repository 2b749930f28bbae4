#include "mesh/locate.h"

#include "mesh/box_tree.h"

/* As a share of an element's size. */
static const double SLACK = 1e-9;

typedef struct {
    const macro_mesh *mesh;

    point at;
    int best;
    double depth;
} point_search;

static void try_element(void *context, int element)
{
    point_search *search = context;
    const simplex shape = mesh_simplex(search->mesh, element);
    const double size = simplex_longest_edge(&shape);
    double barycentric[4], depth = INFINITY;
    simplex_barycentric(&shape, search->at, barycentric);
    for (int v = 0; v <= shape.dim; v++)
        depth = fmin(depth, barycentric[v]);
    const double slack = SLACK + 1e-14 * point_length(search->at) / size;
    const double off_plane =
        shape.dim == 2 ? point_length(point_minus(simplex_point(&shape, barycentric), search->at))
                       : 0;
    if (depth >= -slack && off_plane <= slack * size &&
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
        const simplex shape = mesh_simplex(mesh, e);
        box[e] = box_around(shape.corner, shape.dim + 1,
                            SLACK * simplex_longest_edge(&shape) +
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
