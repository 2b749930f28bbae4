#include "mesh/input/split_nodes.h"

#include "mesh/high_order.h"

static int index_of(int order, const int place[3])
{
    return (place[2] * (order + 1) + place[1]) * (order + 1) + place[0];
}

/* A square or a cube of nodes, by the indices of its first and of the steps along its axes. */
typedef struct {
    int dim, first, step[3];
} node_box;

static node_box box_of_face(const cell_nodes *nodes, const int face[4])
{
    const polytope *shape = polytope_of(nodes->shape);
    const int first = index_of(nodes->order, shape->corner[face[0]]);
    return (node_box){2,
                      nodes->order * first,
                      {index_of(nodes->order, shape->corner[face[1]]) - first,
                       index_of(nodes->order, shape->corner[face[face_size(face) - 1]]) - first}};
}

/* Linear between the box's sides along all its axes but `kept`, which may be none. */
static point blend(const cell_nodes *nodes, const node_box *box, const int place[3], int kept)
{
    point sum = {{0}};
    for (int sides = 0; sides < 1 << box->dim; sides++) {
        double weight = 1;
        int at = box->first;
        for (int a = 0; a < box->dim; a++) {
            const bool is_far = sides >> a & 1;
            const double share = (double)place[a] / nodes->order;
            weight *= a == kept ? !is_far : is_far ? share : 1 - share;
            at += box->step[a] * (a == kept ? place[a] : is_far * nodes->order);
        }
        sum = point_step(sum, weight, nodes->at[at]);
    }
    return sum;
}

/* Coons's patch, from the edges. */
static void fill_box(cell_nodes *nodes, const node_box *box)
{
    const int inner = nodes->order - 1;
    for (int n = 0; n < inner * inner * (box->dim == 3 ? inner : 1); n++) {
        const int place[3] = {1 + n % inner, 1 + n / inner % inner, 1 + n / inner / inner};
        point sum = point_scaled(1 - box->dim, blend(nodes, box, place, -1));
        int at = box->first;
        for (int a = 0; a < LESSER(box->dim, 3); a++) {
            sum = point_step(sum, 1, blend(nodes, box, place, a));
            at += place[a] * box->step[a];
        }
        nodes->at[at] = sum;
    }
}

static bool is_bent(const mesh_builder *builder, const cell_nodes *nodes, const int face[4])
{
    const node_box box = box_of_face(nodes, face);
    const int order = nodes->order, size = face_size(face);
    simplex flat = {.dim = 2};
    for (int c = 0; c < 3; c++)
        flat.corner[c] = builder->vertex[nodes->corner[face[c < 2 ? c : size - 1]]];
    const double noise = bend_noise(&flat);
    for (int j = 0; j <= order; j++) {
        for (int i = 0; i <= (size == 4 ? order : order - j); i++) {
            const int at = box.first + i * box.step[0] + j * box.step[1];
            const double a = (double)i / order, b = (double)j / order;
            const point straight = size == 4 ? blend(nodes, &box, (int[]){i, j, 0}, -1)
                                             : simplex_point(&flat, (double[]){1 - a - b, a, b, 0});
            if (nodes->vertex[at] >= 0 &&
                point_length(point_minus(nodes->at[at], straight)) > noise)
                return true;
        }
    }
    return false;
}

static void note_warp(const mesh_builder *builder, const int face[4], cell_nodes *nodes)
{
    point warp = {{0}};
    for (int c = 0; c < 4; c++)
        warp = point_step(warp, c % 2 ? 0.25 : -0.25, builder->vertex[nodes->corner[face[c]]]);
    for (int c = 0; c < 4; c++)
        nodes->warp[face[c]][face[c ^ 2]] = point_scaled(c % 2 ? -1 : 1, warp);
}

