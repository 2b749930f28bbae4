#include "mesh/input/plate.h"

#include "base/key_map.h"
#include "mesh/input/same_part.h"
#include "mesh/locate.h"

/* In degrees. From here on locking costs levels, though it fools no estimate yet. */
static const double NEARLY_FLAT = 168;
/* Of a normal from the plate's, or from its plane. */
static const double TILT = 1e-9;
enum { MOST_PLANES = 64 };

/* A plate's features lie in planes across its normal, or stand upright between them. */
typedef struct {
    pool memory;
    const macro_mesh *mesh;
    mesh_topology topology;
    point normal;
    int plane_count;
    ranked plane[MOST_PLANES]; /* by height, with its number of triangles */
    double slack;              /* of a height */
    /* The plane that is extruded. Column c has the vertices c * plane_count and on. */
    int column_count, triangle_count, *column_plus_one, (*triangle)[3];
    point *vertex;
} plate;

static void release_plate(plate *old)
{
    pool_release(&old->memory);
}

/* Groups of points and lines would need their own vertices and edges. */
static bool is_candidate(const macro_mesh *mesh)
{
    bool flat = false;
    if (mesh->dim != 3 || mesh->curved_count || mesh->faults.touching.count)
        return false;
    for (int g = 0; g < mesh->group_count; g++)
        if (mesh->group[g].dim < 2)
            return false;
    for (int e = 0; e < mesh->element_count && !flat; e++) {
        const simplex shape = mesh_simplex(mesh, e);
        flat = simplex_widest_angle(&shape) > NEARLY_FLAT;
    }
    return flat;
}

/* Calls `visit` once for each facet, until it returns false. */
static bool each_facet(plate *own, bool (*visit)(plate *, incidence, void *), void *context)
{
    for (int e = 0; e < own->mesh->element_count; e++)
        for (int v = 0; v < 4; v++)
            if (topology_neighbour(&own->topology, e, facet_part(3, v)) < e &&
                !visit(own, (incidence){e, facet_part(3, v)}, context))
                return false;
    return true;
}

static bool shows(const plate *own, incidence facet)
{
    return is_feature(own->mesh, &own->topology, facet.element, facet.part);
}

static simplex facet_shape(const plate *own, incidence facet)
{
    const simplex shape = mesh_simplex(own->mesh, facet.element);
    return simplex_part(&shape, facet.part);
}

/* As long as twice the area. */
static point facet_normal(const simplex *facet)
{
    return point_cross(point_minus(facet->corner[1], facet->corner[0]),
                       point_minus(facet->corner[2], facet->corner[0]));
}

static bool keep_largest_normal(plate *own, incidence facet, void *context)
{
    const simplex shape = facet_shape(own, facet);
    if (shows(own, facet) && point_length(facet_normal(&shape)) > point_length(own->normal))
        own->normal = facet_normal(&shape);
    return true;
}

/* The plane that a facet lies in: one past the last if that is new, and -1 if there is none. */
static int plane_of(const plate *own, const simplex *facet)
{
    int p = 0;
    if (point_length(point_cross(point_unit(facet_normal(facet)), own->normal)) > TILT)
        return -1;
    while (p < own->plane_count &&
           fabs(point_dot(facet->corner[0], own->normal) - own->plane[p].key) > own->slack)
        p++;
    return p;
}

/* A plane without a feature is kept too, since a coefficient's formula may jump there. */
static bool add_to_planes(plate *own, incidence facet, void *context)
{
    const simplex shape = facet_shape(own, facet);
    const int p = plane_of(own, &shape);
    if (p < 0 || p == MOST_PLANES)
        return p < 0 && (!shows(own, facet) || fabs(point_dot(point_unit(facet_normal(&shape)),
                                                              own->normal)) <= 1e3 * TILT);
    if (p == own->plane_count)
        own->plane[own->plane_count++].key = point_dot(shape.corner[0], own->normal);
    own->plane[p].index++;
    return true;
}

