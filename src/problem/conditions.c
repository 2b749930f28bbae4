/* Conditions on the boundary, layers on surfaces, powers and floating groups. */
#include "src/problem/reader.h"

#include <string.h>

static status check_not_negative(const datum *value, const char *what)
{
    if (field_is_constant(&value->field) &&
        !(value->field.constant >= 0 && isfinite(value->field.constant)))
        return FAIL(BAD_INPUT, "%s: %s must be finite and not negative, but is %g",
                    value->field.name, what, value->field.constant);
    return OK;
}

status apply_condition(data_reader *reader, const setting *given, const bool *covered)
{
    const bool has_film = given->id == OPTION_ROBIN || given->id == OPTION_CONVECTION;
    const char *text = given->expression;
    condition *made;
    datum *alpha = NULL, *value;
    if (has_film) {
        TRY(read_listed(reader, &text, given->origin, &alpha));
        TRY(check_not_negative(alpha, given->id == OPTION_ROBIN ? "ALPHA" : "H"));
    }
    TRY(read_datum(reader, text, given->origin, &value));
    if (given->id == OPTION_CONVECTION)
        TRY(multiply_data(reader, alpha, value, &value));
    NEW(&reader->problem->memory, made, 1);
    *made =
        (condition){.kind = has_film ? OPTION_ROBIN : given->id,
                    .value = &value->field,
                    .alpha = has_film && !field_is_zero(&alpha->field) ? &alpha->field : NULL,
                    .precedence = given->label ? 1 + (int)(given - reader->options->setting) : 0};
    for (int l = 0; l < reader->problem->mesh.label_count; l++)
        if (covered[l])
            reader->problem->condition[l] = made;
    return OK;
}

status apply_layer(data_reader *reader, const setting *given, const bool *covered)
{
    datum *value;
    TRY(read_datum(reader, given->expression, given->origin, &value));
    TRY(check_not_negative(value, given->id == OPTION_CONTACT ? "H" : "the conductance"));
    for (int l = 0; l < reader->problem->mesh.label_count; l++) {
        surface_layer *layer = &reader->problem->layer[l];
        if (covered[l])
            *(given->id == OPTION_CONTACT ? &layer->contact : &layer->sheet) = &value->field;
    }
    return OK;
}

status apply_total(data_reader *reader, const setting *given, const bool *covered)
{
    elliptic_problem *problem = reader->problem;
    const bool floats = given->id == OPTION_FLOATING;
    group_total **list = floats ? &problem->floating : &problem->power;
    int *count = floats ? &problem->floating_count : &problem->power_count, place = 0;
    datum *value;
    TRY(read_datum(reader, given->expression, given->origin, &value));
    if (!field_is_constant(&value->field) || !isfinite(value->field.constant))
        return FAIL(BAD_INPUT, "%s: TOTAL must be a finite constant, but is '%.200s'",
                    given->origin, given->expression);
    /* Powers add up, but a group floats only once. */
    while (place < *count &&
           !(floats && memcmp((*list)[place].label, covered,
                              (size_t)problem->mesh.label_count * sizeof *covered) == 0))
        place++;
    if (place == *count) {
        GROW(&problem->memory, *list, place);
        ++*count;
    }
    (*list)[place] = (group_total){given->origin, given->label, .total = value->field.constant};
    NEW(&problem->memory, (*list)[place].label, problem->mesh.label_count);
    COPY((*list)[place].label, covered, problem->mesh.label_count);
    return OK;
}

const group_total *floating_group(const elliptic_problem *problem, int label)
{
    for (int g = 0; g < problem->floating_count; g++)
        if (problem->floating[g].label[label])
            return &problem->floating[g];
    return NULL;
}

static status check_contacts(const elliptic_problem *problem)
{
    for (int l = 0; l < problem->mesh.label_count; l++) {
        const char *other = problem->layer[l].sheet      ? problem->layer[l].sheet->name
                            : problem->condition[l]      ? problem->condition[l]->value->name
                            : floating_group(problem, l) ? floating_group(problem, l)->origin
                                                         : NULL;
        if (problem->layer[l].contact && other)
            return FAIL(BAD_INPUT,
                        "%s: the surface '%s' is also named by %s, but a contact has two sides, "
                        "and must be an inner surface with nothing else on it",
                        problem->layer[l].contact->name,
                        problem->mesh.group[problem->mesh.label[l].group].name, other);
    }
    return OK;
}

static void warn_of_axis(const data_reader *reader)
{
    const macro_mesh *mesh = &reader->problem->mesh;
    for (int e = 0; e < mesh->element_count && mesh->revolved; e++) {
        const element_map map = mesh_map(mesh, e);
        for (int v = 0; v <= mesh->dim; v++) {
            const int part = facet_part(mesh->dim, v), label = mesh->element[e].label[part];
            const condition *given = reader->problem->condition[label];
            const scalar_field *field = given ? given->value : reader->problem->layer[label].sheet;
            if (!field || (given && given->kind == OPTION_NEUMANN && field_is_zero(field)) ||
                !map_is_on_axis(&map, part))
                continue;
            monitor_message(
                reader->monitor, KLMG_WARNING,
                "%s: its group runs along the axis, which has no area and needs no condition; %s",
                field->name,
                given && given->kind == OPTION_DIRICHLET
                    ? "the effect of a value fixed there depends on the mesh"
                    : "it has no effect there");
            return;
        }
    }
}

static bool any_surface_floats(const elliptic_problem *problem)
{
    const macro_mesh *mesh = &problem->mesh;
    for (int l = 1; l < mesh->label_count; l++)
        if (mesh->group[mesh->label[l].group].dim < mesh->dim && floating_group(problem, l))
            return true;
    return false;
}

status settle_boundary(data_reader *reader)
{
    elliptic_problem *problem = reader->problem;
    problem->elsewhere = problem->condition[0];
    problem->condition[0] = NULL;
    TRY(check_contacts(problem));
    warn_of_axis(reader);
    if (problem->elsewhere)
        return OK;
    bool any = any_surface_floats(problem);
    for (option_id id = OPTION_DIRICHLET; id <= OPTION_CONVECTION; id++)
        any |= last_setting(reader->options, id) != NULL;
    NEW(&problem->memory, problem->elsewhere, 1);
    *problem->elsewhere =
        (condition){.kind = reader->exact || !any ? OPTION_DIRICHLET : OPTION_NEUMANN,
                    .value = reader->exact ? &reader->exact->field : &reader->zero->field};
    return OK;
}

const condition *facet_condition(const elliptic_problem *problem, const macro_mesh *mesh,
                                 const mesh_topology *topology, int element, int opposite_corner)
{
    const int facet = facet_part(mesh->dim, opposite_corner),
              label = mesh->element[element].label[facet];
    if (problem->condition[label] ||
        topology_valence(topology, topology->primitive[element][facet]) > 1)
        return problem->condition[label];
    if (problem->layer[label].contact || floating_group(problem, label))
        return NULL;
    if (!mesh->revolved)
        return problem->elsewhere;
    const element_map map = mesh_map(mesh, element);
    return map_is_on_axis(&map, facet) ? NULL : problem->elsewhere;
}
