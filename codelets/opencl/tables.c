#include "codelets/opencl/tables.h"

/* Tables are handled as doubles. */
static status take_table(pool *memory, size_t bytes, file_bytes *table)
{
    table->size = (bytes + sizeof(double) - 1) / sizeof(double) * sizeof(double);
    NEW(memory, table->data, table->size);
    return OK;
}

status tabulate_level(const lattice *shape, const stencil_basis *basis, pool *memory,
                      file_bytes *table)
{
    TRY(take_table(memory,
                   sizeof(device_tables) + 6 * (size_t)shape->skin_size * sizeof(lattice_node),
                   table));
    device_tables *head = (device_tables *)table->data;
    head->basis = *basis;
    COPY(head->part_offset, shape->part_offset, PART_COUNT);
    for (int i = 0; i < 6 * shape->skin_size; i++)
        ((lattice_node *)(head + 1))[i] = shape->skin_node[shape->to_lattice_order[0][i]];
    return OK;
}

void tabulate_trace_slots(const int slot[PART_COUNT], const element_fields *fields,
                          int table[TRACE_SLOTS])
{
    COPY(table, slot, PART_COUNT);
    for (ptrdiff_t wall = 0; wall < 4; wall++)
        if (fields->facet[wall])
            COPY(table + (wall + 1) * ELEMENT_SLOTS, fields->facet[wall]->across, PART_COUNT);
}

/* The plan has its lines' nodes mixed, which suits a core. Within a line they keep their order. */
status tabulate_lines(gather_plan *plan, pool *memory, file_bytes *table)
{
    SCOPED_POOL(scratch);
    const line_node *node = plan->line_nodes;
    const int count = plan->line_node_count;
    int *line_at, *next;
    NEW(&scratch, line_at, count);
    NEW(&scratch, next, count + 1);
    plan->line_count = 0;
    for (int i = 0; i < count; i++) {
        line_at[node[i].at] =
            node[i].parent == node[i].at ? plan->line_count++ : line_at[node[i].parent];
        next[line_at[node[i].at] + 1]++;
    }
    for (int line = 0; line < plan->line_count; line++)
        next[line + 1] += next[line];
    TRY(take_table(memory,
                   (size_t)count * sizeof *node + (size_t)(plan->line_count + 1) * sizeof *next,
                   table));
    line_node *sorted = (line_node *)table->data;
    COPY((int *)(sorted + count), next, plan->line_count + 1);
    for (int i = 0; i < count; i++)
        sorted[next[line_at[node[i].at]]++] = node[i];
    return OK;
}