/* A plate is thinner than its largest triangles are wide. */
static bool find_planes(plate *own)
{
    each_facet(own, keep_largest_normal, NULL);
    const double width = sqrt(point_length(own->normal));
    own->normal = point_unit(own->normal);
    own->slack = TILT * width + 1e-13 * point_length(own->mesh->vertex[0]);
    if (!each_facet(own, add_to_planes, NULL))
        return false;
    sort_ranked(own->plane, own->plane_count);
    return own->plane_count > 1 && own->plane[own->plane_count - 1].key - own->plane[0].key < width;
}

static int column_through(plate *own, int vertex)
{
    if (own->column_plus_one[vertex])
        return own->column_plus_one[vertex] - 1;
    const point at = own->mesh->vertex[vertex];
    for (int p = 0; p < own->plane_count; p++)
        own->vertex[own->column_count * own->plane_count + p] =
            point_step(at, own->plane[p].key - point_dot(at, own->normal), own->normal);
    own->column_plus_one[vertex] = ++own->column_count;
    return own->column_count - 1;
}

static bool add_to_base(plate *own, incidence facet, void *context)
{
    const simplex shape = facet_shape(own, facet);
    if (plane_of(own, &shape) != *(const int *)context)
        return true;
    int column[4] = {0};
    for (int v = 0; v < 4; v++)
        if (facet.part >> v & 1)
            column[v] = column_through(own, own->mesh->element[facet.element].vertex[v]);
    const map_key ascending = simplex_key(column, facet.part);
    COPY(own->triangle[own->triangle_count], ascending.word, 3);
    own->triangle_count++;
    return true;
}

static status choose_base(plate *own, int plane)
{
    const int64_t triangles = own->plane[plane].index;
    own->column_count = own->triangle_count = 0;
    NEW(&own->memory, own->column_plus_one, own->mesh->vertex_count);
    NEW(&own->memory, own->triangle, triangles);
    NEW(&own->memory, own->vertex,
        LESSER(3 * triangles, own->mesh->vertex_count) * own->plane_count);
    each_facet(own, add_to_base, &plane);
    return OK;
}

/* Prism i stands on triangle i / layers, and has the vertices v and v + 1 of its three columns. */
static void prism_base(const plate *own, int prism, int vertex[3])
{
    const int layers = own->plane_count - 1;
    for (int c = 0; c < 3; c++)
        vertex[c] = own->triangle[prism / layers][c] * own->plane_count + prism % layers;
}

/* The columns rise one after another, so neighbours agree on the diagonals. */
static void add_prism(const plate *own, int prism, int label, macro_mesh *made)
{
    int front[3];
    prism_base(own, prism, front);
    for (int c = 0; c < 3; front[c++]++) {
        macro_element *element = &made->element[made->element_count++];
        *element = (macro_element){
            .vertex = {front[c], front[c] + 1, front[(c + 1) % 3], front[(c + 2) % 3]}};
        element->label[whole_part(3)] = label;
    }
}

/* A prism whose middle is outside the part is left out. */
static status extrude(plate *own, macro_mesh *made)
{
    const macro_mesh *mesh = own->mesh;
    const int prisms = own->triangle_count * (own->plane_count - 1);
    point *middle;
    int *around, base[3];
    NEW(&own->memory, middle, prisms);
    NEW(&own->memory, around, prisms);
    for (int i = 0; i < prisms; i++) {
        prism_base(own, i, base);
        for (int v = 0; v < 6; v++)
            middle[i] = point_step(middle[i], 1.0 / 6, own->vertex[base[v / 2] + v % 2]);
    }
    TRY(locate_points(mesh, prisms, middle, around));
    *made = (macro_mesh){.dim = 3,
                         .vertex_count = own->column_count * own->plane_count,
                         .element_count = 3 * prisms,
                         .group_count = mesh->group_count,
                         .label_count = mesh->label_count};
    TRY(mesh_allocate(made));
    COPY(made->vertex, own->vertex, made->vertex_count);
    COPY(made->group, mesh->group, mesh->group_count);
    COPY(made->label, mesh->label, mesh->label_count);
    made->element_count = 0;
    for (int i = 0; i < prisms; i++)
        if (around[i] >= 0)
            add_prism(own, i, mesh->element[around[i]].label[whole_part(3)], made);
    return OK;
}

