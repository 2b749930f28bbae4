/* Meshes in the caller's arrays. */
#include "mesh/input/builder.h"
#include "src/problem/problem.h"

static status add_cells(mesh_builder *builder, const char *what, int dim, int order, int count,
                        const int *vertices, const int *groups)
{
    const int nodes = map_terms(dim, order);
    if (count < 0 || count > 4 * MAX_ELEMENTS || (count && !vertices))
        return FAIL(BAD_INPUT, "the %s array is missing, or its count is out of range", what);
    for (int c = 0; c < count; c++) {
        const int *node = vertices + (ptrdiff_t)c * nodes;
        listed_cell cell = {.dim = dim, .group = -1, .tag = c};
        for (int n = 0; n < nodes; n++)
            if (node[n] < 0 || node[n] >= builder->vertex_count)
                return FAIL(BAD_INPUT, "%s %d names vertex %d of %d", what, c, node[n],
                            builder->vertex_count);
        if (groups && groups[c] < 0)
            return FAIL(BAD_INPUT, "%s %d has a negative group", what, c);
        if (groups && groups[c])
            TRY(builder_group(builder, dim, groups[c], NULL, &cell.group));
        TRY(builder_add_nodes(builder, order, nodes, node, &cell));
        TRY(builder_add_cell(builder, cell));
    }
    return OK;
}

status mesh_from_arrays(const klmg_mesh *arrays, int order, macro_mesh *mesh)
{
    if (!arrays || (arrays->dim != 2 && arrays->dim != 3) || !arrays->coordinates ||
        arrays->element_count < 1)
        return FAIL(BAD_INPUT, "a mesh needs a dimension of 2 or 3, coordinates and elements");
    if (order < 1 || order > MAX_ORDER)
        return FAIL(BAD_INPUT, "the order of a mesh must be from 1 to %d, not %d", MAX_ORDER,
                    order);
    SCOPED_BUILDER(builder);
    for (ptrdiff_t v = 0; v < arrays->vertex_count; v++) {
        const double *at = arrays->coordinates + 3 * v;
        TRY(builder_add_vertex(&builder, (point){{at[0], at[1], at[2]}}, (geometric_entity){0}));
    }
    TRY(add_cells(&builder, "element", arrays->dim, order, arrays->element_count, arrays->elements,
                  arrays->element_groups));
    TRY(add_cells(&builder, "facet", arrays->dim - 1, 1, arrays->facet_count, arrays->facets,
                  arrays->facet_groups));
    return builder_finish(&builder, mesh);
}

int material_tag(const macro_mesh *mesh, int element)
{
    const int label = mesh->element[element].label[whole_part(mesh->dim)];
    return label ? mesh->group[mesh->label[label].group].tag : 0;
}

status mesh_to_arrays(const macro_mesh *mesh, const communicator *ranks, pool *memory,
                      klmg_mesh *arrays)
{
    int count[2] = {mesh->vertex_count, mesh->element_count}, *elements, *groups;
    const size_t corners = (size_t)mesh->dim + 1;
    point *vertex = mesh->vertex;
    FROM_ROOT(ranks, count);
    NEW_ON_ALL(ranks, memory, elements, (size_t)count[1] * corners);
    NEW_ON_ALL(ranks, memory, groups, count[1]);
    if (ranks->size > 1) {
        NEW_ON_ALL(ranks, memory, vertex, count[0]);
        COPY(vertex, mesh->vertex, mesh->vertex_count);
    }
    for (int e = 0; e < mesh->element_count; e++) {
        COPY(elements + (size_t)e * corners, mesh->element[e].vertex, corners);
        groups[e] = material_tag(mesh, e);
    }
    comm_broadcast(ranks, vertex, (size_t)count[0] * sizeof *vertex);
    comm_broadcast(ranks, elements, (size_t)count[1] * corners * sizeof *elements);
    comm_broadcast(ranks, groups, (size_t)count[1] * sizeof *groups);
    *arrays = (klmg_mesh){.dim = mesh->dim,
                          .vertex_count = count[0],
                          .coordinates = (const double *)vertex,
                          .element_count = count[1],
                          .elements = elements,
                          .element_groups = groups};
    return OK;
}
