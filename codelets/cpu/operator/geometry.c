#include "codelets/cpu/operator/geometry.h"

/* The element's own axes keep the digits of a small one far from the origin, and flatten a tilted
 * triangle. */
static void store_map(const element_map *map, double *geometry)
{
    const int dim = map->shape.dim;
    double *multiple = geometry + GEOMETRY_MAP;
    point edge[3], axis[3], gradient[4];
    for (int v = 0; v < dim; v++)
        edge[v] = stretched_vector(map->tensor,
                                   point_minus(map->shape.corner[v + 1], map->shape.corner[0]));
    axis[0] = point_unit(edge[0]);
    axis[2] = point_unit(point_cross(edge[0], edge[1]));
    axis[1] = point_cross(axis[2], axis[0]);
    for (int t = 0; t < map_terms(dim, map->order); t++) {
        point term = map->bend ? stretched_vector(map->tensor, map->bend[t]) : (point){{0}};
        for (int v = 0; v < dim; v++)
            if (t == lattice_index(map->order, v == 0, v == 1, v == 2))
                term = point_step(term, 1, edge[v]);
        for (int a = 0; a < dim; a++)
            *multiple++ = point_dot(term, axis[a]);
    }
    double *radial_weight = geometry + GEOMETRY_RADIAL_WEIGHT;
    CLEAR(radial_weight, 3);
    if (!map->revolved)
        return;
    const simplex stretched = stretched_simplex(map->tensor, &map->shape);
    simplex_gradients(&stretched, gradient);
    radial_weight[0] = map_radial_weight(map, map->shape.corner[0]);
    for (int v = 1; v <= 2; v++)
        for (int a = 0; a < 2; a++)
            radial_weight[1 + a] +=
                map_radial_weight(map, point_minus(map->shape.corner[v], map->shape.corner[0])) *
                point_dot(gradient[v], axis[a]);
}

status build_geometry(const element_view *view, void *context)
{
    const element_map *map = &view->fields->map;
    const int dim = view->shape->dim, n = view->shape->n;
    double *geometry = view->data.geometry;
    if (map_is_uniform(map))
        return OK;
    geometry[GEOMETRY_DEGREE] = 0;
    geometry[GEOMETRY_TENSOR_MEAN] = map->tensor ? map->tensor->mean : 1;
    geometry[GEOMETRY_VOLUME] = simplex_measure(&map->shape);
    store_map(map, geometry);
    if (context)
        return fit_weights(view, context);
    const weight_planes stored = stored_weights(view->shape, &view->data);
    for (int k = 0; k <= last_plane(dim, n) && stores_weights(dim, n); k++)
        view->kernels->exact_weights(&stored, k, false);
    return OK;
}
