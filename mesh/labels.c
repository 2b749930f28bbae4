#include "mesh/labels.h"

enum { MAX_GROUPS_OF_A_CELL = 1000 };

status add_to_label(macro_mesh *mesh, key_map *index, int group, int *label)
{
    int depth = 0;
    for (int l = *label; l; l = mesh->label[l].rest, depth++)
        if (mesh->label[l].group == group)
            return OK;
    if (depth >= MAX_GROUPS_OF_A_CELL)
        return FAIL(BAD_INPUT, "an element is in more than %d groups", MAX_GROUPS_OF_A_CELL);
    const mesh_label longer = {group, *label};
    *label = mesh->label_count;
    TRY(key_map_intern(index, (map_key){{longer.group, longer.rest}}, label));
    if (*label == mesh->label_count) {
        GROW(&mesh->memory, mesh->label, mesh->label_count);
        mesh->label[mesh->label_count++] = longer;
    }
    return OK;
}

status mesh_prepare_groups(macro_mesh *mesh)
{
    mesh_group *group =
        pool_resize(&mesh->memory, mesh->group, 2 * (int64_t)mesh->group_count + 1, sizeof *group);
    mesh->group = group ? group : mesh->group;
    mesh_label *label =
        pool_resize(&mesh->memory, mesh->label, 2 * (int64_t)mesh->label_count + 1, sizeof *label);
    mesh->label = label ? label : mesh->label;
    return group && label ? OK : OUT_OF_MEMORY;
}

status mesh_add_group(macro_mesh *mesh, const mesh_topology *topology, mesh_group made,
                      index_list chosen)
{
    SCOPED_POOL(scratch);
    SCOPED_MAP(index);
    index_list places = {0};
    for (const int *number = chosen.item; number < chosen.item + chosen.count; number++) {
        const bool is_shared = *number < topology->primitive_count;
        for (int i = 0; i < (is_shared ? topology_valence(topology, *number) : 1); i++) {
            const incidence own = is_shared ? topology_around(topology, *number)[i]
                                            : numbered_part(mesh, topology, *number);
            TRY(list_add(&places, &scratch, own.element * PART_COUNT + own.part));
        }
    }
    /* Labels are numbered as the elements meet them, and a checkpoint knows a mesh by those. */
    list_tidy(&places);
    for (int i = 0; i < places.count; i++)
        TRY(add_to_label(
            mesh, &index, mesh->group_count,
            &mesh->element[places.item[i] / PART_COUNT].label[places.item[i] % PART_COUNT]));
    made.listed = chosen.count;
    GROW(&mesh->memory, mesh->group, mesh->group_count);
    mesh->group[mesh->group_count++] = made;
    return OK;
}
