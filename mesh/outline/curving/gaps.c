#include "mesh/outline/curving/gaps.h"

#include "mesh/element/quadrature.h"
#include "mesh/features.h"
#include "mesh/outline/moves.h"

/* A gap that changes its sign within a facet does no harm where the solution is smooth. Elsewhere
 * it does, so it counts with at least this share of its size. */
static const double LEAST_SHARE = 0.25;
enum { FEWEST_POINTS = 3, MOST_POINTS = CURVED_ORDER + 1 };

typedef struct {
    point mean;
    double along, size; /* the means of its length, with the normal's sign and without */
} part_gap;

static part_gap measure_gap(const macro_mesh *mesh, const outline_model *model, incidence own,
                            point normal)
{
    const int *vertex = mesh->element[own.element].vertex;
    const outline_patch *patch = model_find(model, vertex, own.part);
    if (!patch)
        return (part_gap){0};
    const element_map map = mesh_map(mesh, own.element);
    const int points = CLAMP(mesh_order(mesh) + 1, FEWEST_POINTS, MOST_POINTS);
    quadrature_point rule[MOST_POINTS * MOST_POINTS];
    part_gap sum = {0};
    for (int q = collapsed_gauss_rule(patch->dim, points, rule); q-- > 0;) {
        double barycentric[4] = {0};
        for (int v = 0, c = 0; v < 4; v++)
            barycentric[v] = own.part >> v & 1 ? rule[q].barycentric[c++] : 0;
        const point gap = patch_gap(patch, vertex, barycentric, map_point(&map, barycentric));
        sum.mean = point_step(sum.mean, rule[q].weight, gap);
        sum.along += rule[q].weight * copysign(point_length(gap), point_dot(gap, normal));
        sum.size += rule[q].weight * point_length(gap);
    }
    return sum.size > bend_noise(&map.shape) ? sum : (part_gap){0};
}

static double facet_measure(const macro_mesh *mesh, incidence own)
{
    const simplex shape = mesh_simplex(mesh, own.element), facet = simplex_part(&shape, own.part);
    return simplex_measure(&facet);
}

static double straight_volume(const macro_mesh *mesh)
{
    double volume = 0;
    for (int e = 0; e < mesh->element_count; e++) {
        const simplex shape = mesh_simplex(mesh, e);
        volume += simplex_measure(&shape);
    }
    return volume;
}

static status fill_facet(const macro_mesh *mesh, const outline_model *model, incidence own,
                         move_fit *fit, double *volume)
{
    const simplex shape = mesh_simplex(mesh, own.element);
    const point normal = simplex_outward_normal(&shape, __builtin_ctz(~(unsigned)own.part));
    const part_gap gap = measure_gap(mesh, model, own, normal);
    *volume += gap.size * facet_measure(mesh, own);
    return demand_gap(fit, mesh, own,
                      copysign(fmax(fabs(gap.along), LEAST_SHARE * gap.size), gap.along));
}

status add_gap_moves(macro_mesh *mesh, const mesh_topology *topology, const outline_model *model,
                     double *share)
{
    SCOPED_POOL(scratch);
    SCOPED_FIT(fit);
    bool *is_feature;
    double volume = 0;
    TRY(mark_features(mesh, topology, BY_GROUPS_AND_ENTITIES, &scratch, &is_feature));
    for (int dim = mesh->dim - 1; dim > 0; dim--) {
        for (int p = 0; p < topology->primitive_count; p++) {
            const incidence own = *topology_around(topology, p);
            if (!is_feature[p] || part_dim(own.part) != dim)
                continue;
            TRY(dim == mesh->dim - 1
                    ? fill_facet(mesh, model, own, &fit, &volume)
                    : demand_shift(&fit, simplex_key(mesh->element[own.element].vertex, own.part),
                                   measure_gap(mesh, model, own, (point){{0}}).mean));
        }
    }
    *share = volume / straight_volume(mesh);
    return add_fitted_moves(&fit, mesh);
}

double gap_volume(const macro_mesh *mesh, const mesh_topology *topology, const outline_model *model)
{
    double volume = 0;
    for (int p = 0; p < topology->primitive_count; p++) {
        const incidence own = *topology_around(topology, p);
        const double gap = part_dim(own.part) == mesh->dim - 1
                               ? measure_gap(mesh, model, own, (point){{0}}).size
                               : 0;
        volume += gap > 0 ? gap * facet_measure(mesh, own) : 0;
    }
    return volume;
}
