#include "src/problem/domain.h"

#include "codelets/operator.h"
#include "mesh/partition.h"

/* Roughly in proportion to an element's time in a cycle, of which the sweeps are two thirds. */
static int element_cost(const problem *p, const macro_mesh *mesh, int e)
{
    const material *own = &p->material[mesh->element[e].label[whole_part(mesh->dim)]];
    const simplex shape = mesh_simplex(mesh, e);
    element_operator element = {0};
    operator_set_shape(&element, &shape);
    return (1 + 2 * element.sweeps) *
           (field_is_constant(own->kappa) && field_is_constant(own->reaction) ? 1 : 3);
}

static status allocate(domain *d, int parts)
{
    d->parts = parts;
    NEW(&d->memory, d->owner, d->mesh.element_count);
    NEW(&d->memory, d->order, d->mesh.element_count);
    NEW(&d->memory, d->first, parts + 1);
    return topology_build(&d->mesh, &d->memory, &d->topology);
}

status domain_partition(domain *d, const problem *p, int parts)
{
    SCOPED_POOL(scratch);
    int *weight;
    TRY(allocate(d, parts));
    NEW(&scratch, weight, d->mesh.element_count);
    for (int e = 0; e < d->mesh.element_count && parts > 1; e++)
        weight[e] = element_cost(p, &d->mesh, e);
    TRY(partition_mesh(&d->mesh, &d->topology, parts > 1 ? weight : NULL, parts, d->owner));
    return partition_order(&d->mesh, d->owner, parts, d->first, d->order);
}

status domain_share(domain *d, const team *ranks)
{
    TRY(team_broadcast_mesh(ranks, &d->mesh));
    team_broadcast(ranks, &d->parts, sizeof d->parts);
    TRY(team_agree(ranks, ranks->rank == 0 ? OK : allocate(d, d->parts)));
    team_broadcast(ranks, d->owner, (size_t)d->mesh.element_count * sizeof *d->owner);
    team_broadcast(ranks, d->order, (size_t)d->mesh.element_count * sizeof *d->order);
    team_broadcast(ranks, d->first, (size_t)(d->parts + 1) * sizeof *d->first);
    return OK;
}

void domain_release(domain *d)
{
    forest_release(&d->forest);
    mesh_release(&d->mesh);
    pool_release(&d->memory);
    *d = (domain){0};
}

int domain_most_elements(const domain *d)
{
    int most = 0;
    for (int part = 0; part < d->parts; part++)
        most = GREATER(most, d->first[part + 1] - d->first[part]);
    return most;
}

double domain_imbalance(const domain *d)
{
    return (double)domain_most_elements(d) * d->parts / d->mesh.element_count;
}
