/* From the options' expressions to the fields on each label of the mesh. */
#include "mesh/topology.h"
#include "src/expression/expression.h"
#include "src/problem/groups.h"
#include "src/problem/problem.h"

#include <string.h>

#define WAVE(t) "(1-cos(exp(alpha*(" t "-1))*omega*" t "))"
static const char *const WAVES[] = {WAVE("x") "*" WAVE("y"), WAVE("x") "*" WAVE("y") "*" WAVE("z")};
/* The angle is measured so that its jump lies in the notch. */
static const char LSHAPE[] = "cbrt(x^2+y^2)*sin(pi/2+2/3*atan2(-x-y,y-x))";

typedef struct {
    scalar_field field;
    int node; /* -1 for a caller's function */
} datum;

typedef struct {
    elliptic_problem *problem;
    const solver_options *options;
    pool scratch;
    expression_graph graph;
    int name_count;
    binding *names;
    datum *exact, *zero, *one;
    bool harmonic; /* the exact solution is, and differentiating it would only add round-off */
    const datum *(*chosen)[3]; /* by label: f, kappa and c, or NULL */
    key_map derived;           /* the first label with this kappa and c */
} data_reader;

static void release_reader(data_reader *reader)
{
    graph_release(&reader->graph);
    key_map_release(&reader->derived);
    pool_release(&reader->scratch);
}

static status named(status outcome, const char *origin)
{
    return outcome == OK ? OK : FAIL(outcome, "%s: %s", origin, failure_message());
}

static status compile_datum(data_reader *reader, int node, const char *name, datum **made)
{
    NEW(&reader->problem->memory, *made, 1);
    **made = (datum){{.name = name}, node};
    return named(
        compile_expression(&reader->graph, node, &reader->problem->memory, &(*made)->field), name);
}

static status read_datum(data_reader *reader, const char *text, const char *name, datum **made)
{
    text += strspn(text, " \t");
    for (int i = reader->problem->function_count - 1; i >= 0; i--) {
        const named_function *given = &reader->problem->function[i];
        if (strcmp(text, given->name) == 0) {
            NEW(&reader->problem->memory, *made, 1);
            **made =
                (datum){{.name = name, .callback = given->function, .context = given->context}, -1};
            return OK;
        }
    }
    int node;
    TRY(named(parse_expression(&reader->graph, text, reader->names, reader->name_count, &node),
              name));
    return compile_datum(reader, node, name, made);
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
    return OK;
}

/* With no expression of the user's own, an unused constant can only be a slip. */
static status check_constants_are_used(const data_reader *reader, run_monitor *monitor)
{
    bool has_expression = false;
    for (option_id id = OPTION_EXACT; id <= OPTION_ROBIN; id++)
        has_expression |= last_setting(reader->options, id) != NULL;
    for (const binding *name = reader->names; name < reader->names + reader->name_count; name++) {
        if (!name->used && !has_expression)
            return FAIL(
                BAD_INPUT,
                "--param: the problem has no constant '%s'; only waves has any, omega and alpha",
                name->name);
        if (!name->used)
            monitor_message(monitor, KLMG_WARNING, "--param: no expression uses '%s'", name->name);
    }
    return OK;
}

static status read_exact(data_reader *reader)
{
    const setting *given = last_setting(reader->options, OPTION_EXACT);
    const int model = model_problem(reader->problem, reader->options);
    if (given)
        TRY(read_datum(reader, given->expression, given->origin, &reader->exact));
    else if (model != ABSENT)
        TRY(read_datum(reader,
                       model == PROBLEM_LSHAPE ? LSHAPE : WAVES[reader->problem->mesh.dim - 2],
                       "the solution of --problem", &reader->exact));
    else
        return OK;
    reader->harmonic = !given && model == PROBLEM_LSHAPE;
    reader->problem->exact = &reader->exact->field;
    return OK;
}

static status derive(data_reader *reader, const datum *of, int node, point direction,
                     int *derivative)
{
    if (of->node < 0)
        return FAIL(BAD_INPUT,
                    "%s: a callback cannot be differentiated; give the source, and use the l2 norm",
                    of->field.name);
    return named(differentiate(&reader->graph, node, direction, derivative), of->field.name);
}

static status derive_gradient(data_reader *reader)
{
    point axis[3];
    mesh_axes(&reader->problem->mesh, axis);
    int component[3], along;
    component[0] = component[1] = component[2] = reader->zero->node;
    for (int a = 0; a < reader->problem->mesh.dim; a++) {
        TRY(derive(reader, reader->exact, reader->exact->node, axis[a], &along));
        for (int c = 0; c < 3; c++)
            component[c] =
                graph_binary(&reader->graph, OP_ADD, component[c],
                             graph_binary(&reader->graph, OP_MULTIPLY,
                                          graph_constant(&reader->graph, axis[a].x[c]), along));
    }
    NEW(&reader->problem->memory, reader->problem->gradient, 3);
    for (int c = 0; c < 3; c++) {
        datum *made;
        TRY(compile_datum(reader, component[c], "the gradient of the exact solution", &made));
        reader->problem->gradient[c] = made->field;
    }
    return OK;
}

