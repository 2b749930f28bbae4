#include "src/problem/group_options.h"

#include "codelets/cpu/kernels.h"
#include "mesh/input/entities.h"
#include "mesh/labels.h"
#include "src/expression/expression.h"

#include <string.h>

typedef struct {
    const solver_options *options;
    const macro_mesh *mesh;
    const mesh_topology *topology;
    entity_list entities;
    bool *chosen; /* by part_number */
} group_search;

static status refuse_number(const group_search *search, const setting *given, int number)
{
    const bool partial = !search->mesh->is_measured && given->kind < search->mesh->dim;
    if (!search->entities.count)
        return FAIL(BAD_INPUT, "the mesh has no numbered entities; choose by '%s where EXPR'",
                    ENTITY_KINDS[given->kind]);
    return FAIL(BAD_INPUT, "the mesh has no %s %d; klmg mesh lists those that it has%s",
                ENTITY_KINDS[given->kind], number,
                partial ? ", and Gmsh saves only those in a physical group unless told -save_all"
                        : "");
}

/* Both ends of a range must exist, but numbers between may be missing. */
static status choose_listed(const group_search *search, const setting *given, bool *is_chosen)
{
    const entity_list *list = &search->entities;
    int range[2];
    for (const char *text = given->expression; text && next_range(&text, range);) {
        for (int end = 0; end < 2; end++)
            if (find_entity(list, given->kind, range[end]) < 0)
                return refuse_number(search, given, range[end]);
        for (int i = find_entity(list, given->kind, range[0]);
             i <= find_entity(list, given->kind, range[1]); i++)
            is_chosen[i] = true;
    }
    return OK;
}

static status compile_test(const solver_options *options, const setting *given, pool *memory,
                           scalar_field *test)
{
    SCOPED_GRAPH(graph);
    binding *names;
    int count = 0, root;
    NEW(memory, names, options->setting_count);
    for (const setting *own = options->setting; own < options->setting + options->setting_count;
         own++)
        if (own->id == OPTION_PARAM)
            names[count++] = (binding){own->label, graph_constant(&graph, own->number[0])};
    TRY(parse_expression(&graph, given->expression, names, count, &root));
    test->name = "its formula";
    return compile_expression(&graph, root, memory, test);
}

/* Round-off in a bend must not take a node off the plane that its corners lie on. */
static point node_of(const element_map *map, const double *barycentric)
{
    const point bend = map_bend(map, barycentric);
    point at = map->shape.corner[0];
    for (int v = 0, first = -1; v <= map->shape.dim; v++) {
        if (barycentric[v] > 0 && first < 0)
            at = map->shape.corner[first = v];
        else if (barycentric[v] > 0)
            at = point_step(at, barycentric[v],
                            point_minus(map->shape.corner[v], map->shape.corner[first]));
    }
    for (int axis = 0; axis < 3; axis++)
        at.x[axis] += fabs(bend.x[axis]) > bend_noise(&map->shape) ? bend.x[axis] : 0;
    return at;
}

/* At its corners and, if it is curved, in the middle of its edges. */
static status holds_on_part(const macro_mesh *mesh, incidence own, const scalar_field *test,
                            bool *holds)
{
    const element_map map = mesh_map(mesh, own.element);
    *holds = true;
    for (int part = 1; part <= own.part && *holds; part++) {
        double barycentric[4], value = test->constant;
        if ((part & own.part) != part || part_dim(part) > (map.bend != NULL))
            continue;
        for (int v = 0; v < 4; v++)
            barycentric[v] = (part >> v & 1) / (part_dim(part) + 1.0);
        if (!field_is_constant(test))
            TRY(field_value(kernels_of(PATH_PORTABLE), test, node_of(&map, barycentric), &value));
        if (isnan(value))
            return field_not_finite(test, node_of(&map, barycentric));
        *holds = value != 0;
    }
    return OK;
}

/* Whether a part that belongs to no entity may be chosen by itself. */
static bool stands_alone(const group_search *search, incidence own)
{
    const int dim = search->mesh->dim;
    return part_dim(own.part) == dim - 1
               ? topology_neighbour(search->topology, own.element, own.part) < 0
               : part_dim(own.part) == dim || !has_entities(search->mesh);
}

