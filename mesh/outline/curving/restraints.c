#include "mesh/outline/curving/restraints.h"

static void add_identity(quadratic_form *form, double weight)
{
    for (int axis = 0; axis < 3; axis++)
        form->row[axis].x[axis] += weight;
}

/* The directions across a point, a line or a triangle. */
static void add_across(quadratic_form *form, double weight, const simplex *shape)
{
    const point along = point_minus(shape->corner[1], shape->corner[0]);
    const point normal = point_cross(along, point_minus(shape->corner[2], shape->corner[0]));
    if (shape->dim < 2)
        add_identity(form, weight);
    if (shape->dim == 1 && point_length(along) > 0)
        form_add_square(form, -weight, point_unit(along));
    if (shape->dim == 2 && point_length(normal) > 0)
        form_add_square(form, weight, point_unit(normal));
}

static void add_patch(quadratic_form *form, const outline_patch *patch)
{
    for (int c = 0; c <= patch->dim; c++) {
        const double far = 0.4 / (patch->dim + 1);
        double near_corner[4] = {far, far, patch->dim == 2 ? far : 0};
        near_corner[c] += 0.6;
        simplex tangent = map_tangent(&patch->map, near_corner);
        tangent.dim = patch->dim;
        add_across(form, 1.0 / (patch->dim + 1), &tangent);
    }
}

restraint find_restraint(const macro_mesh *mesh, const mesh_topology *topology,
                         const outline_model *model, const bool *is_feature, int primitive)
{
    const incidence *around = topology_around(topology, primitive);
    restraint found = {0};
    for (int i = 0; i < topology_valence(topology, primitive); i++) {
        const int e = around[i].element;
        const simplex shape = mesh_simplex(mesh, e);
        if (mesh->dim == 2 && i == 0)
            add_across(&found.flat, 1, &shape);
        for (int part = 1; part < whole_part(mesh->dim); part++) {
            const int holder = topology->primitive[e][part];
            if ((part & around[i].part) != around[i].part || !is_feature[holder] ||
                topology_around(topology, holder)->element != e)
                continue;
            const outline_patch *patch = model_find(model, mesh->element[e].vertex, part);
            const simplex straight = simplex_part(&shape, part);
            if (patch)
                add_patch(&found.curved, patch);
            else
                add_across(&found.flat, 1, &straight);
        }
    }
    return found;
}
