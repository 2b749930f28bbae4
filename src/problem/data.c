/* From the options' expressions to the fields on each label of the mesh. */
#include "src/problem/reader.h"

static void release_reader(data_reader *reader)
{
    group_index_release(&reader->groups);
    graph_release(&reader->graph);
    key_map_release(&reader->derived);
    pool_release(&reader->scratch);
}

static status bind_constants(data_reader *reader)
{
    NEW(&reader->scratch, reader->names, reader->options->setting_count + 2);
    if (model_problem(reader->problem, reader->options) == PROBLEM_WAVES) {
        reader->names[reader->name_count++] =
            (binding){"omega", graph_constant(&reader->graph, 16 * M_PI), true};
        reader->names[reader->name_count++] =
            (binding){"alpha", graph_constant(&reader->graph, 10), true};
    }
    for (const setting *given = reader->options->setting;
         given < reader->options->setting + reader->options->setting_count; given++)
        if (given->id == OPTION_PARAM)
            reader->names[reader->name_count++] =
                (binding){given->label, graph_constant(&reader->graph, given->number[0]), false};
    for (int t = 0; t < reader->problem->table_count; t++)
        reader->names[reader->name_count++] =
            (binding){reader->problem->table[t].name, .table = reader->problem->table[t].table};
    return OK;
}

/* With no expression of the user's own, an unused constant can only be a slip. */
static status check_constants_are_used(data_reader *reader, run_monitor *monitor)
{
    bool has_expression = false;
    for (int s = 0; s < reader->options->setting_count; s++) {
        const setting *given = &reader->options->setting[s];
        if (given->id == OPTION_GROUP && given->is_formula)
            TRY(parse_expression(&reader->graph, given->expression, reader->names,
                                 reader->name_count, &(int){0}));
    }
    for (option_id id = OPTION_EXACT; id <= OPTION_ANISOTROPY; id++)
        has_expression |= last_setting(reader->options, id) != NULL;
    for (const binding *name = reader->names; name < reader->names + reader->name_count; name++) {
        if (!name->used && !has_expression && !name->table)
            return FAIL(
                BAD_INPUT,
                "--param: the problem has no constant '%s'; only waves has any, omega and alpha",
                name->name);
        if (!name->used)
            monitor_message(monitor, KLMG_WARNING, "--%s: no expression uses '%s'",
                            name->table ? "table" : "param", name->name);
    }
    return OK;
}

static status settle_material(data_reader *reader, int label)
{
    material *made = &reader->problem->material[label];
    const datum *const *chosen = reader->chosen[label], *const *general = reader->chosen[0];
    const datum *source = chosen[0] ? chosen[0] : general[0];
    const datum *kappa = chosen[1] ? chosen[1] : general[1] ? general[1] : reader->one;
    const datum *reaction = chosen[2] ? chosen[2] : general[2] ? general[2] : reader->zero;
    *made =
        (material){source ? &source->field : &reader->zero->field, &kappa->field, &reaction->field};
    const bool is_fixed = reader->problem->condition[label] != NULL;
    if (is_fixed)
        made->source = made->reaction = &reader->zero->field;
    if (!reader->exact)
        return OK;
    const anisotropy *tensor = mesh_tensor(&reader->problem->mesh, label);
    const bool derives = !source && !is_fixed;
    int first = label;
    TRY(key_map_intern(
        &reader->derived,
        (map_key){{kappa->node, reaction->node, reader->tensor_setting[label], derives}}, &first));
    if (first != label) {
        made->source = derives ? reader->problem->material[first].source : made->source;
        made->exact_slope = reader->problem->material[first].exact_slope;
        return OK;
    }
    if (derives)
        TRY(derive_source(reader, kappa, reaction, tensor, &made->source));
    return reader->options->norm == NORM_ENERGY && wants_true_error(reader->options)
               ? derive_slope(reader, tensor, &made->exact_slope)
               : OK;
}

static status read_tensor(data_reader *reader, const setting *given, anisotropy *tensor)
{
    static const int ENTRY[2][6][2] = {{{0, 0}, {1, 1}, {0, 1}},
                                       {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {1, 2}, {0, 2}}};
    const int dim = reader->problem->mesh.dim, all = edge_count(dim);
    const char *text = given->expression;
    point row[3] = {{{0}}};
    int count = 0;
    for (; text && count < all; count++) {
        const int *at = ENTRY[dim - 2][count];
        datum *entry;
        TRY(read_listed(reader, &text, given->origin, &entry));
        if (!field_is_constant(&entry->field) || !isfinite(entry->field.constant))
            return FAIL(
                BAD_INPUT,
                "%s: the entries of '%.200s' must be finite constants; --coefficient may vary",
                given->origin, given->expression);
        row[at[0]].x[at[1]] = row[at[1]].x[at[0]] = entry->field.constant;
    }
    if (text || (count != dim && count != all))
        return FAIL(BAD_INPUT, "%s: '%.200s' is not of the form %s, which a %dD mesh needs",
                    given->origin, given->expression,
                    dim == 2 ? "XX,YY[,XY]" : "XX,YY,ZZ[,XY,YZ,XZ]", dim);
    if (reader->tilted)
        return FAIL(BAD_INPUT, "%s: a 2D mesh must lie in the plane of x and y", given->origin);
    return anisotropy_build(dim, row, tensor)
               ? OK
               : FAIL(BAD_INPUT, "%s: the tensor '%.200s' is not positive definite", given->origin,
                      given->expression);
}

