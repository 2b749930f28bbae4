/* Conditions on the boundary, layers on surfaces, powers and floating groups. */
#include "mesh/input/revolution.h"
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

static bool is_a_given_flux(const condition *given)
{
    return given->kind == OPTION_NEUMANN && !field_is_zero(given->value);
}

/* A heated face that also has a film is a common wish, and looks like two conditions. */
static void warn_of_lost_heat(const data_reader *reader, const condition *earlier,
                              const condition *later, int label)
{
    const macro_mesh *mesh = &reader->problem->mesh;
    if ((is_a_given_flux(earlier) && later->alpha) || (earlier->alpha && is_a_given_flux(later)))
        monitor_message(reader->monitor, KLMG_WARNING,
                        "%s replaces %s on %s, since a face has one condition. For a flux beside "
                        "a film, give its total with --power",
                        later->value->name, earlier->value->name,
                        label ? mesh->group[mesh->label[label].group].name : "the boundary");
}

status apply_condition(data_reader *reader, const setting *given, index_list covered)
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
    for (int l = 0; l < covered.count; l++) {
        condition **own = &reader->problem->condition[covered.item[l]];
        if (*own)
            warn_of_lost_heat(reader, *own, made, covered.item[l]);
        *own = made;
    }
    return OK;
}

status apply_layer(data_reader *reader, const setting *given, index_list covered)
{
    datum *value;
    TRY(read_datum(reader, given->expression, given->origin, &value));
    TRY(check_not_negative(value, given->id == OPTION_CONTACT ? "H" : "the conductance"));
    for (int l = 0; l < covered.count; l++) {
        surface_layer *layer = &reader->problem->layer[covered.item[l]];
        *(given->id == OPTION_CONTACT ? &layer->contact : &layer->sheet) = &value->field;
    }
    return OK;
}

/* A group that floats again only takes the new total. */
static status add_floating(elliptic_problem *problem, group_total made)
{
    const index_list labels = made.labels;
    const int known = labels.count ? problem->floats_in[labels.item[0]] : 0;
    group_total *same = known ? &problem->floating[known - 1] : NULL;
    if (known && same->labels.count == labels.count &&
        memcmp(same->labels.item, labels.item, (size_t)labels.count * sizeof *labels.item) == 0) {
        *same = made;
        return OK;
    }
    GROW(&problem->memory, problem->floating, problem->floating_count);
    problem->floating[problem->floating_count++] = made;
    for (int l = 0; l < labels.count; l++) {
        const group_total *other = floating_group(problem, labels.item[l]);
        if (other)
            return FAIL(BAD_INPUT,
                        "%s: the group '%s' touches another floating group, '%s', so it cannot "
                        "float on its own",
                        made.origin, made.name, other->name);
        problem->floats_in[labels.item[l]] = problem->floating_count;
    }
    return OK;
}

status apply_total(data_reader *reader, const setting *given, index_list covered)
{
    elliptic_problem *problem = reader->problem;
    group_total made = {given->origin, given->label, {covered.count}};
    datum *value;
    TRY(read_datum(reader, given->expression, given->origin, &value));
    if (!field_is_constant(&value->field) || !isfinite(value->field.constant))
        return FAIL(BAD_INPUT, "%s: TOTAL must be a finite constant, but is '%.200s'",
                    given->origin, given->expression);
    made.total = value->field.constant;
    NEW(&problem->memory, made.labels.item, covered.count);
    for (int l = 0; l < covered.count; l++)
        made.labels.item[l] = covered.item[l];
    if (given->id == OPTION_FLOATING)
        return add_floating(problem, made);
    GROW(&problem->memory, problem->power, problem->power_count);
    problem->power[problem->power_count++] = made;
    return OK;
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

/* Its macro elements are held on their skins, which gives their insides the value only if that is
 * constant and nothing heats them. */
static status check_fixed_parts(const elliptic_problem *problem)
{
    const macro_mesh *mesh = &problem->mesh;
    for (int l = 1; l < mesh->label_count; l++) {
        const mesh_group *group = &mesh->group[mesh->label[l].group];
        const condition *given = problem->condition[l];
        if (group->dim < mesh->dim || !given)
            continue;
        if (!field_is_constant(given->value))
            return FAIL(BAD_INPUT,
                        "%s: the value on the whole part '%s' must be a constant; give one that "
                        "varies on the part's surface",
                        given->value->name, group->name);
        for (int p = 0; p < problem->power_count; p++)
            if (list_has(problem->power[p].labels, l))
                return FAIL(BAD_INPUT,
                            "%s: the part '%s' has a fixed value, so a power has no effect",
                            problem->power[p].origin, group->name);
    }
    return OK;
}

/* The field that an option of its own gives a surface, unless that only insulates it. */
static const scalar_field *acting_on(const elliptic_problem *problem, int label)
{
    const condition *given = label ? problem->condition[label] : NULL;
    return !given                                                     ? problem->layer[label].sheet
           : given->kind == OPTION_NEUMANN && !is_a_given_flux(given) ? NULL
                                                                      : given->value;
}

status settle_axis(data_reader *reader)
{
    elliptic_problem *problem = reader->problem;
    bool *is_wire;
    double moved = 0;
    NEW(&reader->scratch, is_wire, problem->mesh.label_count);
    for (int l = 0; l < problem->mesh.label_count; l++)
        is_wire[l] = acting_on(problem, l) || floating_group(problem, l);
    for (const group_total *own = problem->power; own < problem->power + problem->power_count;
         own++)
        for (int l = 0; l < own->labels.count; l++)
            is_wire[own->labels.item[l]] = true;
    TRY(mesh_revolve(&problem->mesh, problem->input.is_pinned ? NULL : is_wire, &moved));
    if (moved > 0)
        monitor_message(reader->monitor, KLMG_NOTE,
                        "taking nodes up to %g from the axis to lie on it; for a wire that thin, "
                        "give its group a condition",
                        moved);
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
            const scalar_field *field = acting_on(reader->problem, label);
            if (!field || !map_is_on_axis(&map, part))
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
    TRY(check_fixed_parts(problem));
    warn_of_axis(reader);
    if (problem->elsewhere)
        return OK;
    bool any = any_surface_floats(problem) || problem->terminal_count;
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

const condition *fixing_condition(const elliptic_problem *problem, const macro_mesh *mesh,
                                  const mesh_topology *topology, int element, int opposite_corner,
                                  int *label)
{
    const int facet = facet_part(mesh->dim, opposite_corner), whole = whole_part(mesh->dim);
    const condition *given = facet_condition(problem, mesh, topology, element, opposite_corner);
    *label = mesh->element[element].label[facet];
    if (given && given->kind == OPTION_DIRICHLET)
        return given;
    const int beyond = topology_neighbour(topology, element, facet);
    if (beyond < 0 || problem->condition[mesh->element[element].label[whole]])
        return NULL;
    *label = mesh->element[beyond].label[whole];
    return problem->condition[*label];
}
