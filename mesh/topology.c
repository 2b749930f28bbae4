#include "mesh/topology.h"

/* The elements around each vertex, in order. */
static status list_stars(const macro_mesh *mesh, pool *memory, int **first, int **element)
{
    NEW(memory, *first, mesh->vertex_count + 2);
    NEW(memory, *element, (int64_t)mesh->element_count * (mesh->dim + 1));
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            (*first)[mesh->element[e].vertex[v] + 2]++;
    for (int v = 0; v < mesh->vertex_count; v++)
        (*first)[v + 2] += (*first)[v + 1];
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            (*element)[(*first)[mesh->element[e].vertex[v] + 1]++] = e;
    return OK;
}

/* The edges and faces whose lowest vertex is the same. They are chained by their highest vertex,
 * so that numbering them touches only a small piece of the mesh. */
typedef struct {
    int middle, highest, next_plus_one, number;
} star_part;

typedef struct {
    pool memory;
    int *chain_plus_one; /* by vertex */
    star_part *part;
    int count, room;
} star_parts;

static void release_parts(star_parts *parts)
{
    pool_release(&parts->memory);
}

/* An edge's `middle` is its highest vertex again. */
static status number_part(star_parts *known, int middle, int highest, mesh_topology *topology,
                          int *number)
{
    int at = known->chain_plus_one[highest] - 1;
    while (at >= 0 && known->part[at].middle != middle)
        at = known->part[at].next_plus_one - 1;
    if (at < 0) {
        if (known->count == known->room) {
            GROW(&known->memory, known->part, known->room);
            known->room++;
        }
        known->part[at = known->count++] = (star_part){
            middle, highest, known->chain_plus_one[highest], topology->primitive_count++};
        known->chain_plus_one[highest] = known->count;
        topology->count_by_dim[middle == highest ? 1 : 2]++;
    }
    *number = known->part[at].number;
    return OK;
}

static status number_from_corner(const macro_mesh *mesh, int e, int lowest, star_parts *known,
                                 mesh_topology *topology)
{
    const int *vertex = mesh->element[e].vertex;
    int corner = 0;
    while (vertex[corner] != lowest)
        corner++;
    topology->primitive[e][1 << corner] = lowest;
    for (int a = 0; a <= mesh->dim; a++)
        for (int b = 0; b <= mesh->dim && vertex[a] > lowest; b++)
            if (a == b || (mesh->dim == 3 && vertex[b] > vertex[a]))
                TRY(number_part(known, vertex[a], vertex[b], topology,
                                &topology->primitive[e][1 << corner | 1 << a | 1 << b]));
    return OK;
}

static status number_primitives(const macro_mesh *mesh, mesh_topology *topology)
{
    SCOPED(release_parts) star_parts known = {0};
    int *first, *around;
    TRY(list_stars(mesh, &known.memory, &first, &around));
    NEW(&known.memory, known.chain_plus_one, mesh->vertex_count);
    topology->primitive_count = topology->count_by_dim[0] = mesh->vertex_count;
    topology->count_by_dim[mesh->dim] = mesh->element_count;
    for (int v = 0; v < mesh->vertex_count; v++) {
        for (int i = first[v]; i < first[v + 1]; i++)
            TRY(number_from_corner(mesh, around[i], v, &known, topology));
        while (known.count > 0)
            known.chain_plus_one[known.part[--known.count].highest] = 0;
    }
    return OK;
}

status topology_build(const macro_mesh *mesh, pool *memory, mesh_topology *topology)
{
    *topology = (mesh_topology){0};
    NEW(memory, topology->primitive, mesh->element_count);
    TRY(number_primitives(mesh, topology));
    return topology_list_incidences(mesh, memory, topology);
}

status topology_list_incidences(const macro_mesh *mesh, pool *memory, mesh_topology *topology)
{
    const int whole = whole_part(mesh->dim);
    NEW(memory, topology->first, topology->primitive_count + 2);
    NEW(memory, topology->incident, (int64_t)mesh->element_count * (whole - 1));
    /* A counting sort; filling moves each start down into its place. */
    for (int e = 0; e < mesh->element_count; e++)
        for (int part = 1; part < whole; part++)
            topology->first[topology->primitive[e][part] + 2]++;
    for (int p = 0; p < topology->primitive_count; p++)
        topology->first[p + 2] += topology->first[p + 1];
    for (int e = 0; e < mesh->element_count; e++)
        for (int part = 1; part < whole; part++)
            topology->incident[topology->first[topology->primitive[e][part] + 1]++] =
                (incidence){e, part};
    return OK;
}

int topology_neighbour(const mesh_topology *topology, int element, int facet)
{
    const int primitive = topology->primitive[element][facet];
    if (topology_valence(topology, primitive) < 2)
        return -1;
    const incidence *pair = topology_around(topology, primitive);
    return pair[pair[0].element == element].element;
}

double topology_node_count(const mesh_topology *topology, int level)
{
    double nodes = 0, inside = 1;
    for (int dim = 0; dim < 4; dim++) {
        nodes += topology->count_by_dim[dim] * inside;
        inside = inside * (ldexp(1, level) - 1 - dim) / (dim + 1);
    }
    return nodes;
}

static int find_root(int *parent, int vertex)
{
    while (parent[vertex] != vertex)
        vertex = parent[vertex] = parent[parent[vertex]];
    return vertex;
}

status graph_components(const macro_mesh *mesh, const corner_graph *graph,
                        int *component_of_element, int *count)
{
    SCOPED_POOL(scratch);
    int *parent, *number_plus_one;
    NEW(&scratch, parent, graph->number_count);
    NEW(&scratch, number_plus_one, graph->number_count);
    for (int v = 0; v < graph->number_count; v++)
        parent[v] = v;
    for (int e = 0; e < mesh->element_count; e++) {
        const int root = find_root(parent, graph->corner[e][0]);
        for (int v = 1; v <= mesh->dim; v++)
            parent[find_root(parent, graph->corner[e][v])] = root;
    }
    for (int l = 0; l < graph->link_count; l++) {
        const int root = find_root(parent, graph->link[l][0]);
        parent[find_root(parent, graph->link[l][1])] = root;
    }
    *count = 0;
    for (int e = 0; e < mesh->element_count; e++) {
        int *number = &number_plus_one[find_root(parent, graph->corner[e][0])];
        if (!*number)
            *number = ++*count;
        component_of_element[e] = *number - 1;
    }
    return OK;
}

status mesh_components(const macro_mesh *mesh, int *component_of_element, int *count)
{
    SCOPED_POOL(scratch);
    int(*corner)[4];
    NEW(&scratch, corner, mesh->element_count);
    for (int e = 0; e < mesh->element_count; e++)
        COPY(corner[e], mesh->element[e].vertex, 4);
    const corner_graph graph = {.number_count = mesh->vertex_count,
                                .corner = (const int(*)[4])corner};
    return graph_components(mesh, &graph, component_of_element, count);
}
