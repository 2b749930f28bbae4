/* Coefficients must not be negative, even between the points at which a solve samples them. */
#include "codelets/cpu/data/features.h"
#include "src/problem/problem.h"

static status check_facets(const elliptic_problem *problem, const mesh_topology *topology,
                           const element_map *map, int element)
{
    const macro_mesh *mesh = &problem->mesh;
    for (int v = 0; v <= mesh->dim; v++) {
        const int part = facet_part(mesh->dim, v), label = mesh->element[element].label[part];
        const condition *given = topology->primitive
                                     ? facet_condition(problem, mesh, topology, element, v)
                                     : problem->condition[label];
        const scalar_field *const field[3] = {given ? given->alpha : NULL,
                                              problem->layer[label].contact,
                                              problem->layer[label].sheet};
        for (int i = 0; i < 3; i++)
            TRY(check_sign(kernels_of(PATH_PORTABLE), field[i], map, part, true));
    }
    return OK;
}

status check_signs(const elliptic_problem *problem)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &problem->mesh;
    const kernel_set *kernels = kernels_of(PATH_PORTABLE);
    const int whole = whole_part(mesh->dim);
    mesh_topology topology = {0};
    /* Only the rest of the boundary takes that to find. */
    if (problem->elsewhere->alpha && problem->elsewhere->alpha->code.length)
        TRY(topology_build(mesh, &scratch, &topology));
    for (int e = 0; e < mesh->element_count; e++) {
        const material *own = &problem->material[mesh->element[e].label[whole]];
        const element_map map = mesh_map(mesh, e);
        TRY(check_sign(kernels, own->kappa, &map, whole, false));
        TRY(check_sign(kernels, own->reaction, &map, whole, true));
        TRY(check_facets(problem, &topology, &map, e));
    }
    return OK;
}
