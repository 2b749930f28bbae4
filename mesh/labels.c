#include "mesh/labels.h"

#include <stdio.h>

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

/* The arrays may have been made to measure. */
static status make_room(macro_mesh *mesh)
{
    mesh_group *group =
        pool_resize(&mesh->memory, mesh->group, mesh->group_count + 1, sizeof *group);
    mesh->group = group ? group : mesh->group;
    mesh_label *label =
        pool_resize(&mesh->memory, mesh->label, 2 * (int64_t)mesh->label_count + 1, sizeof *label);
    mesh->label = label ? label : mesh->label;
    return group && label ? OK : OUT_OF_MEMORY;
}

status mesh_add_group(macro_mesh *mesh, const mesh_topology *topology, const char *name, int dim,
                      int least_tag, const bool *chosen)
{
    SCOPED_MAP(index);
    mesh_group made = {.dim = dim, .tag = least_tag};
    for (int g = 0; g < mesh->group_count; g++) {
        if (mesh->group[g].tag == INT32_MAX)
            return FAIL(BAD_INPUT, "the mesh's groups leave no number for another");
        made.tag = GREATER(made.tag, mesh->group[g].tag + 1);
    }
    snprintf(made.name, sizeof made.name, "%s", name);
    TRY(make_room(mesh));
    for (int e = 0; e < mesh->element_count; e++) {
        for (int part = 1; part <= whole_part(mesh->dim); part++) {
            const int number = part_number(mesh, topology, e, part);
            if (part_dim(part) != dim || !chosen[number])
                continue;
            TRY(add_to_label(mesh, &index, mesh->group_count, &mesh->element[e].label[part]));
            made.listed += dim == mesh->dim || topology_around(topology, number)->element == e;
        }
    }
    mesh->group[mesh->group_count++] = made;
    return OK;
}
