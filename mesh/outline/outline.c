/* Moves the outline. */
#include "mesh/outline/outline.h"

#include "mesh/locate.h"
#include "mesh/outline/moves.h"

static map_key ends_of(const macro_mesh *mesh, int element, int edge)
{
    return simplex_key(mesh->element[element].vertex, edge_part(edge));
}

static point bend_of_edge(const element_map *map, int edge)
{
    double middle[4] = {0};
    middle[EDGE_ENDS[edge][0]] = middle[EDGE_ENDS[edge][1]] = 0.5;
    return map_bend(map, middle);
}

static double edge_length(const simplex *shape, int edge)
{
    return point_length(
        point_minus(shape->corner[EDGE_ENDS[edge][0]], shape->corner[EDGE_ENDS[edge][1]]));
}

status mesh_straighten(macro_mesh *mesh)
{
    SCOPED_MAP(known);
    SCOPED_POOL(scratch);
    outline_move *move = NULL;
    int count = 0;
    for (int e = 0; e < mesh->element_count; e++) {
        const element_map map = mesh_map(mesh, e);
        for (int edge = 0; edge < edge_count(mesh->dim) && map.bend; edge++) {
            const map_key ends = ends_of(mesh, e, edge);
            const point by = bend_of_edge(&map, edge);
            int place = count;
            if (point_length(by) <= 1e-9 * edge_length(&map.shape, edge))
                continue;
            TRY(key_map_intern(&known, ends, &place));
            if (place < count)
                continue;
            GROW(&scratch, move, count);
            move[count++] = (outline_move){{ends.word[0], ends.word[1]}, by};
        }
    }
    mesh->curved_count = 0;
    mesh->faults.inverted.count = 0;
    return add_moves(mesh, move, count);
}

typedef struct {
    key_map of_edge;
    bool *has_move; /* by vertex; spares most edges the search */
    pool memory;
} move_index;

static void release_index(move_index *index)
{
    key_map_release(&index->of_edge);
    pool_release(&index->memory);
}

static status index_moves(const macro_mesh *mesh, move_index *index)
{
    NEW(&index->memory, index->has_move, mesh->vertex_count);
    for (int m = 0; m < mesh->move_count; m++) {
        const int *end = mesh->move[m].end;
        index->has_move[end[0]] = index->has_move[end[1]] = true;
        TRY(key_map_intern(&index->of_edge, simplex_key(end, 3), &(int){m}));
    }
    return OK;
}

/* Or -1. */
static int find_move(const macro_mesh *mesh, const move_index *index, int element, int edge)
{
    const int *vertex = mesh->element[element].vertex, *end = EDGE_ENDS[edge];
    return index->has_move[vertex[end[0]]] && index->has_move[vertex[end[1]]]
               ? key_map_find(&index->of_edge, ends_of(mesh, element, edge))
               : -1;
}

status outline_strain(const macro_mesh *mesh, double *strain)
{
    SCOPED(release_index) move_index index = {0};
    TRY(index_moves(mesh, &index));
    *strain = 0;
    for (int e = 0; e < mesh->element_count; e++) {
        for (int edge = 0; edge < edge_count(mesh->dim); edge++) {
            const int m = find_move(mesh, &index, e, edge);
            if (m < 0)
                continue;
            const simplex shape = mesh_simplex(mesh, e);
            point gradient[4];
            simplex_gradients(&shape, gradient);
            for (int v = 0; v <= mesh->dim; v++)
                *strain = fmax(*strain, fabs(point_dot(gradient[v], mesh->move[m].by)));
        }
    }
    return OK;
}

status list_gaps(const macro_mesh *mesh, pool *memory, facet_gap **gap, int *count)
{
    SCOPED(release_index) move_index index = {0};
    SCOPED_MAP(listed);
    TRY(index_moves(mesh, &index));
    *gap = NULL;
    *count = 0;
    for (int e = 0; e < mesh->element_count; e++) {
        for (int v = 0; v <= mesh->dim; v++) {
            facet_gap own = {e, facet_part(mesh->dim, v)};
            int place = *count;
            for (int edge = 0; edge < edge_count(mesh->dim) && mesh->element[e].label[own.part];
                 edge++) {
                const int m = edge_part(edge) >> v & 1 ? -1 : find_move(mesh, &index, e, edge);
                own.width += m < 0 ? 0 : point_length(mesh->move[m].by) / (mesh->dim == 2 ? 1 : 3);
            }
            if (own.width > 0)
                TRY(key_map_intern(&listed, simplex_key(mesh->element[e].vertex, own.part),
                                   &place));
            if (own.width == 0 || place < *count)
                continue;
            GROW(memory, *gap, *count);
            (*gap)[(*count)++] = own;
        }
    }
    return OK;
}

static double tilt_of(const macro_mesh *mesh, const outline_move *move)
{
    return point_length(move->by) /
           point_length(point_minus(mesh->vertex[move->end[0]], mesh->vertex[move->end[1]]));
}

static double greatest_move(const macro_mesh *mesh)
{
    double most = 0;
    for (const outline_move *move = mesh->move; move < mesh->move + mesh->move_count; move++)
        most = fmax(most, tilt_of(mesh, move));
    return most;
}

