#include "mesh/input/split.h"

#include "mesh/input/split_nodes.h"

/* Along it, boxes are all cut around parallel diagonals, which gives the best lattices. No mesh is
 * likely to be aligned with it. */
static const point ORDER_DIRECTION = {{1, 0.7548776662, 0.5698402910}};
/* A cell is a layer if the edges across it are this much shorter than its others. */
static const double LAYER_THINNESS = 2;
/* In degrees: a face in 3D keeps its first diagonal up to this angle. */
static const double WIDEST_ANGLE = 165;
/* Of the mean: a cone whose simplices all have this volume will do. */
static const double ENOUGH_VOLUME = 0.05;
/* Up to this order a cell can be split around its centre, whose edges are then straight. */
enum { MOST_CENTRED_ORDER = 2 };

typedef struct {
    pool memory;
    mesh_builder *builder;
    int dim;
    int *column;     /* by vertex: the first of those that short edges join it to */
    key_map centres; /* a cell may be listed once for each of its groups */
    cell_nodes nodes;
} cell_splitter;

static void release_splitter(cell_splitter *splitter)
{
    key_map_release(&splitter->centres);
    pool_release(&splitter->memory);
}

static bool lies_before(const mesh_builder *builder, int a, int b)
{
    const double of_a = point_dot(builder->vertex[a], ORDER_DIRECTION),
                 of_b = point_dot(builder->vertex[b], ORDER_DIRECTION);
    return of_a != of_b ? of_a < of_b : a < b;
}

/* Columns keep their places in the order from layer to layer. So the two sides of a thin cell get
 * parallel diagonals, and each of its tetrahedra one of its short edges. */
static bool precedes(const cell_splitter *splitter, int a, int b)
{
    const int *column = splitter->column;
    return column[a] != column[b] ? lies_before(splitter->builder, column[a], column[b])
                                  : lies_before(splitter->builder, a, b);
}

static int find_column(int *column, int vertex)
{
    while (column[vertex] != vertex)
        vertex = column[vertex] = column[column[vertex]];
    return vertex;
}

static void join_if_short(cell_splitter *splitter, const listed_cell *cell, int axis)
{
    const mesh_builder *builder = splitter->builder;
    const polytope *shape = polytope_of(cell->shape);
    const int *vertex = builder->node + cell->first_node;
    double longest_across = 0, shortest_along = INFINITY;
    bool is_across[LENGTH(shape->edge)] = {0};
    for (int e = 0; e < shape->edge_count; e++) {
        const int *end = shape->edge[e];
        const double length = point_length(
            point_minus(builder->vertex[vertex[end[0]]], builder->vertex[vertex[end[1]]]));
        is_across[e] = shape->corner[end[0]][axis] != shape->corner[end[1]][axis];
        longest_across = is_across[e] ? fmax(longest_across, length) : longest_across;
        shortest_along = is_across[e] ? shortest_along : fmin(shortest_along, length);
    }
    for (int e = 0; e < shape->edge_count && LAYER_THINNESS * longest_across < shortest_along;
         e++) {
        const int a = find_column(splitter->column, vertex[shape->edge[e][0]]),
                  b = find_column(splitter->column, vertex[shape->edge[e][1]]);
        if (is_across[e])
            splitter->column[a] = splitter->column[b] = lies_before(builder, a, b) ? a : b;
    }
}

static status find_columns(cell_splitter *splitter)
{
    const mesh_builder *builder = splitter->builder;
    NEW(&splitter->memory, splitter->column, builder->vertex_count);
    for (int v = 0; v < builder->vertex_count; v++)
        splitter->column[v] = v;
    for (const listed_cell *cell = builder->cell; cell < builder->cell + builder->cell_count;
         cell++)
        for (int axis = cell->shape == PRISM ? 2 : 0; axis < 3 && cell->shape >= PRISM; axis++)
            join_if_short(splitter, cell, axis);
    for (int v = 0; v < builder->vertex_count; v++)
        splitter->column[v] = find_column(splitter->column, v);
    return OK;
}

