#include "src/problem/group_options.h"

#include "codelets/cpu/kernels.h"
#include "codelets/interval.h"
#include "mesh/box_tree.h"
#include "mesh/input/entities.h"
#include "mesh/labels.h"
#include "src/expression/expression.h"
#include "src/problem/groups.h"

#include <stdio.h>

/* What a formula chooses among: whole entities, and single parts that belong to none. */
typedef struct {
    index_list *parts;
    box_tree corners; /* one of each */
} candidate_set;

typedef struct {
    pool memory;
    const solver_options *options;
    const macro_mesh *mesh;
    const mesh_topology *topology;
    entity_list entities;
    index_list *parts;           /* by entity, as part_number gives them */
    candidate_set candidates[4]; /* by dimension, once a formula needs them */
    index_list params;           /* settings */
} group_search;

static void release_search(group_search *search)
{
    pool_release(&search->memory);
}

static status add_all(index_list *list, pool *memory, index_list more)
{
    for (int i = 0; i < more.count; i++)
        TRY(list_add(list, memory, more.item[i]));
    return OK;
}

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
static status choose_listed(group_search *search, const setting *given, index_list *chosen)
{
    const entity_list *list = &search->entities;
    int range[2];
    for (const char *text = given->expression; text && next_range(&text, range);) {
        for (int end = 0; end < 2; end++)
            if (find_entity(list, given->kind, range[end]) < 0)
                return refuse_number(search, given, range[end]);
        for (int i = find_entity(list, given->kind, range[0]);
             i <= find_entity(list, given->kind, range[1]); i++)
            TRY(add_all(chosen, &search->memory, search->parts[i]));
    }
    return OK;
}

static status compile_test(const group_search *search, const setting *given, pool *memory,
                           scalar_field *test)
{
    SCOPED_GRAPH(graph);
    binding *names;
    const int count = search->params.count;
    int root;
    NEW(memory, names, count);
    for (int i = 0; i < count; i++) {
        const setting *own = &search->options->setting[search->params.item[i]];
        names[i] = (binding){own->label, graph_constant(&graph, own->number[0])};
    }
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

static status list_candidates(group_search *search, int dim)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = search->mesh;
    const int parts = part_count(mesh, search->topology);
    const double margin = 1e-9 * mesh_extent(mesh);
    candidate_set *made = &search->candidates[dim];
    bounding_box *box;
    int count = 0, *number;
    NEW(&search->memory, made->parts, parts);
    NEW(&search->memory, number, parts);
    NEW(&scratch, box, parts);
    for (int n = 0; n < parts; n++) {
        const incidence own = numbered_part(mesh, search->topology, n);
        const int entity = has_entities(mesh) ? entity_of_part(&search->entities, mesh, own) : -1;
        if (part_dim(own.part) != dim ||
            (entity < 0 ? !stands_alone(search, own) : search->parts[entity].item[0] != n))
            continue;
        number[n] = n;
        made->parts[count] = entity < 0 ? (index_list){1, &number[n]} : search->parts[entity];
        box[count++] = box_around(
            &mesh->vertex[mesh->element[own.element].vertex[__builtin_ctz((unsigned)own.part)]], 1,
            margin);
    }
    return box_tree_build(box, count, &search->memory, &made->corners);
}

static bool may_hold(const bounding_box *box, const void *wanted)
{
    const scalar_field *test = wanted;
    interval side[3];
    for (int axis = 0; axis < 3; axis++)
        side[axis] = (interval){box->low.x[axis], box->high.x[axis]};
    const interval range = test->code.length ? program_range(&test->code, side) : (interval){0, 1};
    return !(range.low == 0 && range.high == 0);
}

typedef struct {
    const group_search *search;
    const candidate_set *candidates;
    scalar_field test;
    pool *memory;
    index_list *chosen;
    status outcome;
} formula_search;

static void try_candidate(void *context, int candidate)
{
    formula_search *own = context;
    const macro_mesh *mesh = own->search->mesh;
    const index_list parts = own->candidates->parts[candidate];
    bool holds = true;
    for (int i = 0; i < parts.count && holds && own->outcome == OK; i++)
        own->outcome = holds_on_part(
            mesh, numbered_part(mesh, own->search->topology, parts.item[i]), &own->test, &holds);
    if (holds && own->outcome == OK)
        own->outcome = add_all(own->chosen, own->memory, parts);
}

