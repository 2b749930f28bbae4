#include "mesh/mesh.h"

#include "mesh/box_tree.h"

#include <stdio.h>
#include <string.h>

void mesh_release(macro_mesh *mesh)
{
    pool_release(&mesh->memory);
    *mesh = (macro_mesh){0};
}

static int64_t bend_count(const macro_mesh *mesh)
{
    return mesh->curved_count ? (int64_t)mesh->curved_count * map_terms(mesh->dim, mesh->order) : 0;
}

status mesh_allocate(macro_mesh *mesh)
{
    NEW(&mesh->memory, mesh->vertex, mesh->vertex_count);
    NEW(&mesh->memory, mesh->element, mesh->element_count);
    NEW(&mesh->memory, mesh->group, mesh->group_count);
    NEW(&mesh->memory, mesh->label, mesh->label_count);
    NEW(&mesh->memory, mesh->move, mesh->move_count);
    NEW(&mesh->memory, mesh->tensor, mesh->tensor_count);
    if (mesh->curved_count) {
        NEW(&mesh->memory, mesh->curve, mesh->element_count);
        NEW(&mesh->memory, mesh->bend, bend_count(mesh));
    }
    return OK;
}

macro_mesh mesh_counts(const macro_mesh *mesh)
{
    return (macro_mesh){.dim = mesh->dim,
                        .vertex_count = mesh->vertex_count,
                        .element_count = mesh->element_count,
                        .group_count = mesh->group_count,
                        .label_count = mesh->label_count,
                        .order = mesh->order,
                        .curved_count = mesh->curved_count,
                        .revolved = mesh->revolved,
                        .tensor_count = mesh->tensor_count,
                        .faults = mesh->faults,
                        .move_count = mesh->move_count,
                        .is_measured = mesh->is_measured};
}

void mesh_copy_groups(const macro_mesh *from, macro_mesh *to)
{
    COPY(to->group, from->group, from->group_count);
    COPY(to->label, from->label, from->label_count);
    if (from->tensor_count)
        COPY(to->tensor, from->tensor, from->tensor_count);
}

status mesh_copy(const macro_mesh *from, macro_mesh *to)
{
    *to = mesh_counts(from);
    TRY(mesh_allocate(to));
    COPY(to->vertex, from->vertex, from->vertex_count);
    COPY(to->element, from->element, from->element_count);
    mesh_copy_groups(from, to);
    if (from->move_count)
        COPY(to->move, from->move, from->move_count);
    if (from->curved_count) {
        COPY(to->curve, from->curve, from->element_count);
        COPY(to->bend, from->bend, bend_count(from));
    }
    return OK;
}

static void scale_points(point *at, int64_t count, double factor)
{
    for (int64_t i = 0; i < count; i++)
        at[i] = point_scaled(factor, at[i]);
}

double mesh_extent(const macro_mesh *mesh)
{
    const bounding_box box = box_around(mesh->vertex, mesh->vertex_count, 0);
    return point_length(point_minus(box.high, box.low));
}

status mesh_scale(macro_mesh *mesh, double factor)
{
    mesh_faults *faults = &mesh->faults;
    finding *found[] = {&faults->touching, &faults->hanging, &faults->flat, &faults->inverted,
                        NULL};
    scale_points(mesh->vertex, mesh->vertex_count, factor);
    scale_points(mesh->bend, bend_count(mesh), factor);
    scale_points(mesh->origin.loose, mesh->origin.loose_count, factor);
    for (int m = 0; m < mesh->move_count; m++)
        scale_points(&mesh->move[m].by, 1, factor);
    for (finding **own = found; *own; own++)
        scale_points(&(*own)->at, 1, factor);
    for (int g = 0; g < mesh->group_count; g++)
        scale_points(&mesh->group[g].stray.at, 1, factor);
    for (int e = 0; e < mesh->element_count; e++) {
        const simplex shape = mesh_simplex(mesh, e);
        const double size = simplex_longest_edge(&shape);
        if (!(size >= SMALLEST_LENGTH && size + point_length(shape.corner[0]) <= LARGEST_LENGTH))
            return FAIL(BAD_INPUT, "it takes the mesh's lengths out of the range from %g to %g",
                        SMALLEST_LENGTH, LARGEST_LENGTH);
    }
    return OK;
}

const anisotropy *mesh_tensor(const macro_mesh *mesh, int label)
{
    return mesh->tensor_count && mesh->tensor[label].mean > 0 ? &mesh->tensor[label] : NULL;
}

element_map mesh_map(const macro_mesh *mesh, int element)
{
    element_map map = {.shape = mesh_simplex(mesh, element),
                       .order = 1,
                       .tensor =
                           mesh_tensor(mesh, mesh->element[element].label[whole_part(mesh->dim)]),
                       .revolved = mesh->revolved};
    if (mesh->curved_count && mesh->curve && mesh->curve[element] >= 0) {
        map.order = mesh->order;
        map.bend = mesh->bend + (ptrdiff_t)mesh->curve[element] * map_terms(mesh->dim, mesh->order);
    }
    return map;
}

