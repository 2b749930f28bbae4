#include "src/problem/domain.h"

#include "codelets/cpu/direct/vertex_order.h"
#include "codelets/operator.h"
#include "mesh/cuts.h"
#include "mesh/partition.h"
#include "tasks/polynomials.h"

/* A factorisation's time grows faster than the mesh, and all of it falls to one rank. At this size
 * it takes about as long as level 3 does by multigrid. */
static const double LARGEST_FACTOR = 3e9;
/* Of the cells alone. Below it, all degrees take about as long as meshing does. */
static const double SMALL_SYSTEM = 5e8;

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
    NEW(&domain->memory, domain->number, domain->mesh.element_count);
    NEW(&domain->memory, domain->listed, domain->mesh.element_count);
    return topology_build(&domain->mesh, &domain->memory, &domain->topology);
}

degree_range first_degrees(const macro_mesh *input, const macro_mesh *mesh, degree_range wanted)
{
    return wanted.count && mesh->element_count == input->element_count &&
                   polynomial_bytes(mesh->dim, wanted, mesh->element_count, 0) > SMALL_SYSTEM
               ? LOW_DEGREES
               : wanted;
}

static status offer_degrees(partitioned_mesh *domain, degree_range degrees)
{
    const macro_mesh *mesh = &domain->mesh;
    double *entries = &domain->whole.factor_entries;
    if (polynomial_bytes(mesh->dim, degrees, mesh->element_count, 0) > LARGEST_FACTOR)
        return OK;
    NEW(&domain->memory, domain->vertex_rank, mesh->vertex_count);
    TRY(order_vertices(mesh, &domain->topology, domain->vertex_rank, entries));
    if (polynomial_bytes(mesh->dim, degrees, mesh->element_count, *entries) <= LARGEST_FACTOR)
        domain->whole.degrees = degrees;
    return OK;
}

status domain_partition(partitioned_mesh *domain, const elliptic_problem *problem, int parts,
                        degree_range degrees)
{
    SCOPED_POOL(scratch);
    int *weight;
    TRY(allocate(domain, parts));
    NEW(&scratch, weight, domain->mesh.element_count);
    if (degrees.count)
        TRY(offer_degrees(domain, degrees));
    const int working = domain_is_polynomial(domain) ? 1 : parts;
    for (int e = 0; e < domain->mesh.element_count && working > 1; e++)
        weight[e] = element_cost(problem, &domain->mesh, e);
    TRY(partition_mesh(&domain->mesh, &domain->topology, working > 1 ? weight : NULL, working,
                       domain->owner));
    TRY(partition_order(&domain->mesh, domain->owner, parts, domain->first, domain->order));
    for (int i = 0; i < domain->mesh.element_count; i++)
        domain->listed[domain->order[i]] = domain->number[i] = i;
    return OK;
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

static int most_curved(const partitioned_mesh *domain)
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

status domain_finish(partitioned_mesh *domain, const elliptic_problem *problem)
{
    TRY(cut_at_contacts(domain, problem));
    if (!domain_is_whole(domain))
        return OK;
    domain->whole.element_count = domain->mesh.element_count;
    domain->whole.most_curved = most_curved(domain);
    domain->whole.is_mapped = mesh_is_mapped(&domain->mesh);
    COPY(domain->whole.count_by_dim, domain->topology.count_by_dim, 4);
    return OK;
}

int domain_find(const partitioned_mesh *domain, int number)
{
    int low = 0;
    for (int high = domain->mesh.element_count; low < high;) {
        const int middle = (low + high) / 2;
        if (domain->number[middle] < number)
            low = middle + 1;
        else
            high = middle;
    }
    return low < domain->mesh.element_count && domain->number[low] == number ? low : -1;
}

double domain_nodes(const partitioned_mesh *domain, int level)
{
    mesh_topology counts = {0};
    COPY(counts.count_by_dim, domain->whole.count_by_dim, 4);
    return topology_node_count(&counts, level);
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

double domain_imbalance(const partitioned_mesh *domain)
{
    return (double)domain_most_elements(domain) * domain->parts / domain->whole.element_count;
}