static void read_lattice(const mesh_builder *builder, const listed_cell *cell, cell_nodes *nodes)
{
    const polytope *shape = polytope_of(cell->shape);
    nodes->is_complete = cell->node_count == nodes->numbering.count;
    CLEAR(nodes->warp, MOST_CORNERS + 1);
    for (int n = 0; n < nodes->numbering.count; n++) {
        const int at = index_of(cell->order, nodes->numbering.place[n]);
        nodes->vertex[at] = n < cell->node_count ? builder->node[cell->first_node + n] : -1;
        nodes->at[at] = builder->vertex[GREATER(nodes->vertex[at], 0)];
    }
    for (int f = 0; f < shape->face_count; f++) {
        const int *face = shape->face[f];
        const node_box box = box_of_face(nodes, face);
        const bool has_bend = is_bent(builder, nodes, face);
        nodes->is_bent |= has_bend;
        if (face_size(face) == 4 && !has_bend)
            note_warp(builder, face, nodes);
        if (face_size(face) == 4 && !nodes->is_complete)
            fill_box(nodes, &box);
    }
    const int side = cell->order + 1;
    if (cell->shape == HEXAHEDRON && !nodes->is_complete)
        fill_box(nodes, &(node_box){3, 0, {1, side, side * side}});
}

void read_cell_nodes(const mesh_builder *builder, const listed_cell *cell, cell_nodes *nodes)
{
    if (nodes->shape != cell->shape || nodes->order != cell->order)
        number_polytope(nodes->shape = cell->shape, nodes->order = cell->order, &nodes->numbering);
    COPY(nodes->corner, builder->node + cell->first_node, polytope_of(cell->shape)->corner_count);
    nodes->is_bent = false;
    if (cell->order > 1)
        read_lattice(builder, cell, nodes);
}

/* The builder's vertex at these weights of a simplex's corners. */
static status find_node(mesh_builder *builder, const cell_nodes *nodes, int dim,
                        const int corner[4], const int weight[4], int *vertex)
{
    const int order = nodes->order;
    point straight = {{0}}, warp = {{0}};
    int at = 0;
    for (int v = 0; v <= dim; v++) {
        straight = point_step(straight, (double)weight[v] / order,
                              builder->vertex[nodes->corner[corner[v]]]);
        if (corner[v] != CENTRE)
            at += weight[v] * index_of(order, polytope_of(nodes->shape)->corner[corner[v]]);
        for (int w = 0; w < v; w++)
            warp = point_step(warp, 4.0 * weight[v] * weight[w] / (order * order),
                              nodes->warp[corner[v]][corner[w]]);
    }
    const bool meets_centre = dim == 3 && corner[3] == CENTRE && weight[3] > 0;
    *vertex = meets_centre || point_length(warp) > 0 ? -1 : nodes->vertex[at];
    if (*vertex >= 0)
        return OK;
    *vertex = builder->vertex_count;
    return builder_add_vertex(builder, meets_centre ? straight : point_minus(nodes->at[at], warp),
                              (geometric_entity){0});
}

/* A cell that has nodes on its edges alone gives such simplices. */
status add_simplex_of(mesh_builder *builder, const listed_cell *cell, const cell_nodes *nodes,
                      const int corner[4])
{
    listed_cell made = *cell;
    const int dim = cell->dim, order = nodes->is_bent ? cell->order : 1;
    int vertex[MAX_MAP_TERMS], count = dim + 1;
    made.shape = SIMPLEX;
    for (int v = 0; v <= dim; v++)
        vertex[v] = nodes->corner[corner[v]];
    if (order > 1) {
        const node_numbering own = number_nodes(dim, order);
        const int end = nodes->is_complete ? own.count : count + edge_count(dim) * (order - 1);
        for (; count < end; count++)
            TRY(find_node(builder, nodes, dim, corner, own.weight[count], &vertex[count]));
    }
    TRY(builder_add_nodes(builder, order, count, vertex, &made));
    return builder_add_cell(builder, made);
}