static status choose_where(group_search *search, const setting *given, index_list *chosen)
{
    SCOPED_POOL(scratch);
    formula_search own = {search, &search->candidates[given->kind], .memory = &search->memory,
                          .chosen = chosen};
    TRY(compile_test(search, given, &scratch, &own.test));
    if (!own.candidates->parts)
        TRY(list_candidates(search, given->kind));
    box_tree_select(&own.candidates->corners, may_hold, &own.test, try_candidate, &own);
    /* The cause may be a value that is not a number, which bounds pass over. */
    for (int c = 0; c < own.candidates->corners.count && chosen->count == 0; c++)
        try_candidate(&own, c);
    return own.outcome;
}

static status choose(group_search *search, const setting *given, index_list *chosen)
{
    const int before = chosen->count;
    if (given->kind > search->mesh->dim)
        return FAIL(BAD_INPUT, "the mesh is 2D, so it has surfaces and curves but no volumes");
    TRY((given->is_formula ? choose_where : choose_listed)(search, given, chosen));
    if (chosen->count > before)
        return OK;
    return FAIL(BAD_INPUT,
                "'%.200s' is true on the whole of no %s. Lengths are in the scaled units, and "
                "abs(x-a)<1e-9 allows for round-off where x==a does not",
                given->expression, ENTITY_KINDS[given->kind]);
}

static status prepare_search(group_search *search)
{
    const macro_mesh *mesh = search->mesh;
    TRY(list_entities(mesh, &search->memory, &search->entities));
    NEW(&search->memory, search->parts, search->entities.count);
    for (int n = 0; n < part_count(mesh, search->topology); n++) {
        const incidence own = numbered_part(mesh, search->topology, n);
        const int entity = entity_of_part(&search->entities, mesh, own);
        if (entity >= 0)
            TRY(list_add(&search->parts[entity], &search->memory, n));
    }
    for (int s = 0; s < search->options->setting_count; s++)
        if (search->options->setting[s].id == OPTION_PARAM)
            TRY(list_add(&search->params, &search->memory, s));
    return OK;
}

/* Settings that repeat a name and a kind add up in the first one's list. */
static status gather_parts(group_search *search, index_list *chosen)
{
    SCOPED_MAP(first_of);
    SCOPED(group_index_release) group_index index = {0};
    TRY(index_groups(search->mesh, &index));
    for (int s = 0, first = 0; s < search->options->setting_count; first = ++s) {
        const setting *given = &search->options->setting[s];
        if (given->id != OPTION_GROUP)
            continue;
        if (has_group_named(&index, given->label))
            return FAIL(BAD_INPUT, "%s: the mesh already has a group '%s'; take another name",
                        given->origin, given->label);
        map_key key = text_key(given->label);
        key.word[3] = given->kind;
        TRY(key_map_intern(&first_of, key, &first));
        const status outcome = choose(search, given, &chosen[first]);
        if (outcome != OK)
            return FAIL(outcome, "%s %s: %s", given->origin, given->label, failure_message());
    }
    return OK;
}

/* No entity has a new group's number, so one given by mistake for a face's is refused. */
static int highest_tag(const group_search *search)
{
    int tag = 0;
    for (int i = 0; i < search->entities.count; i++)
        tag = GREATER(tag, LESSER(search->entities.entity[i].tag, INT32_MAX / 2));
    for (int g = 0; g < search->mesh->group_count; g++)
        tag = GREATER(tag, search->mesh->group[g].tag);
    return tag;
}

status add_option_groups(const solver_options *options, const mesh_topology *topology,
                         macro_mesh *mesh)
{
    SCOPED(release_search) group_search search = {.options = options, mesh, topology};
    index_list *chosen;
    if (!last_setting(options, OPTION_GROUP))
        return OK;
    NEW(&search.memory, chosen, options->setting_count);
    TRY(prepare_search(&search));
    TRY(gather_parts(&search, chosen));
    TRY(mesh_prepare_groups(mesh));
    for (int s = 0, tag = highest_tag(&search); s < options->setting_count; s++) {
        if (!chosen[s].count)
            continue;
        if (tag == INT32_MAX)
            return FAIL(BAD_INPUT, "the mesh's groups leave no number for another");
        mesh_group made = {.dim = options->setting[s].kind, .tag = ++tag};
        snprintf(made.name, sizeof made.name, "%s", options->setting[s].label);
        list_tidy(&chosen[s]);
        TRY(mesh_add_group(mesh, topology, made, chosen[s]));
    }
    return OK;
}
