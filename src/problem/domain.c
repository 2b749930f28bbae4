#include "src/problem/domain.h"

#include "codelets/operator.h"
#include "mesh/cuts.h"
#include "mesh/partition.h"

/* Roughly in proportion to an element's time in a cycle, of which the sweeps are two thirds. */
static int element_cost(const elliptic_problem *problem, const macro_mesh *mesh, int e)
{
    const material *own = &problem->material[mesh->element[e].label[whole_part(mesh->dim)]];
    const element_map map = mesh_map(mesh, e);
    element_operator element = {0};
    operator_set_map(&element, &map);
    return (1 + 2 * element.sweeps) * (field_is_constant(own->kappa) &&
                                               field_is_constant(own->reaction) &&
                                               map_is_uniform(&map)
                                           ? 1
                                           : 3);
}

static status allocate(partitioned_mesh *domain, int parts)
{
    domain->parts = parts;
    NEW(&domain->memory, domain->owner, domain->mesh.element_count);
    NEW(&domain->memory, domain->order, domain->mesh.element_count);
    NEW(&domain->memory, domain->first, parts + 1);
    return topology_build(&domain->mesh, &domain->memory, &domain->topology);
}

status domain_partition(partitioned_mesh *domain, const elliptic_problem *problem, int parts)
{
    SCOPED_POOL(scratch);
    int *weight;
    TRY(allocate(domain, parts));
    NEW(&scratch, weight, domain->mesh.element_count);
    for (int e = 0; e < domain->mesh.element_count && parts > 1; e++)
        weight[e] = element_cost(problem, &domain->mesh, e);
    TRY(partition_mesh(&domain->mesh, &domain->topology, parts > 1 ? weight : NULL, parts,
                       domain->owner));
    return partition_order(&domain->mesh, domain->owner, parts, domain->first, domain->order);
}

static status cut_at_contacts(partitioned_mesh *domain, const elliptic_problem *problem)
{
    SCOPED_POOL(scratch);
    bool *is_cut, any = false;
    NEW(&scratch, is_cut, domain->mesh.label_count);
    for (int l = 0; l < domain->mesh.label_count; l++)
        any |= is_cut[l] = problem->layer[l].contact != NULL;
    return any ? topology_cut(&domain->mesh, is_cut, &domain->memory, &domain->topology) : OK;
}

static status rebuild(partitioned_mesh *domain, const macro_mesh *input)
{
    TRY(forest_mesh(input, &domain->forest, &domain->mesh));
    return allocate(domain, domain->parts);
}

status domain_share(partitioned_mesh *domain, const macro_mesh *input,
                    const elliptic_problem *problem, const communicator *ranks)
{
    mesh_forest *forest = &domain->forest;
    int counts[] = {domain->parts, forest->node_count};
    comm_broadcast(ranks, counts, sizeof counts);
    domain->parts = counts[0];
    if (ranks->rank != 0) {
        forest_release(forest);
        forest->node_count = counts[1];
        forest->is_refined = pool_take(&forest->memory, counts[1], 1);
    }
    TRY(comm_agree(ranks, forest->is_refined || !counts[1] ? OK : OUT_OF_MEMORY));
    comm_broadcast(ranks, forest->is_refined, (size_t)forest->node_count);
    TRY(comm_agree(ranks, ranks->rank == 0 ? OK : rebuild(domain, input)));
    comm_broadcast(ranks, domain->owner,
                   (size_t)domain->mesh.element_count * sizeof *domain->owner);
    comm_broadcast(ranks, domain->order,
                   (size_t)domain->mesh.element_count * sizeof *domain->order);
    comm_broadcast(ranks, domain->first, (size_t)(domain->parts + 1) * sizeof *domain->first);
    return comm_agree(ranks, cut_at_contacts(domain, problem));
}

void domain_release(partitioned_mesh *domain)
{
    forest_release(&domain->forest);
    mesh_release(&domain->mesh);
    pool_release(&domain->memory);
    *domain = (partitioned_mesh){0};
}

int domain_most_elements(const partitioned_mesh *domain)
{
    int most = 0;
    for (int part = 0; part < domain->parts; part++)
        most = GREATER(most, domain->first[part + 1] - domain->first[part]);
    return most;
}

int domain_most_curved(const partitioned_mesh *domain)
{
    int most = domain->mesh.revolved ? domain_most_elements(domain) : 0;
    for (int part = 0; part < domain->parts && domain->mesh.curved_count; part++) {
        int count = 0;
        for (int i = domain->first[part]; i < domain->first[part + 1]; i++)
            count += domain->mesh.curve[domain->order[i]] >= 0;
        most = GREATER(most, count);
    }
    return most;
}

double domain_imbalance(const partitioned_mesh *domain)
{
    return (double)domain_most_elements(domain) * domain->parts / domain->mesh.element_count;
}