status survey_outline_at(const macro_mesh *mesh, int count, const point *at, outline_nearby *found)
{
    SCOPED_POOL(scratch);
    outline_nearby *corner;
    int *element;
    NEW(&scratch, corner, mesh->vertex_count);
    NEW(&scratch, element, count);
    for (const outline_move *move = mesh->move; move < mesh->move + mesh->move_count; move++) {
        for (int i = 0; i < 2; i++) {
            outline_nearby *own = &corner[move->end[i]];
            *own = (outline_nearby){fmax(own->tilt, tilt_of(mesh, move)),
                                    fmax(own->width, point_length(move->by)), 1};
        }
    }
    TRY(locate_points(mesh, count, at, element));
    for (int p = 0; p < count; p++) {
        double barycentric[4];
        found[p] = (outline_nearby){0};
        if (element[p] < 0)
            continue;
        const element_map map = mesh_map(mesh, element[p]);
        map_invert(&map, at[p], barycentric);
        for (int v = 0; v <= mesh->dim; v++) {
            const outline_nearby own = corner[mesh->element[element[p]].vertex[v]];
            found[p].tilt = fmax(found[p].tilt, own.tilt);
            found[p].width += barycentric[v] * own.width;
            found[p].nearness += barycentric[v] * own.nearness;
        }
    }
    return OK;
}

/* An arc that turns by theta lies theta / 8 of its chord away from that. */
double outline_turn(const macro_mesh *mesh)
{
    double most = greatest_move(mesh);
    for (int e = 0; e < mesh->element_count && mesh->curved_count; e++) {
        const element_map map = mesh_map(mesh, e);
        for (int edge = 0; edge < edge_count(mesh->dim); edge++)
            most =
                fmax(most, point_length(bend_of_edge(&map, edge)) / edge_length(&map.shape, edge));
    }
    return 8 * most;
}

double outline_uncertainty(const macro_mesh *mesh)
{
    return mesh->move_count ? 2 * greatest_move(mesh) * outline_turn(mesh) : 0;
}

status mesh_move_outline(const macro_mesh *mesh, double multiple, macro_mesh *moved)
{
    SCOPED(release_index) move_index index = {0};
    barycentric_point node[MAX_MAP_TERMS];
    TRY(index_moves(mesh, &index));
    *moved = mesh_counts(mesh);
    moved->order = mesh->curved_count ? mesh->order : 2;
    moved->curved_count = moved->move_count = 0;
    TRY(mesh_allocate(moved));
    COPY(moved->vertex, mesh->vertex, mesh->vertex_count);
    COPY(moved->element, mesh->element, mesh->element_count);
    mesh_copy_groups(mesh, moved);
    const int count = lattice_nodes(mesh->dim, moved->order, node);
    for (int e = 0; e < mesh->element_count; e++) {
        const element_map map = mesh_map(mesh, e);
        point bend[MAX_MAP_TERMS];
        CLEAR(bend, count);
        bool is_moved = false;
        for (int edge = 0; edge < edge_count(mesh->dim) && multiple != 0; edge++) {
            const int m = find_move(mesh, &index, e, edge), *end = EDGE_ENDS[edge];
            is_moved |= m >= 0;
            for (int n = 0; n < count && m >= 0; n++)
                bend[n] =
                    point_step(bend[n], 4 * multiple * node[n].at[end[0]] * node[n].at[end[1]],
                               mesh->move[m].by);
        }
        for (int n = 0; n < count && is_moved; n++)
            bend[n] = point_step(bend[n], 1, map_bend(&map, node[n].at));
        TRY(is_moved ? mesh_add_bend(moved, e, bend) : mesh_add_terms(moved, e, map.bend));
    }
    return OK;
}

/* Towards the opposite corner. */
static point onto_element(const macro_mesh *mesh, int element, point at)
{
    const element_map map = mesh_map(mesh, element);
    double barycentric[4], sum = 0;
    if (!map_invert(&map, at, barycentric))
        simplex_barycentric(&map.shape, at, barycentric);
    for (int v = 0; v <= mesh->dim; v++)
        sum += barycentric[v] = fmax(barycentric[v], 0);
    for (int v = 0; v <= mesh->dim; v++)
        barycentric[v] /= sum;
    return map_point(&map, barycentric);
}

status pull_onto_mesh(const macro_mesh *mesh, int count, point *at, point *offset, int *element)
{
    /* The moves are only an estimate. */
    const double reach = 1.3;
    SCOPED_POOL(scratch);
    SCOPED(mesh_release) macro_mesh moved = {0};
    int outside = 0, *holder;
    TRY(locate_points(mesh, count, at, element));
    for (int i = 0; i < count; i++)
        outside += element[i] < 0;
    if (!outside || !mesh->move_count)
        return OK;
    NEW(&scratch, holder, count);
    TRY(mesh_move_outline(mesh, reach, &moved));
    TRY(locate_points(&moved, count, at, holder));
    for (int i = 0; i < count; i++) {
        if (element[i] >= 0 || holder[i] < 0)
            continue;
        const point pulled = onto_element(mesh, element[i] = holder[i], at[i]);
        offset[i] = point_minus(at[i], pulled);
        at[i] = pulled;
    }
    return OK;
}