static status apply_tensor(data_reader *reader, const setting *given, index_list covered)
{
    macro_mesh *mesh = &reader->problem->mesh;
    anisotropy tensor;
    TRY(read_tensor(reader, given, &tensor));
    if (!mesh->tensor_count) {
        mesh->tensor = pool_resize(&mesh->memory, mesh->tensor, mesh->label_count, sizeof tensor);
        if (!mesh->tensor)
            return OUT_OF_MEMORY;
        CLEAR(mesh->tensor, mesh->label_count);
    }
    mesh->tensor_count = mesh->label_count;
    for (int i = 0; i < (given->label ? covered.count : mesh->label_count); i++) {
        const int l = given->label ? covered.item[i] : i, before = reader->tensor_setting[l];
        if (!given->label && before && reader->options->setting[before - 1].label)
            continue;
        mesh->tensor[l] = tensor;
        reader->tensor_setting[l] = 1 + (int)(given - reader->options->setting);
    }
    return OK;
}

/* A setting without a group goes to label 0, which the others fall back on. */
static status apply_setting(data_reader *reader, const setting *given)
{
    SCOPED_POOL(scratch);
    index_list groups, covered = {1, &(int){0}};
    datum *value;
    if (given->label) {
        TRY(groups_of_setting(&reader->groups, given, &scratch, &groups));
        TRY(labels_of_groups(&reader->groups, groups, &scratch, &covered));
    }
    if (given->id >= OPTION_DIRICHLET)
        return (given->id <= OPTION_CONVECTION ? apply_condition
                : given->id <= OPTION_SHEET    ? apply_layer
                : given->id <= OPTION_POWER    ? apply_total
                                               : apply_tensor)(reader, given, covered);
    TRY(read_datum(reader, given->expression, given->origin, &value));
    for (int l = 0; l < covered.count; l++)
        reader->chosen[covered.item[l]][given->id - OPTION_SOURCE] = value;
    return OK;
}

status problem_read_data(elliptic_problem *problem, const solver_options *options,
                         run_monitor *monitor)
{
    SCOPED(release_reader)
    data_reader reader = {.problem = problem, .options = options, .monitor = monitor};
    const macro_mesh *mesh = &problem->mesh;
    NEW(&problem->memory, problem->material, mesh->label_count);
    NEW(&problem->memory, problem->condition, mesh->label_count);
    NEW(&reader.scratch, reader.chosen, mesh->label_count);
    NEW(&problem->memory, problem->floats_in, mesh->label_count);
    NEW(&reader.scratch, reader.tensor_setting, mesh->label_count);
    NEW(&problem->memory, problem->layer, mesh->label_count);
    mesh_axes(mesh, reader.axis);
    reader.tilted = mesh_is_tilted(mesh);
    TRY(index_groups(mesh, &reader.groups));
    TRY(bind_constants(&reader));
    TRY(read_datum(&reader, "0", "zero", &reader.zero));
    TRY(read_datum(&reader, "1", "one", &reader.one));
    TRY(read_exact(&reader));
    for (const setting *given = options->setting; given < options->setting + options->setting_count;
         given++)
        if (given->id >= OPTION_SOURCE && given->id <= OPTION_ANISOTROPY)
            TRY(apply_setting(&reader, given));
    TRY(settle_terminals(&reader));
    if (options->axisymmetric)
        TRY(named(settle_axis(&reader), origin_of(options, OPTION_AXISYMMETRIC)));
    TRY(settle_boundary(&reader));
    for (int e = 0; e < mesh->element_count; e++) {
        const int label = mesh->element[e].label[whole_part(mesh->dim)];
        if (!problem->material[label].source)
            TRY(settle_material(&reader, label));
    }

    return check_constants_are_used(&reader, monitor);
}

status central_kappa(const elliptic_problem *problem, int element, double *kappa)
{
    const macro_mesh *mesh = &problem->mesh;
    const scalar_field *field =
        problem->material[mesh->element[element].label[whole_part(mesh->dim)]].kappa;
    *kappa = field->constant;
    if (field_is_constant(field))
        return OK;
    const element_map map = mesh_map(mesh, element);
    return field_value(kernels_of(PATH_PORTABLE), field,
                       map.bend ? map_centre(&map) : simplex_centre(&map.shape), kappa);
}
