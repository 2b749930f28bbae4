#include "src/problem/groups.h"

#include "src/problem/mesh_faults.h"

#include <stdio.h>
#include <string.h>

static status file_under(group_index *index, const char *name, int group)
{
    int place = (int)index->place.count;
    TRY(key_map_intern(&index->place, text_key(name), &place));
    return list_add(&index->called[place], &index->memory, group);
}

status index_groups(const macro_mesh *mesh, group_index *index)
{
    index->mesh = mesh;
    NEW(&index->memory, index->called, 2 * mesh->group_count);
    NEW(&index->memory, index->labels, mesh->group_count);
    for (int g = 0; g < mesh->group_count; g++) {
        char tag[16];
        snprintf(tag, sizeof tag, "%d", mesh->group[g].tag);
        TRY(file_under(index, mesh->group[g].name, g));
        TRY(file_under(index, tag, g));
    }
    for (int l = 1; l < mesh->label_count; l++)
        for (int rest = l; rest; rest = mesh->label[rest].rest)
            TRY(list_add(&index->labels[mesh->label[rest].group], &index->memory, l));
    return OK;
}

void group_index_release(group_index *index)
{
    key_map_release(&index->place);
    pool_release(&index->memory);
}

/* It may hold a group twice, and others whose names have the same hash. */
static index_list candidates(const group_index *index, const char *name)
{
    const int place = key_map_find(&index->place, text_key(name));
    return place < 0 ? (index_list){0} : index->called[place];
}

bool has_group_named(const group_index *index, const char *name)
{
    const index_list called = candidates(index, name);
    for (int i = 0; i < called.count; i++)
        if (strcmp(index->mesh->group[called.item[i]].name, name) == 0)
            return true;
    return false;
}

static bool is_for_surfaces(option_id id)
{
    return id >= OPTION_DIRICHLET && id <= OPTION_SHEET;
}

static bool suits(const macro_mesh *mesh, option_id id, const mesh_group *group)
{
    switch (id) {
    case OPTION_GOAL:
    case OPTION_POWER:
    case OPTION_DIRICHLET:
        return true;
    case OPTION_FLOATING:
        return group->dim >= mesh->dim - 1;
    default:
        return group->dim == mesh->dim - is_for_surfaces(id);
    }
}

static const char *kind_of_group(option_id id)
{
    return id == OPTION_GOAL || id == OPTION_POWER      ? ""
           : id == OPTION_FLOATING                      ? "surface or material "
           : id == OPTION_CONTACT || id == OPTION_SHEET ? "surface "
           : is_for_surfaces(id)                        ? "boundary "
                                                        : "material ";
}

/* A name beats a number, and of equal numbers the highest dimension is meant. A fixed value
 * is on a whole part only if nothing else matches. 0: no match. */
static int match(const macro_mesh *mesh, const setting *given, const mesh_group *group)
{
    if (!suits(mesh, given->id, group) || !group_is_called(group, given->label))
        return 0;
    char tag[16];
    snprintf(tag, sizeof tag, "%d", group->tag);
    const bool by_number = strcmp(tag, given->label) == 0;
    if (given->id == OPTION_DIRICHLET && group->dim == mesh->dim)
        return by_number ? 1 : 2;
    return by_number ? 3 + group->dim : 7;
}

static status no_such_group(const macro_mesh *mesh, const setting *given)
{
    if (strchr(given->label, '?'))
        return FAIL(BAD_INPUT, "%s: there is no a?b:c; write if(a,b,c)", given->origin);
    char list[MESSAGE_SIZE / 2] = "";
    bool other_kind = false;
    for (const mesh_group *group = mesh->group; group < mesh->group + mesh->group_count; group++) {
        const size_t used = strlen(list);
        other_kind |= group_is_called(group, given->label);
        if (suits(mesh, given->id, group))
            snprintf(list + used, sizeof list - used, "%s%s", used ? ", " : "", group->name);
    }
    return FAIL(BAD_INPUT, "%s: the mesh has no %sgroup '%.200s'%s; %s%s", given->origin,
                kind_of_group(given->id), given->label,
                other_kind ? " (the group of that name has another dimension)" : "",
                *list ? "it has "
                      : "it has none, so name them with --group or in Gmsh, or leave the group out",
                list);
}

