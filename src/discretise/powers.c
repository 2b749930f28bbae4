/* Shares a group's total out among its parts, by their measures. */
#include "mesh/cuts.h"
#include "src/discretise/set_up.h"

double counted_measure(const discrete_operator *op, int e, int part)
{
    const mesh_topology *topology = &op->domain->topology;
    if (part == whole_part(op->domain->mesh.dim))
        return op->fields[e].volume;
    return op->operators[e].owned >> part & 1
               ? map_measure(&op->fields[e].map, part) /
                     twin_count(topology, topology->primitive[e][part])
               : 0;
}

static double measure_in(const discrete_operator *op, const group_total *group, int e, int part)
{
    return group->label[op->domain->mesh.element[e].label[part]] ? counted_measure(op, e, part) : 0;
}

double group_measure(const discrete_operator *op, const group_total *group)
{
    const macro_mesh *mesh = &op->domain->mesh;
    double all = 0;
    for (int e = 0; e < mesh->element_count; e++)
        for (int part = 1; part <= whole_part(mesh->dim); part++)
            all += measure_in(op, group, e, part);
    FROM_ROOT(op->ranks, all);
    return all;
}

static status share_out(discrete_load *load, const group_total *group, double all)
{
    const discrete_operator *op = load->op;
    const macro_mesh *mesh = &op->domain->mesh;
    for (int e = 0; e < mesh->element_count && group->total != 0; e++) {
        for (int part = 1; part <= whole_part(mesh->dim); part++) {
            const double measure = measure_in(op, group, e, part);
            double *power = (double *)load->element[e].power;
            if (measure == 0)
                continue;
            if (!power)
                NEW(&load->memory, power, PART_COUNT);
            power[part] += group->total * (measure / all);
            load->element[e].power = power;
        }
    }
    return OK;
}

status add_power(discrete_load *load, const group_total *group)
{
    return comm_agree(load->op->ranks, share_out(load, group, group_measure(load->op, group)));
}

status set_powers(discrete_load *load, const elliptic_problem *problem)
{
    for (int p = 0; p < problem->power_count; p++) {
        TRY(add_power(load, &problem->power[p]));
        load->power += problem->power[p].total;
    }
    for (int g = 0; g < problem->floating_count; g++)
        TRY(add_power(load, &problem->floating[g]));
    return OK;
}
