/* On a flat element, a linear function that follows a bend along it must be very steep across it.
 * So the element resists bending, as a beam would, with a stiffness that falls by four on each
 * level. While that outweighs the conductance around it, levels look alike and are all wrong. */
#include "codelets/operator.h"
#include "src/problem/problem.h"

/* The estimate is right from where the stiffness is under this share of that conductance. */
static const double HARMLESS = 0.5;

/* By vertex, the conductance along the elements around it. */
static status sum_conductances(const elliptic_problem *problem, double *around)
{
    const macro_mesh *mesh = &problem->mesh;
    for (int e = 0; e < mesh->element_count; e++) {
        const simplex shape = mesh_simplex(mesh, e);
        const double length = simplex_longest_edge(&shape);
        double kappa;
        TRY(central_kappa(problem, e, &kappa));
        for (int v = 0; v <= mesh->dim; v++)
            around[mesh->element[e].vertex[v]] +=
                kappa * simplex_measure(&shape) / (length * length);
    }
    return OK;
}

/* Curved faces may give body to an element whose corners are flat. */
static bool is_swollen(const macro_mesh *mesh, int element)
{
    const element_map map = mesh_map(mesh, element);
    const double share = 1.0 / (mesh->dim + 1);
    const simplex middle = map_tangent(&map, (double[]){share, share, share, share});
    return map.bend && simplex_widest_angle(&middle) <= FLAT_ANGLE;
}

status find_unlocking_level(elliptic_problem *problem)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &problem->mesh;
    double *around, worst = 0;
    if (!mesh->faults.flat.count)
        return OK;
    NEW(&scratch, around, mesh->vertex_count);
    TRY(sum_conductances(problem, around));
    for (int e = 0; e < mesh->element_count; e++) {
        const simplex shape = mesh_simplex(mesh, e);
        if (simplex_widest_angle(&shape) <= FLAT_ANGLE || is_swollen(mesh, e))
            continue;
        element_operator element = {0};
        double kappa, stiffness = 0, conductance = 0;
        operator_set_shape(&element, &shape);
        TRY(central_kappa(problem, e, &kappa));
        /* The edges opposite wide angles have negative weights. */
        for (int edge = 0; edge < edge_count(mesh->dim); edge++)
            stiffness = fmax(stiffness, -kappa * element.edge[edge]);
        for (int v = 0; v <= mesh->dim; v++)
            conductance += around[mesh->element[e].vertex[v]];
        worst = fmax(worst, stiffness / conductance);
    }
    problem->unlocking_level = (int)CLAMP(ceil(log2(worst / HARMLESS) / 2), 0, 99);
    return OK;
}
