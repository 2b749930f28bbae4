#include "mesh/outline/curving/bends.h"

int function_part(part_function function)
{
    int part = 0;
    for (int v = 0; v < 4; v++)
        part |= (function.weight[v] > 0) << v;
    return part;
}

/* Lagrange's product of linear factors. All but the first of each corner see the point as if it
 * were on the part, with the other corners' coordinates shared out evenly. */
double function_value(int dim, part_function function, const double *barycentric, double slope[3])
{
    const int part = function_part(function);
    const double share = 1.0 / (part_dim(part) + 1);
    double value = 1, by[4] = {0}, elsewhere = 0;
    for (int v = 0; v <= dim; v++)
        elsewhere += part >> v & 1 ? 0 : barycentric[v];
    for (int v = 0; v <= dim; v++) {
        for (int k = 0; k < function.weight[v]; k++) {
            const double fade = k ? share : 0,
                         factor =
                             (function.degree * (barycentric[v] + fade * elsewhere) - k) / (k + 1);
            for (int c = 0; c <= dim; c++)
                by[c] = by[c] * factor +
                        value * function.degree * (part >> c & 1 ? c == v : fade) / (k + 1);
            value *= factor;
        }
    }
    for (int axis = 0; axis < 3 && slope; axis++)
        slope[axis] = axis < dim ? by[axis + 1] - by[0] : 0;
    return value;
}

int list_functions(int dim, int degree, part_function *function)
{
    int count = 0;
    for (int k = 0; k <= last_plane(dim, degree); k++)
        for (int j = 0; j <= degree - k; j++)
            for (int i = 0; i <= degree - k - j; i++)
                function[count++] = (part_function){degree, {degree - i - j - k, i, j, k}};
    return count;
}

static int inner_nodes(int dim, int order)
{
    return dim == 0 || order <= dim ? 0 : map_terms(dim, order - dim - 1);
}

/* Among the functions of its part, as all elements around that count them. */
static int place_in_part(const bend_editor *editor, int element, part_function function)
{
    const int part = function_part(function), dim = part_dim(part), *weight = function.weight;
    int corner[3];
    if (dim == 3)
        return lattice_index(editor->order - 4, weight[1] - 1, weight[2] - 1, weight[3] - 1);
    part_orientation(editor->mesh->element[element].vertex, part, corner);
    return dim == 1 ? weight[corner[1]] - 1
                    : row_offset(editor->order - 3, weight[corner[2]] - 1) + weight[corner[1]] - 1;
}

/* The corners share slot 0, which stays zero. */
static status assign_slots(bend_editor *editor)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = editor->mesh;
    const mesh_topology *topology = editor->topology;
    int64_t count = 1, *first;
    NEW(&scratch, first, topology->primitive_count + mesh->element_count);
    NEW(&editor->memory, editor->slot, (int64_t)mesh->element_count * editor->node_count);
    for (int e = 0, *slot = editor->slot; e < mesh->element_count; e++) {
        for (int f = 0; f < editor->node_count; f++, slot++) {
            const int part = function_part(editor->function[f]);
            if (part_dim(part) == 0)
                continue;
            int64_t *own = &first[part == whole_part(mesh->dim) ? topology->primitive_count + e
                                                                : topology->primitive[e][part]];
            if (!*own) {
                *own = count;
                count += inner_nodes(part_dim(part), editor->order);
            }
            *slot = (int)*own + place_in_part(editor, e, editor->function[f]);
        }
    }
    NEW(&editor->memory, editor->multiple, count);
    return OK;
}

/* Each dimension's functions take what those of the lower ones leave at their nodes. */
static void take_bend(bend_editor *editor, int element)
{
    const element_map map = mesh_map(editor->mesh, element);
    for (int dim = 1; dim <= map.shape.dim && map.bend; dim++) {
        for (int f = 0; f < editor->node_count; f++) {
            if (part_dim(function_part(editor->function[f])) != dim)
                continue;
            point *multiple = editor_multiple(editor, element, f);
            *multiple = point_step(
                *multiple, 1,
                point_minus(map_bend(&map, editor->node[f].at), editor_bend(editor, element, f)));
        }
    }
}

