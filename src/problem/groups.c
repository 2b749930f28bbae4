#include "src/problem/groups.h"

#include "src/problem/mesh_faults.h"

#include <stdio.h>
#include <string.h>

static bool is_for_surfaces(option_id id)
{
    return id >= OPTION_DIRICHLET && id <= OPTION_SHEET;
}

static bool suits(const macro_mesh *mesh, option_id id, const mesh_group *group)
{
    switch (id) {
    case OPTION_GOAL:
    case OPTION_POWER:
        return true;
    case OPTION_DIRICHLET:
        return group->dim < mesh->dim;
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

/* A name beats a number, and of equal numbers the highest dimension is meant. 0: no match. */
static int match(const macro_mesh *mesh, const setting *given, const mesh_group *group)
{
    if (!suits(mesh, given->id, group) || !group_is_called(group, given->label))
        return 0;
    char tag[16];
    snprintf(tag, sizeof tag, "%d", group->tag);
    return strcmp(tag, given->label) == 0 ? 1 + group->dim : 5;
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

static status add_named(const macro_mesh *mesh, const setting *given, bool *named, int *dim)
{
    int best = 0;
    for (int g = 0; g < mesh->group_count; g++)
        best = GREATER(best, match(mesh, given, &mesh->group[g]));
    if (best == 0)
        return no_such_group(mesh, given);
    for (int g = 0; g < mesh->group_count; g++) {
        if (match(mesh, given, &mesh->group[g]) != best)
            continue;
        named[g] = true;
        *dim = GREATER(*dim, mesh->group[g].dim);
        if (check_group(mesh, &mesh->group[g]) != OK)
            return FAIL(BAD_INPUT, "%s: %s", given->origin, failure_message());
    }
    return OK;
}

/* A name may stand for groups of several dimensions. A mean or a power is over the highest. */
static void keep_highest(const macro_mesh *mesh, bool *named)
{
    int highest = 0;
    for (int g = 0; g < mesh->group_count; g++)
        highest = GREATER(highest, named[g] * mesh->group[g].dim);
    for (int g = 0; g < mesh->group_count; g++)
        named[g] &= mesh->group[g].dim == highest;
}

/* A name with a comma in it beats a list. */
static bool is_list(const macro_mesh *mesh, const setting *given)
{
    for (int g = 0; g < mesh->group_count; g++)
        if (group_is_called(&mesh->group[g], given->label))
            return false;
    return strchr(given->label, ',') && !strchr(given->label, '?');
}

/* A goal adds up its groups' numbers, which would count a common part twice. */
static status check_apart(const macro_mesh *mesh, const setting *given, const bool *named)
{
    for (int l = 1; l < mesh->label_count; l++) {
        const int own = mesh->label[l].group;
        for (int rest = named[own] ? mesh->label[l].rest : 0; rest; rest = mesh->label[rest].rest)
            if (named[mesh->label[rest].group])
                return FAIL(BAD_INPUT,
                            "%s: the groups '%s' and '%s' overlap; make one of both with --group",
                            given->origin, mesh->group[mesh->label[rest].group].name,
                            mesh->group[own].name);
    }
    return OK;
}

static status groups_of_setting(const macro_mesh *mesh, const setting *given, bool *named)
{
    CLEAR(named, mesh->group_count);
    if (!is_list(mesh, given))
        return add_named(mesh, given, named, &(int){0});
    const bool is_measured = given->id == OPTION_GOAL || given->id == OPTION_POWER;
    char name[GROUP_NAME_SIZE + 1];
    setting item = *given;
    item.label = name;
    int first_dim = ABSENT;
    for (const char *text = given->label, *end = text; *end; text = end + 1) {
        int dim = 0;
        end = text + strcspn(text, ",");
        text += strspn(text, " \t\"");
        int length = (int)(end - text);
        while (length > 0 && strchr(" \t\"", text[length - 1]))
            length--;
        snprintf(name, sizeof name, "%.*s", length, text);
        TRY(add_named(mesh, &item, named, &dim));
        if (is_measured && first_dim != ABSENT && dim != first_dim)
            return FAIL(BAD_INPUT, "%s: the groups '%.200s' must have one dimension", given->origin,
                        given->label);
        first_dim = dim;
    }
    return OK;
}

status groups_of_goal(const macro_mesh *mesh, const setting *given, bool *named)
{
    setting as_option = *given;
    as_option.id = given->kind == GOAL_FLUX ? OPTION_DIRICHLET : OPTION_GOAL;
    TRY(groups_of_setting(mesh, &as_option, named));
    if (given->kind == GOAL_MEAN)
        keep_highest(mesh, named);
    return is_list(mesh, given) ? check_apart(mesh, given, named) : OK;
}

void labels_in_groups(const macro_mesh *mesh, const bool *named, bool *covered)
{
    /* A label's rest comes before it. */
    covered[0] = false;
    for (int l = 1; l < mesh->label_count; l++)
        covered[l] = covered[mesh->label[l].rest] || named[mesh->label[l].group];
}

status labels_in_group(const macro_mesh *mesh, const setting *given, bool *covered)
{
    SCOPED_POOL(scratch);
    bool *named;
    NEW(&scratch, named, mesh->group_count);
    TRY(groups_of_setting(mesh, given, named));
    if (given->id == OPTION_POWER)
        keep_highest(mesh, named);
    labels_in_groups(mesh, named, covered);
    return OK;
}