static status choose_where(const group_search *search, const setting *given, bool *is_chosen)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = search->mesh;
    const entity_list *list = &search->entities;
    scalar_field test = {0};
    TRY(compile_test(search->options, given, &scratch, &test));
    for (int i = 0; i < list->count; i++)
        is_chosen[i] = has_entities(mesh) && list->entity[i].dim == given->kind;
    for (int n = 0; n < part_count(mesh, search->topology); n++) {
        const incidence own = numbered_part(mesh, search->topology, n);
        if (part_dim(own.part) != given->kind)
            continue;
        const int entity = has_entities(mesh) ? entity_of_part(list, mesh, own) : -1;
        bool holds = false;
        if (entity < 0 ? stands_alone(search, own) : is_chosen[entity])
            TRY(holds_on_part(mesh, own, &test, &holds));
        if (entity < 0)
            search->chosen[n] |= holds;
        else
            is_chosen[entity] = holds;
    }
    return OK;
}

static status choose(const group_search *search, const setting *given)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = search->mesh;
    const int count = part_count(mesh, search->topology);
    group_search own = *search;
    bool *is_chosen, any = false;
    if (given->kind > mesh->dim)
        return FAIL(BAD_INPUT, "the mesh is 2D, so it has surfaces and curves but no volumes");
    NEW(&scratch, is_chosen, search->entities.count);
    NEW(&scratch, own.chosen, count);
    TRY((given->is_formula ? choose_where : choose_listed)(&own, given, is_chosen));
    for (int n = 0; n < count; n++) {
        const int entity =
            entity_of_part(&search->entities, mesh, numbered_part(mesh, search->topology, n));
        const bool is_in = own.chosen[n] || (entity >= 0 && is_chosen[entity]);
        search->chosen[n] |= is_in;
        any |= is_in;
    }
    return any ? OK
               : FAIL(
                     BAD_INPUT,
                     "'%.200s' is true on the whole of no %s. Lengths are in the scaled units, and "
                     "abs(x-a)<1e-9 allows for round-off where x==a does not",
                     given->expression, ENTITY_KINDS[given->kind]);
}

static bool is_same_group(const setting *a, const setting *b)
{
    return b->id == OPTION_GROUP && a->kind == b->kind && strcmp(a->label, b->label) == 0;
}

/* Settings that repeat a name and a kind add up, and the first of them does it all. */
static status add_group(group_search *search, const setting *first, int own_groups,
                        macro_mesh *mesh)
{
    const setting *all = search->options->setting;
    for (int g = 0; g < own_groups; g++)
        if (strcmp(mesh->group[g].name, first->label) == 0)
            return FAIL(BAD_INPUT, "%s: the mesh already has a group '%s'; take another name",
                        first->origin, first->label);
    CLEAR(search->chosen, part_count(mesh, search->topology));
    for (const setting *given = all; given < all + search->options->setting_count; given++) {
        if (!is_same_group(first, given))
            continue;
        if (given < first)
            return OK;
        const status outcome = choose(search, given);
        if (outcome != OK)
            return FAIL(outcome, "%s %s: %s", given->origin, given->label, failure_message());
    }
    /* No entity has its number, so one given by mistake for a face's is refused. */
    int least_tag = 1;
    for (int i = 0; i < search->entities.count; i++)
        least_tag = GREATER(least_tag, LESSER(search->entities.entity[i].tag, INT32_MAX / 2) + 1);
    return mesh_add_group(mesh, search->topology, first->label, first->kind, least_tag,
                          search->chosen);
}

status add_option_groups(const solver_options *options, const mesh_topology *topology,
                         macro_mesh *mesh)
{
    SCOPED_POOL(scratch);
    group_search search = {options, mesh, topology};
    const int own_groups = mesh->group_count;
    if (!last_setting(options, OPTION_GROUP))
        return OK;
    TRY(list_entities(mesh, &scratch, &search.entities));
    NEW(&scratch, search.chosen, part_count(mesh, topology));
    for (int s = 0; s < options->setting_count; s++)
        if (options->setting[s].id == OPTION_GROUP)
            TRY(add_group(&search, &options->setting[s], own_groups, mesh));
    return OK;
}