status editor_open(macro_mesh *mesh, const mesh_topology *topology, int order, bend_editor *editor)
{
    editor->mesh = mesh;
    editor->topology = topology;
    editor->order = order;
    editor->node_count = lattice_nodes(mesh->dim, order, editor->node);
    list_functions(mesh->dim, order, editor->function);
    for (int f = 0; f < editor->node_count; f++)
        for (int n = 0; n < editor->node_count; n++)
            editor->value[f][n] =
                function_value(mesh->dim, editor->function[f], editor->node[n].at, NULL);
    TRY(assign_slots(editor));
    for (int e = 0; e < mesh->element_count; e++)
        take_bend(editor, e);
    return OK;
}

point editor_bend(const bend_editor *editor, int element, int node)
{
    point sum = {{0}};
    for (int f = 0; f < editor->node_count; f++)
        sum = point_step(sum, editor->value[f][node], *editor_multiple(editor, element, f));
    return sum;
}

/* Returns whether any is not zero. */
static bool bend_at_nodes(const bend_editor *editor, int element, point *bend)
{
    bool bent = false;
    CLEAR(bend, editor->node_count);
    for (int f = 0; f < editor->node_count; f++) {
        const point multiple = *editor_multiple(editor, element, f);
        if (point_dot(multiple, multiple) == 0)
            continue;
        bent = true;
        for (int n = 0; n < editor->node_count; n++)
            bend[n] = point_step(bend[n], editor->value[f][n], multiple);
    }
    return bent;
}

element_map editor_map(const bend_editor *editor, int element, point *terms)
{
    const bool bent = bend_at_nodes(editor, element, terms);
    if (bent)
        interpolate_nodes(editor->mesh->dim, editor->order, terms);
    return (element_map){.shape = mesh_simplex(editor->mesh, element),
                         .order = bent ? editor->order : 1,
                         .bend = bent ? terms : NULL};
}

status editor_commit(const bend_editor *editor)
{
    macro_mesh *mesh = editor->mesh;
    point bend[MAX_MAP_TERMS];
    mesh->order = editor->order;
    mesh->curved_count = 0;
    for (int e = 0; e < mesh->element_count && editor->order > 1; e++) {
        bend_at_nodes(editor, e, bend);
        TRY(mesh_add_bend(mesh, e, bend));
    }
    return OK;
}

void editor_release(bend_editor *editor)
{
    pool_release(&editor->memory);
}

int editor_sharers(const bend_editor *editor, incidence *own, const incidence **around)
{
    *around = own;
    if (own->part == whole_part(editor->mesh->dim))
        return 1;
    const int primitive = editor->topology->primitive[own->element][own->part];
    *around = topology_around(editor->topology, primitive);
    return topology_valence(editor->topology, primitive);
}

part_function function_in(const macro_mesh *mesh, int element, part_function function, int other)
{
    part_function same = {function.degree};
    for (int v = 0; v <= mesh->dim; v++)
        for (int c = 0; c <= mesh->dim; c++)
            if (mesh->element[element].vertex[v] == mesh->element[other].vertex[c])
                same.weight[c] = function.weight[v];
    return same;
}

void editor_add(bend_editor *editor, int element, part_function function, point by)
{
    macro_mesh *mesh = editor->mesh;
    const int part = function_part(function);
    if (function.degree == 1) {
        point *vertex = &mesh->vertex[mesh->element[element].vertex[__builtin_ctz((unsigned)part)]];
        *vertex = point_step(*vertex, 1, by);
        return;
    }
    for (int f = 0; f < editor->node_count; f++) {
        point *multiple = editor_multiple(editor, element, f);
        if (function_part(editor->function[f]) == part)
            *multiple = point_step(
                *multiple, function_value(mesh->dim, function, editor->node[f].at, NULL), by);
    }
}

point editor_nearest_multiple(const bend_editor *editor, int element, part_function function)
{
    point sum = {{0}};
    double squares = 0;
    for (int f = 0; f < editor->node_count; f++) {
        if (function_part(editor->function[f]) != function_part(function))
            continue;
        const double value = function_value(editor->mesh->dim, function, editor->node[f].at, NULL);
        sum = point_step(sum, value, *editor_multiple(editor, element, f));
        squares += value * value;
    }
    return point_scaled(1 / squares, sum);
}

void editor_scale(bend_editor *editor, incidence part, double factor)
{
    for (int f = 0; f < editor->node_count; f++) {
        point *multiple = editor_multiple(editor, part.element, f);
        if (function_part(editor->function[f]) == part.part)
            *multiple = point_scaled(factor, *multiple);
    }
}
