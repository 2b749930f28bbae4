#include "mesh/input/polytopes.h"

#include "mesh/high_order.h"

/* clang-format off */
static const polytope POLYTOPES[] = {
    [QUADRILATERAL] = {2, 4, 4, 1,
        {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}},
        {{0, 1}, {1, 2}, {2, 3}, {3, 0}},
        {{0, 1, 2, 3}}},
    [PYRAMID] = {3, 5, 8, 5,
        {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 1}},
        {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 4}, {2, 3}, {2, 4}, {3, 4}},
        {{0, 1, 4, -1}, {3, 0, 4, -1}, {1, 2, 4, -1}, {2, 3, 4, -1}, {0, 3, 2, 1}}},
    [PRISM] = {3, 6, 9, 5,
        {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 1}, {0, 1, 1}},
        {{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 4}, {2, 5}, {3, 4}, {3, 5}, {4, 5}},
        {{0, 2, 1, -1}, {3, 4, 5, -1}, {0, 1, 4, 3}, {0, 3, 5, 2}, {1, 2, 5, 4}}},
    [HEXAHEDRON] = {3, 8, 12, 6,
        {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 1}, {1, 1, 1}, {0, 1, 1}},
        {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 5}, {2, 3}, {2, 6}, {3, 7}, {4, 5}, {4, 7}, {5, 6},
         {6, 7}},
        {{0, 3, 2, 1}, {0, 1, 5, 4}, {0, 4, 7, 3}, {1, 2, 6, 5}, {2, 3, 7, 6}, {4, 5, 6, 7}}}};
/* clang-format on */

const polytope *polytope_of(cell_shape shape)
{
    return &POLYTOPES[shape];
}

/* A cell or a face, as a node and the steps from that along its axes. */
typedef struct {
    int origin[3], axis[3][3];
} node_frame;

static void place_in(const node_frame *frame, const int own[3], int place[3])
{
    for (int c = 0; c < 3; c++)
        place[c] = frame->origin[c] + own[0] * frame->axis[0][c] + own[1] * frame->axis[1][c] +
                   own[2] * frame->axis[2][c];
}

static void add_node(polytope_nodes *nodes, const node_frame *frame, int i, int j, int k)
{
    place_in(frame, (int[]){i, j, k}, nodes->place[nodes->count++]);
}

static void add_triangle(polytope_nodes *nodes, const node_frame *frame, int order)
{
    const node_numbering own = number_nodes(2, order);
    for (int n = 0; n < own.count; n++)
        add_node(nodes, frame, own.weight[n][1], own.weight[n][2], 0);
}

static node_frame inside_face(const polytope *cell, const int face[4], int order,
                              const node_frame *frame)
{
    const int *first = cell->corner[face[0]],
              *ends[2] = {cell->corner[face[1]], cell->corner[face[face_size(face) - 1]]};
    node_frame steps = *frame, inner = {0};
    int origin[3];
    CLEAR(steps.origin, 3);
    for (int c = 0; c < 3; c++)
        origin[c] = (order - 2) * first[c] + ends[0][c] + ends[1][c];
    place_in(frame, origin, inner.origin);
    for (int a = 0; a < 2; a++)
        place_in(&steps,
                 (int[]){ends[a][0] - first[0], ends[a][1] - first[1], ends[a][2] - first[2]},
                 inner.axis[a]);
    return inner;
}

/* A column over each of a triangle's nodes, with its ends first. */
static void add_prism_columns(polytope_nodes *nodes, const node_frame *frame, int order)
{
    const node_numbering base = number_nodes(2, order - 3);
    for (int n = 0; n < base.count; n++)
        for (int k = 0; k <= order - 2; k++)
            add_node(nodes, frame, base.weight[n][1], base.weight[n][2],
                     k == 0   ? 0
                     : k == 1 ? order - 2
                              : k - 1);
}

/* The nodes inside a face or a cell are those of a smaller one, one step in from every side. */
static void add_polytope(polytope_nodes *nodes, cell_shape shape, int order, node_frame frame)
{
    const polytope *cell = &POLYTOPES[shape];
    for (int v = 0; v < (order > 0 ? cell->corner_count : order + 1); v++)
        add_node(nodes, &frame, order * cell->corner[v][0], order * cell->corner[v][1],
                 order * cell->corner[v][2]);
    if (order < 2)
        return;
    for (int e = 0; e < cell->edge_count; e++) {
        const int *a = cell->corner[cell->edge[e][0]], *b = cell->corner[cell->edge[e][1]];
        for (int t = 1; t < order; t++)
            add_node(nodes, &frame, (order - t) * a[0] + t * b[0], (order - t) * a[1] + t * b[1],
                     (order - t) * a[2] + t * b[2]);
    }
    for (int f = 0; f < cell->face_count; f++) {
        const node_frame inner = inside_face(cell, cell->face[f], order, &frame);
        if (face_size(cell->face[f]) == 4)
            add_polytope(nodes, QUADRILATERAL, order - 2, inner);
        else if (order > 2)
            add_triangle(nodes, &inner, order - 3);
    }
    node_frame inner = frame;
    place_in(&frame, (int[]){1, 1, 1}, inner.origin);
    if (shape == PRISM && order > 2)
        add_prism_columns(nodes, &inner, order);
    else if (shape == HEXAHEDRON || shape == PYRAMID)
        add_polytope(nodes, shape, order - 2 - (shape == PYRAMID), inner);
}

void number_polytope(cell_shape shape, int order, polytope_nodes *nodes)
{
    nodes->count = 0;
    add_polytope(nodes, shape, order, (node_frame){.axis = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}});
}