/* Of the two triangles beside the diagonal from one corner. */
static double widest_angle(const point corner[4], int from)
{
    simplex half[2];
    point normal[2];
    for (int h = 0; h < 2; h++) {
        half[h] =
            (simplex){2, {corner[from], corner[(from + h + 1) % 4], corner[(from + h + 2) % 4]}};
        normal[h] = point_cross(point_minus(half[h].corner[1], half[h].corner[0]),
                                point_minus(half[h].corner[2], half[h].corner[0]));
    }
    return point_dot(normal[0], normal[1]) > 0
               ? fmax(simplex_widest_angle(&half[0]), simplex_widest_angle(&half[1]))
               : 360;
}

/* The face's corner that its diagonal starts at. It depends on the face alone. In 2D no other cell
 * has to agree, so the better one is taken unless they are alike. */
static int choose_diagonal(const cell_splitter *splitter, const listed_cell *cell,
                           const int face[4])
{
    const mesh_builder *builder = splitter->builder;
    const int *vertex = builder->node + cell->first_node;
    point corner[4];
    int first = 0;
    for (int c = 0; c < 4; c++) {
        corner[c] = builder->vertex[vertex[face[c]]];
        first = precedes(splitter, vertex[face[c]], vertex[face[first]]) ? c : first;
    }
    if (splitter->dim == 3 && cell->order > MOST_CENTRED_ORDER && !builder->has_model)
        return first;
    const double own = widest_angle(corner, first);
    return (splitter->dim == 2 || own > WIDEST_ANGLE) &&
                   widest_angle(corner, (first + 1) % 4) < own - 1
               ? (first + 1) % 4
               : first;
}

/* The triangles of a cell's faces, by its corners. */
typedef struct {
    int count;
    struct {
        int corner[3], face;
    } triangle[12];
} cell_surface;

/* A cell that has collapsed repeats some vertices, and loses the triangles that do. */
static cell_surface split_faces(const cell_splitter *splitter, const listed_cell *cell)
{
    const polytope *shape = polytope_of(cell->shape);
    const int *vertex = splitter->builder->node + cell->first_node;
    cell_surface surface = {0};
    for (int f = 0; f < shape->face_count; f++) {
        const int *face = shape->face[f], size = face_size(face),
                  from = size == 4 ? choose_diagonal(splitter, cell, face) : 0;
        for (int t = 1; t < size - 1; t++) {
            const int a = face[from], b = face[(from + t) % size], c = face[(from + t + 1) % size];
            if (vertex[a] == vertex[b] || vertex[b] == vertex[c] || vertex[c] == vertex[a])
                continue;
            COPY(surface.triangle[surface.count].corner, ((int[]){a, b, c}), 3);
            surface.triangle[surface.count++].face = f;
        }
    }
    return surface;
}

static bool has_vertex(const int *vertex, const int *corner, int count, int wanted)
{
    for (int c = 0; c < count; c++)
        if (vertex[corner[c]] == wanted)
            return true;
    return false;
}

/* The least volume of a cone's tetrahedra over their mean. `apex` is a vertex of the cell, or -1
 * for the point `at` inside. A vertex whose faces' diagonals do not all end in it has no cone. */
static double rate_cone(const mesh_builder *builder, const listed_cell *cell,
                        const cell_surface *surface, int apex, point at)
{
    const int *vertex = builder->node + cell->first_node;
    double least = INFINITY, most = -INFINITY, sum = 0;
    int count = 0;
    for (int t = 0; t < surface->count; t++) {
        const int *corner = surface->triangle[t].corner,
                  *face = polytope_of(cell->shape)->face[surface->triangle[t].face];
        if (has_vertex(vertex, corner, 3, apex))
            continue;
        if (has_vertex(vertex, face, face_size(face), apex))
            return -INFINITY;
        point edge[3];
        for (int c = 0; c < 3; c++)
            edge[c] = point_minus(builder->vertex[vertex[corner[c]]], at);
        const double volume = point_dot(edge[0], point_cross(edge[1], edge[2]));
        least = fmin(least, volume);
        most = fmax(most, volume);
        sum += volume;
        count++;
    }
    return sum == 0 ? 0 : count * (sum > 0 ? least : most) / sum;
}

