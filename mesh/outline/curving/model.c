#include "mesh/outline/curving/model.h"

#include "mesh/features.h"

void model_release(outline_model *model)
{
    key_map_release(&model->index);
    pool_release(&model->memory);
    *model = (outline_model){0};
}

/* What is left of a bend across a line or a triangle. */
static point across(const simplex *shape, point bend)
{
    const point along = point_unit(point_minus(shape->corner[1], shape->corner[0]));
    if (shape->dim == 1)
        return point_step(bend, -point_dot(bend, along), along);
    const point normal =
        point_unit(point_cross(along, point_minus(shape->corner[2], shape->corner[0])));
    return point_scaled(point_dot(bend, normal), normal);
}

static status add_part(outline_model *model, const element_map *map, const int *vertex, int part)
{
    if (!map->bend || model_find(model, vertex, part))
        return OK;
    outline_patch patch = {part_dim(part), .map = {simplex_part(&map->shape, part), map->order}};
    const double noise = bend_noise(&patch.map.shape);
    barycentric_point node[MAX_MAP_TERMS];
    point bend[MAX_MAP_TERMS], *kept;
    int corner[3] = {0};
    bool curved = false;
    for (int v = 0, c = 0; v < 4; v++)
        if (part >> v & 1)
            patch.vertex[c] = vertex[v], corner[c++] = v;
    const int count = lattice_nodes(2, map->order, node);
    for (int n = 0; n < count; n++) {
        double in_map[4] = {0};
        for (int c = 0; c < 3; c++)
            in_map[corner[c <= patch.dim ? c : 0]] += node[n].at[c];
        bend[n] = map_bend(map, in_map);
        curved |= point_length(across(&patch.map.shape, bend[n])) > noise;
    }
    if (!curved)
        return OK;
    interpolate_nodes(2, map->order, bend);
    NEW(&model->memory, kept, count);
    COPY(kept, bend, count);
    patch.map.bend = kept;
    patch.map.shape.dim = 2;
    TRY(key_map_intern(&model->index, simplex_key(vertex, part), &(int){model->count}));
    GROW(&model->memory, model->patch, model->count);
    model->patch[model->count++] = patch;
    return OK;
}

status model_add(outline_model *model, const listed_nodes *cell, const int vertex[4])
{
    const node_numbering nodes = number_nodes(cell->dim, cell->order);
    const point *at = cell->at, third = at[cell->dim == 2 ? 2 : 0];
    point bend[MAX_MAP_TERMS];
    for (int n = 0; n < nodes.count; n++) {
        const int *weight = nodes.weight[n];
        point own = point_minus(at[n], at[0]);
        for (int v = 1; v <= cell->dim; v++)
            own = point_step(own, -(double)weight[v] / cell->order, point_minus(at[v], at[0]));
        for (int j = weight[2]; j <= (cell->dim == 2 ? weight[2] : cell->order - weight[1]); j++)
            bend[lattice_index(cell->order, weight[1], j, 0)] = own;
    }
    interpolate_nodes(2, cell->order, bend);
    const element_map map = {{2, {at[0], at[1], third}}, cell->order, bend};
    return add_part(model, &map, vertex, whole_part(cell->dim));
}

status model_of_mesh(const macro_mesh *mesh, const mesh_topology *topology, outline_model *model)
{
    SCOPED_POOL(scratch);
    bool *on_outline;
    TRY(mark_features(mesh, topology, BY_GROUPS_AND_ENTITIES, &scratch, &on_outline));
    for (int p = mesh->vertex_count; p < topology->primitive_count; p++) {
        if (!on_outline[p])
            continue;
        const incidence own = *topology_around(topology, p);
        const element_map map = mesh_map(mesh, own.element);
        TRY(add_part(model, &map, mesh->element[own.element].vertex, own.part));
    }
    return OK;
}

const outline_patch *model_find(const outline_model *model, const int *vertex, int part)
{
    const int found = key_map_find(&model->index, simplex_key(vertex, part));
    return found < 0 ? NULL : &model->patch[found];
}

/* An arc's height over its chord, where it turns by 100 degrees. */
static const double MOST_BULGE = 0.233;

bool model_wraps(const outline_model *model)
{
    for (const outline_patch *patch = model->patch; patch < model->patch + model->count; patch++) {
        const point *corner = patch->map.shape.corner;
        for (int edge = 0; edge < (patch->dim == 1 ? 1 : 3); edge++) {
            double middle[4] = {0};
            middle[edge] = middle[(edge + 1) % 3] = 0.5;
            const simplex chord = {1, {corner[edge], corner[(edge + 1) % 3]}};
            if (point_length(across(&chord, map_bend(&patch->map, middle))) >
                MOST_BULGE * simplex_measure(&chord))
                return true;
        }
    }
    return false;
}

static barycentric_point in_patch(const outline_patch *patch, const int *vertex,
                                  const double *barycentric)
{
    barycentric_point own = {{0}};
    for (int c = 0; c <= patch->dim; c++)
        for (int v = 0; v < 4; v++)
            own.at[c] += vertex[v] == patch->vertex[c] ? barycentric[v] : 0;
    return own;
}

point patch_bend(const outline_patch *patch, const int *vertex, const double *barycentric)
{
    return map_bend(&patch->map, in_patch(patch, vertex, barycentric).at);
}

/* Gauss and Newton's method. A polynomial soon leaves the true shape outside its patch, and a patch
 * may be folded, so a step is cut until it gains. What is left along the patch is no gap. */
point patch_gap(const outline_patch *patch, const int *vertex, const double *barycentric, point at)
{
    const double farthest = -0.25, size = point_length(point_minus(patch->map.shape.corner[1],
                                                                   patch->map.shape.corner[0]));
    barycentric_point own = in_patch(patch, vertex, barycentric);
    point gap = point_minus(map_point(&patch->map, own.at), at);
    for (int round = 0;; round++) {
        simplex tangent = map_tangent(&patch->map, own.at);
        point gradient[4] = {{{0}}};
        tangent.dim = patch->dim;
        if (patch->dim == 2)
            simplex_gradients(&tangent, gradient);
        else
            gradient[1] = point_scaled(1 / point_dot(tangent.corner[1], tangent.corner[1]),
                                       tangent.corner[1]);
        const point rest = across(&tangent, gap);
        if (!isfinite(point_dot(rest, rest)))
            return gap;
        bool gained = false;
        const bool arrived = round == 8 || point_length(point_minus(gap, rest)) < 1e-6 * size;
        for (int cuts = 0; cuts < 5 && !gained && !arrived; cuts++) {
            barycentric_point next = own;
            for (int c = 1; c <= patch->dim; c++)
                next.at[c] -= ldexp(point_dot(gradient[c], gap), -cuts);
            next.at[0] = 1 - next.at[1] - next.at[2];
            const point nearer = point_minus(map_point(&patch->map, next.at), at);
            gained = fmin(next.at[0], fmin(next.at[1], next.at[2])) >= farthest &&
                     point_dot(nearer, nearer) < point_dot(gap, gap);
            own = gained ? next : own;
            gap = gained ? nearer : gap;
        }
        if (!gained)
            return rest;
    }
}
