#include "mesh/outline/curving/gaps.h"

#include "mesh/element/quadrature.h"
#include "mesh/features.h"
#include "mesh/outline/moves.h"

/* A gap that changes its sign within a facet does no harm where the solution is smooth. Elsewhere
 * it does, so it counts with at least this share of its size. */
static const double LEAST_SHARE = 0.25;
enum { GAUSS_POINTS = 5 };

typedef struct {
    point mean;
    double along, size; /* the means of its length, with the normal's sign and without */
} part_gap;

static part_gap measure_gap(const macro_mesh *mesh, const outline_model *model, incidence own,
                            point normal)
{
    const int *vertex = mesh->element[own.element].vertex;
    const outline_patch *patch = model_find(model, vertex, own.part);
    const element_map map = mesh_map(mesh, own.element);
    quadrature_point rule[GAUSS_POINTS * GAUSS_POINTS];
    part_gap sum = {0};
    for (int q = patch ? collapsed_gauss_rule(patch->dim, GAUSS_POINTS, rule) : 0; q-- > 0;) {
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

static status fill_facet(const macro_mesh *mesh, const outline_model *model, incidence own,
                         move_fit *fit)
{
    const simplex shape = mesh_simplex(mesh, own.element);
    const point normal = simplex_outward_normal(&shape, __builtin_ctz(~(unsigned)own.part));
    const part_gap gap = measure_gap(mesh, model, own, normal);
    return demand_gap(fit, mesh, own, normal,
                      copysign(fmax(fabs(gap.along), LEAST_SHARE * gap.size), gap.along));
}

status add_gap_moves(macro_mesh *mesh, const mesh_topology *topology, const outline_model *model)
{
    SCOPED_POOL(scratch);
    SCOPED_FIT(fit);
    bool *is_feature;
    TRY(mark_features(mesh, topology, BY_GROUPS_AND_ENTITIES, &scratch, &is_feature));
    for (int dim = mesh->dim - 1; dim > 0; dim--) {
        for (int p = 0; p < topology->primitive_count; p++) {
            const incidence own = *topology_around(topology, p);
            if (!is_feature[p] || part_dim(own.part) != dim)
                continue;
            TRY(dim == mesh->dim - 1
                    ? fill_facet(mesh, model, own, &fit)
                    : demand_shift(&fit, simplex_key(mesh->element[own.element].vertex, own.part),
                                   measure_gap(mesh, model, own, (point){{0}}).mean));
        }
    }
    return add_fitted_moves(&fit, mesh);
}

double gap_share(const macro_mesh *mesh, const mesh_topology *topology, const outline_model *model)
{
    double of_gaps = 0, of_mesh = 0;
    for (int p = 0; p < topology->primitive_count; p++) {
        const incidence own = *topology_around(topology, p);
        const simplex shape = mesh_simplex(mesh, own.element),
                      part = simplex_part(&shape, own.part);
        if (part.dim == mesh->dim - 1)
            of_gaps += measure_gap(mesh, model, own, (point){{0}}).size * simplex_measure(&part);
    }
    for (int e = 0; e < mesh->element_count; e++) {
        const simplex shape = mesh_simplex(mesh, e);
        of_mesh += simplex_measure(&shape);
    }
    return of_gaps / of_mesh;
}
