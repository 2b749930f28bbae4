#include "codelets/cpu/direct/vertex_order.h"

#include "codelets/cpu/suitesparse.h"
#include "mesh/partition.h"

/* Multiplications of the linear factor. Beyond them, a dissection saves more than it costs. */
static const double WORTH_DISSECTING = 1e7;

static status link_vertices(const macro_mesh *mesh, const mesh_topology *topology, pool *memory,
                            vertex_graph *graph)
{
    int *seen_from;
    graph->count = mesh->vertex_count;
    NEW(memory, graph->first, graph->count + 1);
    NEW(memory, graph->neighbour, 2 * (int64_t)topology->count_by_dim[1]);
    NEW(memory, seen_from, graph->count);
    for (int v = 0, links = 0; v < graph->count; graph->first[++v] = links) {
        seen_from[v] = v + 1;
        for (int i = 0; i < topology_valence(topology, v); i++) {
            const int *other = mesh->element[topology_around(topology, v)[i].element].vertex;
            for (const int *end = other + mesh->dim + 1; other < end; other++) {
                if (seen_from[*other] != v + 1)
                    graph->neighbour[links++] = *other;
                seen_from[*other] = v + 1;
            }
        }
    }
    return OK;
}

/* A row has the paths from its neighbours up the elimination tree. */
static status count_entries(const vertex_graph *graph, const int *order, const int *rank,
                            double *entries)
{
    SCOPED_POOL(scratch);
    int *parent, *last_row;
    NEW(&scratch, parent, graph->count);
    NEW(&scratch, last_row, graph->count);
    *entries = graph->count;
    for (int row = 0; row < graph->count; row++) {
        last_row[row] = row;
        for (int n = graph->first[order[row]]; n < graph->first[order[row] + 1]; n++) {
            for (int c = rank[graph->neighbour[n]]; c < row && last_row[c] != row; c = parent[c]) {
                parent[c] = parent[c] ? parent[c] : row;
                last_row[c] = row;
                ++*entries;
            }
        }
    }
    return OK;
}

status order_vertices(const macro_mesh *mesh, const mesh_topology *topology, int *rank,
                      double *entries)
{
    SCOPED_POOL(scratch);
    vertex_graph graph;
    double about[AMD_INFO];
    int *order, *dissected;
    TRY(link_vertices(mesh, topology, &scratch, &graph));
    NEW(&scratch, order, graph.count);
    NEW(&scratch, dissected, graph.count);
    if (amd_order(graph.count, graph.first, graph.neighbour, order, NULL, about) < AMD_OK)
        return OUT_OF_MEMORY;
    *entries = about[AMD_LNZ] + graph.count;
    if (about[AMD_NMULTSUBS_LDL] > WORTH_DISSECTING && dissect_graph(&graph, dissected, rank))
        return count_entries(&graph, dissected, rank, entries);
    for (int k = 0; k < graph.count; k++)
        rank[order[k]] = k;
    return OK;
}
