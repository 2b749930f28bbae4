/* Shares a group's total out among its parts, by their measures. */
#include "mesh/cuts.h"
#include "src/discretise/set_up.h"

double counted_measure(const discrete_problem *discrete, int e, int part)
{
    const mesh_topology *topology = &discrete->domain->topology;
    if (part == whole_part(discrete->domain->mesh.dim))
        return discrete->fields[e].volume;
    return discrete->operators[e].owned >> part & 1
               ? map_measure(&discrete->fields[e].map, part) /
                     twin_count(topology, topology->primitive[e][part])
               : 0;
}

static double measure_in(const discrete_problem *discrete, const group_total *group, int e,
                         int part)
{
    return group->label[discrete->domain->mesh.element[e].label[part]]
               ? counted_measure(discrete, e, part)
               : 0;
}

double group_measure(const discrete_problem *discrete, const group_total *group)
{
    const macro_mesh *mesh = &discrete->domain->mesh;
    double all = 0;
    for (int e = 0; e < mesh->element_count; e++)
        for (int part = 1; part <= whole_part(mesh->dim); part++)
            all += measure_in(discrete, group, e, part);
    FROM_ROOT(discrete->ranks, all);
    return all;
}

static status spread(discrete_problem *discrete, const group_total *group, double all)
{
    const macro_mesh *mesh = &discrete->domain->mesh;
    for (int e = 0; e < mesh->element_count && group->total != 0; e++) {
        for (int part = 1; part <= whole_part(mesh->dim); part++) {
            const double measure = measure_in(discrete, group, e, part);
            double *power = (double *)discrete->fields[e].power;
            if (measure == 0)
                continue;
            if (!power)
                NEW(&discrete->memory, power, PART_COUNT);
            power[part] += group->total * (measure / all);
            discrete->fields[e].power = power;
        }
    }
    return OK;
}

status set_powers(discrete_problem *discrete, const elliptic_problem *problem)
{
    for (int p = 0; p < problem->power_count; p++) {
        const double all = group_measure(discrete, &problem->power[p]);
        TRY(comm_agree(discrete->ranks, spread(discrete, &problem->power[p], all)));
        discrete->power += problem->power[p].total;
    }
    for (int g = 0; g < problem->floating_count; g++) {
        const double all = group_measure(discrete, &problem->floating[g]);
        TRY(comm_agree(discrete->ranks, spread(discrete, &problem->floating[g], all)));
    }
    return OK;
}
