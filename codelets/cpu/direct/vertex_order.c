#include "codelets/cpu/direct/vertex_order.h"

#include "codelets/cpu/coarse/sparse_matrix.h"

#include <amd.h>

status order_vertices(const macro_mesh *mesh, int *rank, double *entries)
{
    SCOPED_POOL(scratch);
    sparse_matrix graph = {.size = mesh->vertex_count};
    double about[AMD_INFO];
    int *filled, *order;
    NEW(&scratch, graph.first, graph.size + 1);
    NEW(&scratch, filled, graph.size);
    NEW(&scratch, order, graph.size);
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            graph.first[mesh->element[e].vertex[v] + 1] += mesh->dim;
    TRY(sparse_make_room(&graph, filled, &scratch));
    for (const macro_element *own = mesh->element; own < mesh->element + mesh->element_count; own++)
        for (int a = 0; a <= mesh->dim; a++)
            for (int b = 0; b <= mesh->dim; b++)
                sparse_add(&graph, filled, own->vertex[a], own->vertex[b], 0);
    sparse_compact(&graph, filled);
    if (amd_order(graph.size, graph.first, graph.column, order, NULL, about) < AMD_OK)
        return OUT_OF_MEMORY;
    for (int k = 0; k < graph.size; k++)
        rank[order[k]] = k;
    *entries = about[AMD_LNZ] + graph.size;
    return OK;
}
