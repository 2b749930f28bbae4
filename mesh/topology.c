#include "mesh/topology.h"

#include "base/key_map.h"

static status number_primitives(const macro_mesh *mesh, mesh_topology *topology)
{
    SCOPED_MAP(known);
    topology->primitive_count = topology->count_by_dim[0] = mesh->vertex_count;
    topology->count_by_dim[mesh->dim] = mesh->element_count;
    for (int e = 0; e < mesh->element_count; e++) {
        for (int part = 1; part < whole_part(mesh->dim); part++) {
            const map_key key = simplex_key(mesh->element[e].vertex, part);
            int id = part_dim(part) == 0 ? key.word[0] : topology->primitive_count;
            if (part_dim(part) > 0)
                TRY(key_map_intern(&known, key, &id));
            if (id == topology->primitive_count) {
                topology->primitive_count++;
                topology->count_by_dim[part_dim(part)]++;
            }
            topology->primitive[e][part] = id;
        }
    }
    return OK;
}

status topology_build(const macro_mesh *mesh, pool *memory, mesh_topology *topology)
{
    const int whole = whole_part(mesh->dim);
    *topology = (mesh_topology){0};
    NEW(memory, topology->primitive, mesh->element_count);
    TRY(number_primitives(mesh, topology));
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

status mesh_components(const macro_mesh *mesh, int *component_of_element, int *count)
{
    SCOPED_POOL(scratch);
    int *parent, *number_plus_one;
    NEW(&scratch, parent, mesh->vertex_count);
    NEW(&scratch, number_plus_one, mesh->vertex_count);
    for (int v = 0; v < mesh->vertex_count; v++)
        parent[v] = v;
    for (int e = 0; e < mesh->element_count; e++) {
        const int root = find_root(parent, mesh->element[e].vertex[0]);
        for (int v = 1; v <= mesh->dim; v++)
            parent[find_root(parent, mesh->element[e].vertex[v])] = root;
    }
    *count = 0;
    for (int e = 0; e < mesh->element_count; e++) {
        int *number = &number_plus_one[find_root(parent, mesh->element[e].vertex[0])];
        if (!*number)
            *number = ++*count;
        component_of_element[e] = *number - 1;
    }
    return OK;
}