static point centre_of(const mesh_builder *builder, const listed_cell *cell)
{
    const int count = polytope_of(cell->shape)->corner_count;
    point centre = {{0}};
    for (int c = 0; c < count; c++)
        centre =
            point_step(centre, 1.0 / count, builder->vertex[builder->node[cell->first_node + c]]);
    return centre;
}

/* A corner, or CENTRE. */
static int choose_apex(const cell_splitter *splitter, const listed_cell *cell,
                       const cell_surface *surface)
{
    const mesh_builder *builder = splitter->builder;
    const int *vertex = builder->node + cell->first_node,
              count = polytope_of(cell->shape)->corner_count;
    int apex = 0;
    for (int c = 1; c < count; c++)
        apex = precedes(splitter, vertex[c], vertex[apex]) ? c : apex;
    double best = rate_cone(builder, cell, surface, vertex[apex], builder->vertex[vertex[apex]]);
    for (int c = 0; c < count && best < ENOUGH_VOLUME; c++) {
        const double own = rate_cone(builder, cell, surface, vertex[c], builder->vertex[vertex[c]]);
        apex = own > best ? c : apex;
        best = fmax(best, own);
    }
    return best < ENOUGH_VOLUME && cell->order <= MOST_CENTRED_ORDER &&
                   rate_cone(builder, cell, surface, -1, centre_of(builder, cell)) > best
               ? CENTRE
               : apex;
}

static status add_centre(cell_splitter *splitter, const listed_cell *cell, int *centre)
{
    mesh_builder *builder = splitter->builder;
    const int *vertex = builder->node + cell->first_node;
    uint64_t sum = 0;
    int least = vertex[0];
    for (int c = 0; c < polytope_of(cell->shape)->corner_count; c++) {
        sum += hash_word(hash_word(HASH_START, (uint64_t)vertex[c]), 1);
        least = LESSER(least, vertex[c]);
    }
    *centre = builder->vertex_count;
    TRY(key_map_intern(&splitter->centres, (map_key){{least, (int)(sum >> 32), (int)(uint32_t)sum}},
                       centre));
    return *centre < builder->vertex_count
               ? OK
               : builder_add_vertex(builder, centre_of(builder, cell), (geometric_entity){0});
}

static status split_cell(cell_splitter *splitter, const listed_cell *cell)
{
    mesh_builder *builder = splitter->builder;
    const cell_surface surface = split_faces(splitter, cell);
    const int apex = cell->dim == 3 ? choose_apex(splitter, cell, &surface) : 0,
              before = builder->cell_count;
    cell_nodes *nodes = &splitter->nodes;
    read_cell_nodes(builder, cell, nodes);
    if (apex == CENTRE)
        TRY(add_centre(splitter, cell, &nodes->corner[CENTRE]));
    for (int t = 0; t < surface.count; t++) {
        const int *corner = surface.triangle[t].corner;
        if (cell->dim == 2 || !has_vertex(nodes->corner, corner, 3, nodes->corner[apex]))
            TRY(add_simplex_of(builder, cell, nodes,
                               (int[]){corner[0], corner[1], corner[2], apex}));
    }
    if (builder->cell_count > before || cell->dim < splitter->dim)
        return OK;
    return FAIL(BAD_INPUT, "element %lld near %s is degenerate: its corners fall together",
                (long long)cell->tag, format_place(centre_of(builder, cell)).text);
}

status builder_split(mesh_builder *builder)
{
    SCOPED(release_splitter) cell_splitter splitter = {.builder = builder};
    const listed_cell *listed = builder->cell;
    const int count = builder->cell_count;
    bool any = false;
    for (int c = 0; c < count; c++) {
        any |= listed[c].shape != SIMPLEX;
        splitter.dim = GREATER(splitter.dim, listed[c].dim);
    }
    if (!any)
        return OK;
    TRY(find_columns(&splitter));
    builder->cell = NULL;
    builder->cell_count = 0;
    for (int c = 0; c < count; c++)
        TRY(listed[c].shape == SIMPLEX ? builder_add_cell(builder, listed[c])
                                       : split_cell(&splitter, &listed[c]));
    return OK;
}
