#include "codelets/cpu/geometry.h"

/* The element's own axes keep the digits of a small one far from the origin, and flatten a tilted
 * triangle. */
static void store_map(const element_map *map, double *multiple)
{
    const int dim = map->shape.dim;
    point edge[3], axis[3];
    for (int v = 0; v < dim; v++)
        edge[v] = point_minus(map->shape.corner[v + 1], map->shape.corner[0]);
    axis[0] = point_unit(edge[0]);
    axis[2] = point_unit(point_cross(edge[0], edge[1]));
    axis[1] = point_cross(axis[2], axis[0]);
    for (int t = 0; t < map_terms(dim, map->order); t++) {
        point term = map->bend[t];
        for (int v = 0; v < dim; v++)
            if (t == lattice_index(map->order, v == 0, v == 1, v == 2))
                term = point_step(term, 1, edge[v]);
        for (int a = 0; a < dim; a++)
            *multiple++ = point_dot(term, axis[a]);
    }
}

status build_geometry(const element_view *view, void *context)
{
    const element_map *map = &view->fields->map;
    const int dim = view->shape->dim, n = view->shape->n;
    double *geometry = view->data.geometry;
    if (!map->bend)
        return OK;
    geometry[GEOMETRY_DEGREE] = 0;
    for (int v = 0; v <= dim; v++) {
        const simplex facet = simplex_part(&map->shape, facet_part(dim, v));
        geometry[GEOMETRY_ALPHA + v] = view->data.element->robin[v] / simplex_measure(&facet);
    }
    store_map(map, geometry + GEOMETRY_MAP);
    if (context)
        return fit_weights(view, context);
    const weight_planes stored = stored_weights(view->shape, &view->data);
    for (int k = 0; k <= last_plane(dim, n) && stores_weights(dim, n); k++)
        view->kernels->exact_weights(&stored, k, false);
    return OK;
}

cell_integrals integrate_over_cells(const element_view *view)
{
    const weight_planes planes =
        weight_ring(view->shape, FORM_LUMPED, &view->data, 0, view->scratch);
    cell_integrals sum = {0};
    for (int k = 0; k <= last_plane(planes.dim, planes.n); k++) {
        const int size = plane_size(planes.n - k);
        view->kernels->exact_weights(&planes, k, false);
        sum.volume += view->kernels->dot(size, weight_plane(&planes, k), NULL);
        sum.of_u += view->kernels->dot(size, weight_plane(&planes, k),
                                       view->data.u + plane_offset(planes.n, k));
    }
    return sum;
}