static map_key columns_of(const plate *own, const int end[2])
{
    return simplex_key((int[]){end[0] / own->plane_count, end[1] / own->plane_count}, 3);
}

/* A round wall moves alike at all heights. `kept` is false if one of its edges is gone. */
static status carry_moves(plate *own, macro_mesh *made, bool *kept)
{
    const macro_mesh *mesh = own->mesh;
    SCOPED_MAP(of_columns);
    SCOPED_MAP(done);
    int *vertex;
    NEW(&own->memory, vertex, mesh->vertex_count);
    TRY(find_vertices(made, mesh->move_count ? mesh->vertex_count : 0, mesh->vertex, vertex));
    for (int m = 0; m < mesh->move_count; m++) {
        const int end[2] = {vertex[mesh->move[m].end[0]], vertex[mesh->move[m].end[1]]};
        *kept &= end[0] >= 0 && end[1] >= 0;
        TRY(key_map_intern(&of_columns, columns_of(own, end), &(int){m}));
    }
    NEW(&made->memory, made->move, (2 * (int64_t)own->plane_count - 1) * mesh->move_count);
    for (int i = 0; i < made->element_count * edge_count(3) && mesh->move_count; i++) {
        const map_key ends = simplex_key(made->element[i / 6].vertex, edge_part(i % 6));
        const int m = key_map_find(&of_columns, columns_of(own, ends.word));
        if (m < 0 || key_map_find(&done, ends) >= 0)
            continue;
        TRY(key_map_intern(&done, ends, &(int){0}));
        made->move[made->move_count++] =
            (outline_move){{ends.word[0], ends.word[1]}, mesh->move[m].by};
    }
    return OK;
}

/* Keeps the order, so the ends of moves stay ascending. */
static status drop_unused_vertices(plate *own, macro_mesh *made)
{
    int *number, count = 0;
    NEW(&own->memory, number, made->vertex_count);
    for (int i = 0; i < 4 * made->element_count; i++)
        number[made->element[i / 4].vertex[i % 4]] = 1;
    for (int v = 0; v < made->vertex_count; v++)
        if (number[v])
            made->vertex[number[v] = count++] = made->vertex[v];
    made->vertex_count = count;
    for (int i = 0; i < 4 * made->element_count; i++)
        made->element[i / 4].vertex[i % 4] = number[made->element[i / 4].vertex[i % 4]];
    for (int i = 0; i < 2 * made->move_count; i++)
        made->move[i / 2].end[i % 2] = number[made->move[i / 2].end[i % 2]];
    return OK;
}

static status try_plane(plate *own, int plane, macro_mesh *made, bool *sound)
{
    if (3 * (int64_t)own->plane[plane].index * own->plane_count > MAX_ELEMENTS)
        return OK;
    TRY(choose_base(own, plane));
    TRY(extrude(own, made));
    if (made->element_count == 0)
        return OK;
    TRY(copy_facet_labels(own->mesh, made));
    TRY(is_same_part(own->mesh, &own->topology, made, sound));
    if (!*sound)
        return OK;
    TRY(carry_moves(own, made, sound));
    return drop_unused_vertices(own, made);
}

status mend_plate(const macro_mesh *mesh, macro_mesh *mended)
{
    SCOPED(release_plate) plate own = {.mesh = mesh};
    ranked finest[MOST_PLANES];
    if (!is_candidate(mesh))
        return OK;
    TRY(topology_build(mesh, &own.memory, &own.topology));
    if (!find_planes(&own))
        return OK;
    for (int p = 0; p < own.plane_count; p++)
        finest[p] = (ranked){-own.plane[p].index, p};
    sort_ranked(finest, own.plane_count);
    for (int p = 0; p < own.plane_count; p++) {
        bool sound = false;
        const status outcome = try_plane(&own, finest[p].index, mended, &sound);
        if (outcome == OK && sound)
            return OK;
        mesh_release(mended);
        TRY(outcome);
    }
    return OK;
}
