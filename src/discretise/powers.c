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

status find_densities(const discrete_operator *op, const group_total *group, int count,
                      pool *memory, double **density)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &op->domain->mesh;
    double *measure;
    NEW_ON_ALL(op->ranks, memory, *density, mesh->label_count);
    NEW_ON_ALL(op->ranks, &scratch, measure, mesh->label_count);
    if (count == 0)
        return OK;
    for (int g = 0; g < count; g++)
        for (int l = 0; l < group[g].labels.count; l++)
            (*density)[group[g].labels.item[l]] = 1;
    for (int e = 0; e < mesh->element_count; e++)
        for (int part = 1; part <= whole_part(mesh->dim); part++)
            if ((*density)[mesh->element[e].label[part]] != 0)
                measure[mesh->element[e].label[part]] += counted_measure(op, e, part);
    CLEAR(*density, mesh->label_count);
    for (int g = 0; g < count; g++) {
        const index_list labels = group[g].labels;
        double all = 0;
        for (int l = 0; l < labels.count; l++)
            all += measure[labels.item[l]];
        for (int l = 0; l < labels.count && all > 0; l++)
            (*density)[labels.item[l]] += group[g].total / all;
    }
    comm_broadcast(op->ranks, *density, (size_t)mesh->label_count * sizeof **density);
    return OK;
}

static status share_out(discrete_load *load, const double *density)
{
    const discrete_operator *op = load->op;
    const macro_mesh *mesh = &op->domain->mesh;
    for (int e = 0; e < mesh->element_count; e++) {
        for (int part = 1; part <= whole_part(mesh->dim); part++) {
            const double own = density[mesh->element[e].label[part]],
                         share = own == 0 ? 0 : own * counted_measure(op, e, part);
            double *power = (double *)load->element[e].power;
            if (share == 0)
                continue;
            if (!power)
                NEW(&load->memory, power, PART_COUNT);
            power[part] += share;
            load->element[e].power = power;
        }
    }
    return OK;
}

status add_powers(discrete_load *load, const group_total *group, int count)
{
    SCOPED_POOL(scratch);
    double *density;
    if (count == 0)
        return OK;
    TRY(find_densities(load->op, group, count, &scratch, &density));
    return comm_agree(load->op->ranks, share_out(load, density));
}

status set_powers(discrete_load *load, const elliptic_problem *problem)
{
    for (int p = 0; p < problem->power_count; p++)
        load->power += problem->power[p].total;
    if (problem->power_count) {
        TRY(find_densities(load->op, problem->power, problem->power_count, &load->memory,
                           &load->power_density));
        TRY(comm_agree(load->op->ranks, share_out(load, load->power_density)));
    }
    return add_powers(load, problem->floating, problem->floating_count);
}
