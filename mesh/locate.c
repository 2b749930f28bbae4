/* A binary tree of bounding boxes over the elements in spatial order. */
#include "mesh/locate.h"

#include "mesh/partition.h"

/* As a share of an element's size. */
static const double SLACK = 1e-9;

typedef struct {
    point low, high;
} bounds;

typedef struct {
    const macro_mesh *mesh;
    int *order;
    bounds *box; /* node n has the children 2n and 2n + 1 */
    point at;
    int best;
    double depth;
} point_search;

static void widen(bounds *box, point at, double margin)
{
    for (int axis = 0; axis < 3; axis++) {
        box->low.x[axis] = fmin(box->low.x[axis], at.x[axis] - margin);
        box->high.x[axis] = fmax(box->high.x[axis], at.x[axis] + margin);
    }
}

static void build_boxes(point_search *search, int64_t node, int first, int count)
{
    bounds *box = &search->box[node];
    *box = (bounds){{{INFINITY, INFINITY, INFINITY}}, {{-INFINITY, -INFINITY, -INFINITY}}};
    if (count == 1) {
        const simplex shape = mesh_simplex(search->mesh, search->order[first]);
        for (int v = 0; v <= shape.dim; v++)
            widen(box, shape.corner[v],
                  SLACK * simplex_longest_edge(&shape) + 1e-15 * point_length(shape.corner[v]));
        return;
    }
    build_boxes(search, 2 * node, first, count / 2);
    build_boxes(search, 2 * node + 1, first + count / 2, count - count / 2);
    for (int child = 0; child < 2; child++) {
        widen(box, search->box[2 * node + child].low, 0);
        widen(box, search->box[2 * node + child].high, 0);
    }
}

static void try_element(point_search *search, int element)
{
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

static void descend(point_search *search, int64_t node, int first, int count)
{
    for (int axis = 0; axis < 3; axis++)
        if (!(search->at.x[axis] >= search->box[node].low.x[axis] &&
              search->at.x[axis] <= search->box[node].high.x[axis]))
            return;
    if (count == 1) {
        try_element(search, search->order[first]);
        return;
    }
    descend(search, 2 * node, first, count / 2);
    descend(search, 2 * node + 1, first + count / 2, count - count / 2);
}

status locate_points(const macro_mesh *mesh, int count, const point *at, int *element)
{
    SCOPED_POOL(scratch);
    point_search search = {.mesh = mesh};
    int *owner, first[2];
    if (count == 0)
        return OK;
    NEW(&scratch, owner, mesh->element_count);
    NEW(&scratch, search.order, mesh->element_count);
    NEW(&scratch, search.box, 4 * (int64_t)mesh->element_count);
    TRY(partition_order(mesh, owner, 1, first, search.order));
    build_boxes(&search, 1, 0, mesh->element_count);
    for (int i = 0; i < count; i++) {
        search.at = at[i];
        search.best = -1;
        search.depth = -INFINITY;
        descend(&search, 1, 0, mesh->element_count);
        element[i] = search.best;
    }
    return OK;
}
