#include "codelets/cpu/polynomial/system.h"

/* The side with the lower number speaks for both. */
static bool gives_contact(const coarse_problem *problem, int e, int wall)
{
    const int part = facet_part(problem->mesh->dim, wall);
    return problem->operators[e].jumps >> wall & 1 &&
           problem->topology->primitive[e][part] < problem->fields[e].facet[wall]->twin[part];
}

status begin_system(const coarse_problem *problem, int degree, polynomial_system *system)
{
    const macro_mesh *mesh = problem->mesh;
    int contacts = 0;
    system->problem = problem;
    system->reference = lagrange_of(mesh->dim, degree);
    for (int e = 0; e < mesh->element_count; e++) {
        for (int v = 0; v <= mesh->dim; v++) {
            if (!gives_contact(problem, e, v))
                continue;
            GROW(&system->memory, system->contact, contacts);
            system->contact[contacts++] = (incidence){e, facet_part(mesh->dim, v)};
        }
    }
    system->cell_count = mesh->element_count + contacts;
    system->cell_size =
        GREATER(system->reference->node_count, contacts ? 2 * map_terms(mesh->dim - 1, degree) : 0);
    return OK;
}

/* `primitive` is by part: the element's own, or those across a contact. */
static int node_number(const polynomial_system *system, int e, const int *primitive, int i)
{
    const lagrange_element *reference = system->reference;
    const int part = reference->part[i];
    if (part == whole_part(reference->dim))
        return system->first_node[system->problem->topology->primitive_count] +
               e * inner_node_count(reference->dim, reference->degree) + reference->place[i][0];
    return system->first_node[primitive[part]] +
           reference->place[i][system->problem->operators[e].orientation[part]];
}

static void number_contact(const polynomial_system *system, incidence own, int *node)
{
    const lagrange_element *reference = system->reference;
    const int count = reference->rule[reference->dim - 1].node_count, e = own.element;
    const facet_term *term = system->problem->fields[e].facet[__builtin_ctz(~(unsigned)own.part)];
    for (int i = 0; i < count; i++) {
        node[i] = cell_nodes(system, e)[reference->on_part[own.part][i]];
        node[count + i] = node_number(system, e, term->twin, reference->on_part[own.part][i]);
    }
}

/* A cell that is smaller than the others repeats its first node, and has zeros there. */
static status number_nodes(polynomial_system *system)
{
    const mesh_topology *topology = system->problem->topology;
    const lagrange_element *reference = system->reference;
    const int elements = system->problem->mesh->element_count;
    int *first;
    NEW(&system->memory, first, topology->primitive_count + 1);
    NEW(&system->memory, system->node, (int64_t)system->cell_count * system->cell_size);
    for (int p = 0; p < topology->primitive_count; p++)
        first[p + 1] = first[p] + inner_node_count(part_dim(topology_around(topology, p)->part),
                                                   reference->degree);
    system->first_node = first;
    system->node_count = first[topology->primitive_count] +
                         elements * inner_node_count(reference->dim, reference->degree);
    for (int c = 0, *node = system->node; c < system->cell_count; c++, node += system->cell_size) {
        const int count = c < elements ? reference->node_count
                                       : 2 * reference->rule[reference->dim - 1].node_count;
        for (int i = 0; i < count && c < elements; i++)
            node[i] = node_number(system, c, topology->primitive[c], i);
        if (c >= elements)
            number_contact(system, system->contact[c - elements], node);
        for (int i = count; i < system->cell_size; i++)
            node[i] = node[0];
    }
    return OK;
}

/* Gives each node its group or -1, and the node whose unknown it takes. */
static void group_nodes(const polynomial_system *system, const int *rank, int *group, int *leader)
{
    const coarse_problem *problem = system->problem;
    for (int e = 0; e < problem->mesh->element_count; e++) {
        const element_operator *element = &problem->operators[e];
        for (int i = 0; i < system->reference->node_count; i++) {
            const int part = system->reference->part[i], node = cell_nodes(system, e)[i];
            const int corner = problem->topology->primitive[e][part & -part];
            const bool floats = element->floats >> part & 1;
            leader[node] = floats ? system->first_node[problem->leader[corner]] : node;
            group[node] = dirichlet_parts(element) >> part & 1 ? -1 : problem->mesh->vertex_count;
            for (int v = 0; part >> v; v++)
                if (part >> v & 1)
                    group[node] = LESSER(group[node], rank[problem->mesh->element[e].vertex[v]]);
        }
    }
}

/* A floating group couples all the vertices around it, and so waits for the last of them. */
static void delay_floating(const polynomial_system *system, const int *rank, const int *leader,
                           int *group)
{
    const macro_mesh *mesh = system->problem->mesh;
    for (int e = 0; e < mesh->element_count; e++) {
        const int floats = system->problem->operators[e].floats;
        for (int i = 0; i < system->reference->node_count && floats; i++) {
            int *own = &group[leader[cell_nodes(system, e)[i]]];
            for (int v = 0; v <= mesh->dim && floats >> system->reference->part[i] & 1; v++)
                *own = GREATER(*own, rank[mesh->element[e].vertex[v]]);
        }
    }
}

status analyse_system(polynomial_system *system, const int *rank, int workers)
{
    SCOPED_POOL(scratch);
    const int groups = system->problem->mesh->vertex_count;
    const int64_t places = (int64_t)system->cell_count * system->cell_size;
    int *group, *leader, *first, *of_cells;
    TRY(number_nodes(system));
    NEW(&scratch, group, system->node_count);
    NEW(&scratch, leader, system->node_count);
    NEW(&system->memory, first, groups + 1);
    NEW(&system->memory, system->unknown, system->node_count);
    NEW(&system->memory, of_cells, places);
    group_nodes(system, rank, group, leader);
    delay_floating(system, rank, leader, group);
    for (int n = 0; n < system->node_count; n++)
        if (group[n] >= 0 && leader[n] == n)
            first[group[n]]++;
    for (int g = 0; g < groups; g++)
        first[g + 1] += first[g];
    for (int n = system->node_count - 1; n >= 0; n--)
        system->unknown[n] = group[n] >= 0 && leader[n] == n ? --first[group[n]] : -1;
    for (int n = 0; n < system->node_count; n++)
        system->unknown[n] = system->unknown[leader[n]];
    for (int64_t i = 0; i < places; i++)
        of_cells[i] = system->unknown[system->node[i]];
    const cell_pattern pattern = {
        first[groups], system->cell_count, system->cell_size, of_cells, groups, first};
    return plan_factor(&pattern, workers, &system->memory, &system->factor);
}