/* f = c u - div(kappa grad u) */
static status derive_source(data_reader *reader, const datum *kappa, const datum *reaction,
                            const scalar_field **source)
{
    expression_graph *graph = &reader->graph;
    if (kappa->node < 0 || reaction->node < 0 || reader->exact->node < 0)
        return FAIL(BAD_INPUT, "f cannot be derived from a callback; set the source");
    point axis[3];
    mesh_axes(&reader->problem->mesh, axis);
    int f = graph_binary(graph, OP_MULTIPLY, reaction->node, reader->exact->node), slope, term;
    for (int a = 0; a < reader->problem->mesh.dim; a++) {
        TRY(derive(reader, reader->exact, reader->exact->node, axis[a], &slope));
        if (reader->harmonic) {
            TRY(derive(reader, kappa, kappa->node, axis[a], &term));
            term = graph_binary(graph, OP_MULTIPLY, term, slope);
        } else {
            TRY(derive(reader, reader->exact, graph_binary(graph, OP_MULTIPLY, kappa->node, slope),
                       axis[a], &term));
        }
        f = graph_binary(graph, OP_SUBTRACT, f, term);
    }
    datum *made;
    TRY(compile_datum(reader, f, "the source derived from the exact solution", &made));
    *source = &made->field;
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
    if (source || !reader->exact)
        return OK;
    int first = label;
    TRY(key_map_intern(&reader->derived, (map_key){{kappa->node, reaction->node}}, &first));
    made->source = reader->problem->material[first].source;
    return first == label ? derive_source(reader, kappa, reaction, &made->source) : OK;
}

static status read_condition(data_reader *reader, const setting *given, condition **made)
{
    const char *text = given->expression;
    datum *value;
    NEW(&reader->problem->memory, *made, 1);
    **made =
        (condition){.kind = given->id,
                    .precedence = given->label ? 1 + (int)(given - reader->options->setting) : 0};
    if (given->id == OPTION_ROBIN) {
        char *alpha;
        TRY(pool_print(&reader->scratch, &alpha, "%.*s", (int)(robin_comma(text) - text), text));
        TRY(read_datum(reader, alpha, given->origin, &value));
        if (!field_is_constant(&value->field) || value->field.constant < 0)
            return FAIL(BAD_INPUT,
                        "%s: ALPHA must be a constant that is not negative, but is '%.200s'",
                        given->origin, alpha);
        (*made)->alpha = value->field.constant;
        text = robin_comma(text) + 1;
    }
    TRY(read_datum(reader, text, given->origin, &value));
    (*made)->value = &value->field;
    return OK;
}

/* A setting without a group goes to label 0, which the others fall back on. */
static status apply_setting(data_reader *reader, const setting *given, bool *covered)
{
    datum *value = NULL;
    condition *boundary = NULL;
    CLEAR(covered, reader->problem->mesh.label_count);
    covered[0] = true;
    if (given->label)
        TRY(labels_in_group(&reader->problem->mesh, given, covered));
    TRY(given->id >= OPTION_DIRICHLET
            ? read_condition(reader, given, &boundary)
            : read_datum(reader, given->expression, given->origin, &value));
    for (int l = 0; l < reader->problem->mesh.label_count; l++) {
        if (covered[l] && boundary)
            reader->problem->condition[l] = boundary;
        else if (covered[l])
            reader->chosen[l][given->id - OPTION_SOURCE] = value;
    }
    return OK;
}

static status settle_rest_of_boundary(data_reader *reader)
{
    reader->problem->elsewhere = reader->problem->condition[0];
    reader->problem->condition[0] = NULL;
    if (reader->problem->elsewhere)
        return OK;
    const bool any = last_setting(reader->options, OPTION_DIRICHLET) ||
                     last_setting(reader->options, OPTION_NEUMANN) ||
                     last_setting(reader->options, OPTION_ROBIN);
    condition *rest;
    NEW(&reader->problem->memory, rest, 1);
    *rest = (condition){.kind = reader->exact || !any ? OPTION_DIRICHLET : OPTION_NEUMANN,
                        .value = reader->exact ? &reader->exact->field : &reader->zero->field};
    reader->problem->elsewhere = rest;
    return OK;
}

status problem_read_data(elliptic_problem *problem, const solver_options *options,
                         run_monitor *monitor)
{
    __attribute__((cleanup(release_reader)))
    data_reader reader = {.problem = problem, .options = options};
    const macro_mesh *mesh = &problem->mesh;
    bool *covered;
    NEW(&problem->memory, problem->material, mesh->label_count);
    NEW(&problem->memory, problem->condition, mesh->label_count);
    NEW(&reader.scratch, reader.chosen, mesh->label_count);
    NEW(&reader.scratch, covered, mesh->label_count);
    TRY(bind_constants(&reader));
    TRY(read_datum(&reader, "0", "zero", &reader.zero));
    TRY(read_datum(&reader, "1", "one", &reader.one));
    TRY(read_exact(&reader));
    for (const setting *given = options->setting; given < options->setting + options->setting_count;
         given++)
        if (given->id >= OPTION_SOURCE && given->id <= OPTION_ROBIN)
            TRY(apply_setting(&reader, given, covered));
    TRY(settle_rest_of_boundary(&reader));
    for (int e = 0; e < mesh->element_count; e++) {
        const int label = mesh->element[e].label[whole_part(mesh->dim)];
        if (!problem->material[label].source)
            TRY(settle_material(&reader, label));
    }
    if (reader.exact && options->norm == NORM_ENERGY && wants_true_error(options))
        TRY(derive_gradient(&reader));
    TRY(fix_stiff_robins(problem, monitor));
    TRY(find_unlocking_level(problem));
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
const condition *facet_condition(const elliptic_problem *problem, const macro_mesh *mesh,
                                 const mesh_topology *topology, int element, int opposite_corner)
{
    const int facet = facet_part(mesh->dim, opposite_corner);
    const condition *named = problem->condition[mesh->element[element].label[facet]];
    return named || topology_neighbour(topology, element, facet) >= 0 ? named : problem->elsewhere;
}