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
} search;

static void widen(bounds *box, point at, double margin)
{
    for (int axis = 0; axis < 3; axis++) {
        box->low.x[axis] = fmin(box->low.x[axis], at.x[axis] - margin);
        box->high.x[axis] = fmax(box->high.x[axis], at.x[axis] + margin);
    }
}

static void build_boxes(search *s, int64_t node, int first, int count)
{
    bounds *box = &s->box[node];
    *box = (bounds){{{INFINITY, INFINITY, INFINITY}}, {{-INFINITY, -INFINITY, -INFINITY}}};
    if (count == 1) {
        const simplex shape = mesh_simplex(s->mesh, s->order[first]);
        for (int v = 0; v <= shape.dim; v++)
            widen(box, shape.corner[v],
                  SLACK * simplex_longest_edge(&shape) + 1e-15 * point_length(shape.corner[v]));
        return;
    }
    build_boxes(s, 2 * node, first, count / 2);
    build_boxes(s, 2 * node + 1, first + count / 2, count - count / 2);
    for (int child = 0; child < 2; child++) {
        widen(box, s->box[2 * node + child].low, 0);
        widen(box, s->box[2 * node + child].high, 0);
    }
}

static void try_element(search *s, int element)
{
    const simplex shape = mesh_simplex(s->mesh, element);
    const double size = simplex_longest_edge(&shape);
    double barycentric[4], depth = INFINITY;
    simplex_barycentric(&shape, s->at, barycentric);
    for (int v = 0; v <= shape.dim; v++)
        depth = fmin(depth, barycentric[v]);
    const double slack = SLACK + 1e-14 * point_length(s->at) / size;
    const double off_plane =
        shape.dim == 2 ? point_length(point_minus(simplex_point(&shape, barycentric), s->at)) : 0;
    if (depth >= -slack && off_plane <= slack * size &&
        (depth > s->depth || (depth == s->depth && element < s->best))) {
        s->best = element;
        s->depth = depth;
    }
}

static void descend(search *s, int64_t node, int first, int count)
{
    for (int axis = 0; axis < 3; axis++)
        if (!(s->at.x[axis] >= s->box[node].low.x[axis] &&
              s->at.x[axis] <= s->box[node].high.x[axis]))
            return;
    if (count == 1) {
        try_element(s, s->order[first]);
        return;
    }
    descend(s, 2 * node, first, count / 2);
    descend(s, 2 * node + 1, first + count / 2, count - count / 2);
}

status locate_points(const macro_mesh *mesh, int count, const point *at, int *element)
{
    SCOPED_POOL(scratch);
    search s = {.mesh = mesh};
    int *owner, first[2];
    if (count == 0)
        return OK;
    NEW(&scratch, owner, mesh->element_count);
    NEW(&scratch, s.order, mesh->element_count);
    NEW(&scratch, s.box, 4 * (int64_t)mesh->element_count);
    TRY(partition_order(mesh, owner, 1, first, s.order));
    build_boxes(&s, 1, 0, mesh->element_count);
    for (int i = 0; i < count; i++) {
        s.at = at[i];
        s.best = -1;
        s.depth = -INFINITY;
        descend(&s, 1, 0, mesh->element_count);
        element[i] = s.best;
    }
    return OK;
}