/* Gmsh places the nodes of a straight edge to about ten digits. */
double bend_noise(const simplex *shape)
{
    return 1e-9 * simplex_longest_edge(shape) + 4e-15 * point_length(shape->corner[0]);
}

static bool is_round_off(const simplex *shape, const point *bend, int count)
{
    const double noise = bend_noise(shape);
    bool small = true;
    for (int i = 0; i < count; i++)
        small &= point_dot(bend[i], bend[i]) <= noise * noise;
    return small;
}

status mesh_add_terms(macro_mesh *mesh, int element, const point *terms)
{
    const int size = map_terms(mesh->dim, mesh->order), count = mesh->curved_count;
    if (!mesh->curve)
        NEW(&mesh->memory, mesh->curve, mesh->element_count);
    mesh->curve[element] = terms ? count : -1;
    if (!terms)
        return OK;
    if ((count & (count - 1)) == 0) {
        point *larger =
            pool_resize(&mesh->memory, mesh->bend, (2 * (int64_t)count + 1) * size, sizeof *larger);
        if (!larger)
            return OUT_OF_MEMORY;
        mesh->bend = larger;
    }
    COPY(mesh->bend + (ptrdiff_t)count * size, terms, size);
    mesh->curved_count++;
    return OK;
}

status mesh_add_bend(macro_mesh *mesh, int element, point *at_nodes)
{
    const simplex shape = mesh_simplex(mesh, element);
    if (is_round_off(&shape, at_nodes, map_terms(mesh->dim, mesh->order)))
        return mesh_add_terms(mesh, element, NULL);
    interpolate_nodes(mesh->dim, mesh->order, at_nodes);
    return mesh_add_terms(mesh, element, at_nodes);
}

simplex mesh_simplex(const macro_mesh *mesh, int element)
{
    simplex shape = {.dim = mesh->dim};
    for (int v = 0; v <= mesh->dim; v++)
        shape.corner[v] = mesh->vertex[mesh->element[element].vertex[v]];
    return shape;
}

void mesh_axes(const macro_mesh *mesh, point axis[3])
{
    for (int a = 0; a < 3; a++)
        axis[a] = (point){{a == 0, a == 1, a == 2}};
    if (mesh->dim == 3)
        return;
    /* The largest triangle gives the most accurate plane. */
    point normal = {{0}}, edge = {{0}};
    for (int e = 0; e < mesh->element_count; e++) {
        const simplex shape = mesh_simplex(mesh, e);
        const point first = point_minus(shape.corner[1], shape.corner[0]);
        const point own = point_cross(first, point_minus(shape.corner[2], shape.corner[0]));
        if (point_length(own) > point_length(normal)) {
            normal = own;
            edge = first;
        }
    }
    if (hypot(normal.x[0], normal.x[1]) <= 1e-10 * fabs(normal.x[2]))
        return;
    axis[0] = point_scaled(1 / point_length(edge), edge);
    axis[2] = point_scaled(1 / point_length(normal), normal);
    axis[1] = point_cross(axis[2], axis[0]);
}

bool mesh_is_tilted(const macro_mesh *mesh)
{
    point axis[3];
    mesh_axes(mesh, axis);
    return axis[2].x[0] != 0 || axis[2].x[1] != 0;
}

bool label_has_group(const macro_mesh *mesh, int label, int group)
{
    for (; label; label = mesh->label[label].rest)
        if (mesh->label[label].group == group)
            return true;
    return false;
}

bool group_is_called(const mesh_group *group, const char *name)
{
    char tag[16];
    snprintf(tag, sizeof tag, "%d", group->tag);
    return strcmp(group->name, name) == 0 || strcmp(tag, name) == 0;
}

uint64_t mesh_fingerprint(const macro_mesh *mesh)
{
    uint64_t hash = hash_word(HASH_START, (uint64_t)mesh->dim);
    hash = hash_bytes(hash, mesh->vertex, (size_t)mesh->vertex_count * sizeof *mesh->vertex);
    hash = hash_bytes(hash, mesh->element, (size_t)mesh->element_count * sizeof *mesh->element);
    hash = hash_bytes(hash, mesh->label, (size_t)mesh->label_count * sizeof *mesh->label);
    if (mesh->curved_count)
        hash = hash_bytes(hash, mesh->bend,
                          (size_t)mesh->curved_count * (size_t)map_terms(mesh->dim, mesh->order) *
                              sizeof *mesh->bend);
    for (int g = 0; g < mesh->group_count; g++) {
        hash = hash_word(hash, (uint64_t)mesh->group[g].tag);
        hash = hash_bytes(hash, mesh->group[g].name, strlen(mesh->group[g].name));
    }
    return hash;
}

int mesh_short_edge(const macro_mesh *mesh, int element)
{
    const element_map map = mesh_map(mesh, element);
    const simplex shape = stretched_simplex(map.tensor, &map.shape);
    return simplex_short_edge(&shape);
}

double mesh_thin_share(const macro_mesh *mesh)
{
    int thin = 0;
    for (int e = 0; e < mesh->element_count; e++)
        thin += mesh_short_edge(mesh, e) >= 0;
    return (double)thin / mesh->element_count;
}
