#include "mesh/input/builder.h"

#include <stdio.h>

void builder_release(mesh_builder *builder)
{
    key_map_release(&builder->group_index);
    pool_release(&builder->memory);
}

status builder_add_vertex(mesh_builder *builder, point at, geometric_entity entity)
{
    for (int axis = 0; axis < 3; axis++)
        if (!(fabs(at.x[axis]) <= LARGEST_LENGTH))
            return FAIL(BAD_INPUT,
                        "the node at %s has a coordinate that is not finite "
                        "or is over %g; mend the geometry and mesh it again",
                        format_place(at).text, LARGEST_LENGTH);
    if (builder->vertex_count >= 4 * MAX_ELEMENTS)
        return FAIL(BAD_INPUT, "more than %d nodes; use a coarser mesh", 4 * MAX_ELEMENTS);
    GROW(&builder->memory, builder->vertex, builder->vertex_count);
    GROW(&builder->memory, builder->entity, builder->vertex_count);
    builder->entity[builder->vertex_count] = entity;
    builder->vertex[builder->vertex_count++] = at;
    return OK;
}

status builder_add_nodes(mesh_builder *builder, int order, int count, const int *node,
                         listed_cell *cell)
{
    COPY(cell->vertex, node, cell->dim + 1);
    cell->order = order;
    cell->node_count = count;
    cell->first_node = builder->node_count;
    if (builder->node_count > INT32_MAX / 2)
        return FAIL(BAD_INPUT, "the elements have too many nodes; use a coarser mesh");
    for (int n = 0; n < count && (order > 1 || cell->shape != SIMPLEX); n++) {
        GROW(&builder->memory, builder->node, builder->node_count);
        builder->node[builder->node_count++] = node[n];
    }
    return OK;
}

status builder_add_cell(mesh_builder *builder, listed_cell cell)
{
    if (builder->cell_count >= MAX_ELEMENTS)
        return FAIL(BAD_INPUT, "more than %d elements; use a coarser mesh and more levels",
                    MAX_ELEMENTS);
    GROW(&builder->memory, builder->cell, builder->cell_count);
    builder->cell[builder->cell_count++] = cell;
    return OK;
}

status builder_group(mesh_builder *builder, int dim, int tag, const char *name, int *group)
{
    *group = builder->group_count;
    TRY(key_map_intern(&builder->group_index, (map_key){{dim, tag}}, group));
    if (*group == builder->group_count) {
        if (builder->group_count >= MAX_GROUPS)
            return FAIL(BAD_INPUT, "more than %d physical groups", MAX_GROUPS);
        GROW(&builder->memory, builder->group, builder->group_count);
        builder->group[builder->group_count++] = (mesh_group){.dim = dim, .tag = tag};
        snprintf(builder->group[*group].name, GROUP_NAME_SIZE, "%d", tag);
    }
    if (name && *name)
        snprintf(builder->group[*group].name, GROUP_NAME_SIZE, "%s", name);
    return OK;
}