static status add_named(const group_index *index, const setting *given, pool *memory,
                        index_list *named, int *dim)
{
    const macro_mesh *mesh = index->mesh;
    const index_list called = candidates(index, given->label);
    int best = 0;
    for (int i = 0; i < called.count; i++)
        best = GREATER(best, match(mesh, given, &mesh->group[called.item[i]]));
    if (best == 0)
        return no_such_group(mesh, given);
    for (int i = 0; i < called.count; i++) {
        const mesh_group *group = &mesh->group[called.item[i]];
        if (match(mesh, given, group) != best)
            continue;
        TRY(list_add(named, memory, called.item[i]));
        *dim = GREATER(*dim, group->dim);
        if (check_group(mesh, group) != OK)
            return FAIL(BAD_INPUT, "%s: %s", given->origin, failure_message());
    }
    return OK;
}

/* A name may stand for groups of several dimensions. A mean or a power is over the highest. */
static void keep_highest(const macro_mesh *mesh, index_list *named)
{
    int highest = 0, kept = 0;
    for (int i = 0; i < named->count; i++)
        highest = GREATER(highest, mesh->group[named->item[i]].dim);
    for (int i = 0; i < named->count; i++)
        if (mesh->group[named->item[i]].dim == highest)
            named->item[kept++] = named->item[i];
    named->count = kept;
}

/* A name with a comma in it beats a list. */
static bool is_list(const group_index *index, const setting *given)
{
    return strchr(given->label, ',') && !strchr(given->label, '?') &&
           !has_group_named(index, given->label);
}

/* A goal adds up its groups' numbers, which would count a common part twice. */
static status check_apart(const group_index *index, const setting *given, index_list named)
{
    SCOPED_MAP(holder);
    for (int i = 0; i < named.count; i++) {
        const index_list labels = index->labels[named.item[i]];
        for (int l = 0; l < labels.count; l++) {
            int first = named.item[i];
            TRY(key_map_intern(&holder, (map_key){{labels.item[l]}}, &first));
            if (first != named.item[i])
                return FAIL(BAD_INPUT,
                            "%s: the groups '%s' and '%s' overlap; make one of both with --group",
                            given->origin, index->mesh->group[first].name,
                            index->mesh->group[named.item[i]].name);
        }
    }
    return OK;
}

void next_group_name(const char **list, char name[GROUP_NAME_SIZE + 1])
{
    const char *end = *list + strcspn(*list, ","), *text = *list + strspn(*list, " \t\"");
    int length = (int)(end - text);
    while (length > 0 && strchr(" \t\"", text[length - 1]))
        length--;
    snprintf(name, GROUP_NAME_SIZE + 1, "%.*s", length, text);
    *list = *end ? end + 1 : NULL;
}

static status add_listed(const group_index *index, const setting *given, pool *memory,
                         index_list *named)
{
    const bool is_measured = given->id == OPTION_GOAL || given->id == OPTION_POWER;
    char name[GROUP_NAME_SIZE + 1];
    setting item = *given;
    item.label = name;
    int first_dim = ABSENT;
    for (const char *list = given->label; list;) {
        int dim = 0;
        next_group_name(&list, name);
        TRY(add_named(index, &item, memory, named, &dim));
        if (is_measured && first_dim != ABSENT && dim != first_dim)
            return FAIL(BAD_INPUT, "%s: the groups '%.200s' must have one dimension", given->origin,
                        given->label);
        first_dim = dim;
    }
    return OK;
}

status groups_of_setting(const group_index *index, const setting *given, pool *memory,
                         index_list *groups)
{
    const bool is_goal = given->id == OPTION_GOAL;
    setting as_option = *given;
    as_option.id = is_goal && given->kind == GOAL_FLUX ? OPTION_DIRICHLET : given->id;
    *groups = (index_list){0};
    TRY(is_list(index, given) ? add_listed(index, &as_option, memory, groups)
                              : add_named(index, &as_option, memory, groups, &(int){0}));
    list_tidy(groups);
    if (as_option.id == OPTION_GOAL || as_option.id == OPTION_POWER)
        keep_highest(index->mesh, groups);
    return is_goal && given->kind < GOAL_MAX && is_list(index, given)
               ? check_apart(index, given, *groups)
               : OK;
}

status labels_of_groups(const group_index *index, index_list groups, pool *memory,
                        index_list *labels)
{
    *labels = (index_list){0};
    for (int i = 0; i < groups.count; i++) {
        const index_list own = index->labels[groups.item[i]];
        for (int l = 0; l < own.count; l++)
            TRY(list_add(labels, memory, own.item[l]));
    }
    list_tidy(labels);
    return OK;
}
