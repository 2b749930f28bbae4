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
    field f;
    int node; /* -1 for a caller's function */
} datum;

typedef struct {
    problem *p;
    const options *o;
    pool scratch;
    expression_graph graph;
    int name_count;
    binding *names;
    datum *exact, *zero, *one;
    bool harmonic; /* the exact solution is, and differentiating it would only add round-off */
    const datum *(*chosen)[3]; /* by label: f, kappa and c, or NULL */
    key_map derived;           /* the first label with this kappa and c */
} reader;

static void release_reader(reader *r)
{
    graph_release(&r->graph);
    key_map_release(&r->derived);
    pool_release(&r->scratch);
}

static status named(status outcome, const char *origin)
{
    return outcome == OK ? OK : FAIL(outcome, "%s: %s", origin, failure_message());
}

static status compile_datum(reader *r, int node, const char *name, datum **made)
{
    NEW(&r->p->memory, *made, 1);
    **made = (datum){{.name = name}, node};
    return named(compile_expression(&r->graph, node, &r->p->memory, &(*made)->f), name);
}

static status read_datum(reader *r, const char *text, const char *name, datum **made)
{
    text += strspn(text, " \t");
    for (int i = r->p->function_count - 1; i >= 0; i--) {
        const named_function *given = &r->p->function[i];
        if (strcmp(text, given->name) == 0) {
            NEW(&r->p->memory, *made, 1);
            **made =
                (datum){{.name = name, .callback = given->function, .context = given->context}, -1};
            return OK;
        }
    }
    int node;
    TRY(named(parse_expression(&r->graph, text, r->names, r->name_count, &node), name));
    return compile_datum(r, node, name, made);
}

static status bind_constants(reader *r)
{
    NEW(&r->scratch, r->names, r->o->setting_count + 2);
    if (model_problem(r->p, r->o) == PROBLEM_WAVES) {
        r->names[r->name_count++] = (binding){"omega", graph_constant(&r->graph, 16 * M_PI), true};
        r->names[r->name_count++] = (binding){"alpha", graph_constant(&r->graph, 10), true};
    }
    for (const setting *given = r->o->setting; given < r->o->setting + r->o->setting_count; given++)
        if (given->id == OPTION_PARAM)
            r->names[r->name_count++] =
                (binding){given->label, graph_constant(&r->graph, given->number[0]), false};
    return OK;
}

/* With no expression of the user's own, an unused constant can only be a slip. */
static status check_constants_are_used(const reader *r, const audience *to)
{
    bool has_expression = false;
    for (option_id id = OPTION_EXACT; id <= OPTION_ROBIN; id++)
        has_expression |= last_setting(r->o, id) != NULL;
    for (const binding *name = r->names; name < r->names + r->name_count; name++) {
        if (!name->used && !has_expression)
            return FAIL(
                BAD_INPUT,
                "--param: the problem has no constant '%s'; only waves has any, omega and alpha",
                name->name);
        if (!name->used)
            tell(to, KLMG_WARNING, "--param: no expression uses '%s'", name->name);
    }
    return OK;
}

static status read_exact(reader *r)
{
    const setting *given = last_setting(r->o, OPTION_EXACT);
    const int model = model_problem(r->p, r->o);
    if (given)
        TRY(read_datum(r, given->expression, given->origin, &r->exact));
    else if (model != ABSENT)
        TRY(read_datum(r, model == PROBLEM_LSHAPE ? LSHAPE : WAVES[r->p->mesh.dim - 2],
                       "the solution of --problem", &r->exact));
    else
        return OK;
    r->harmonic = !given && model == PROBLEM_LSHAPE;
    r->p->exact = &r->exact->f;
    return OK;
}

static status derive(reader *r, const datum *of, int node, point direction, int *derivative)
{
    if (of->node < 0)
        return FAIL(BAD_INPUT,
                    "%s: a callback cannot be differentiated; give the source, and use the l2 norm",
                    of->f.name);
    return named(differentiate(&r->graph, node, direction, derivative), of->f.name);
}

static status derive_gradient(reader *r)
{
    point axis[3];
    mesh_axes(&r->p->mesh, axis);
    int component[3], along;
    component[0] = component[1] = component[2] = r->zero->node;
    for (int a = 0; a < r->p->mesh.dim; a++) {
        TRY(derive(r, r->exact, r->exact->node, axis[a], &along));
        for (int c = 0; c < 3; c++)
            component[c] =
                graph_binary(&r->graph, OP_ADD, component[c],
                             graph_binary(&r->graph, OP_MULTIPLY,
                                          graph_constant(&r->graph, axis[a].x[c]), along));
    }
    NEW(&r->p->memory, r->p->gradient, 3);
    for (int c = 0; c < 3; c++) {
        datum *made;
        TRY(compile_datum(r, component[c], "the gradient of the exact solution", &made));
        r->p->gradient[c] = made->f;
    }
    return OK;
}

/* f = c u - div(kappa grad u) */
static status derive_source(reader *r, const datum *kappa, const datum *reaction,
                            const field **source)
{
    expression_graph *graph = &r->graph;
    if (kappa->node < 0 || reaction->node < 0 || r->exact->node < 0)
        return FAIL(BAD_INPUT, "f cannot be derived from a callback; set the source");
    point axis[3];
    mesh_axes(&r->p->mesh, axis);
    int f = graph_binary(graph, OP_MULTIPLY, reaction->node, r->exact->node), slope, term;
    for (int a = 0; a < r->p->mesh.dim; a++) {
        TRY(derive(r, r->exact, r->exact->node, axis[a], &slope));
        if (r->harmonic) {
            TRY(derive(r, kappa, kappa->node, axis[a], &term));
            term = graph_binary(graph, OP_MULTIPLY, term, slope);
        } else {
            TRY(derive(r, r->exact, graph_binary(graph, OP_MULTIPLY, kappa->node, slope), axis[a],
                       &term));
        }
        f = graph_binary(graph, OP_SUBTRACT, f, term);
    }
    datum *made;
    TRY(compile_datum(r, f, "the source derived from the exact solution", &made));
    *source = &made->f;
    return OK;
}

static status settle_material(reader *r, int label)
{
    material *made = &r->p->material[label];
    const datum *const *chosen = r->chosen[label], *const *general = r->chosen[0];
    const datum *source = chosen[0] ? chosen[0] : general[0];
    const datum *kappa = chosen[1] ? chosen[1] : general[1] ? general[1] : r->one;
    const datum *reaction = chosen[2] ? chosen[2] : general[2] ? general[2] : r->zero;
    *made = (material){source ? &source->f : &r->zero->f, &kappa->f, &reaction->f};
    if (source || !r->exact)
        return OK;
    int first = label;
    TRY(key_map_intern(&r->derived, (map_key){{kappa->node, reaction->node}}, &first));
    made->source = r->p->material[first].source;
    return first == label ? derive_source(r, kappa, reaction, &made->source) : OK;
}

static status read_condition(reader *r, const setting *given, condition **made)
{
    const char *text = given->expression;
    datum *value;
    NEW(&r->p->memory, *made, 1);
    **made = (condition){given->id, NULL, 0, given->label ? 1 + (int)(given - r->o->setting) : 0};
    if (given->id == OPTION_ROBIN) {
        char *alpha;
        TRY(pool_print(&r->scratch, &alpha, "%.*s", (int)(robin_comma(text) - text), text));
        TRY(read_datum(r, alpha, given->origin, &value));
        if (!field_is_constant(&value->f) || value->f.constant < 0)
            return FAIL(BAD_INPUT,
                        "%s: ALPHA must be a constant that is not negative, but is '%.200s'",
                        given->origin, alpha);
        (*made)->alpha = value->f.constant;
        text = robin_comma(text) + 1;
    }
    TRY(read_datum(r, text, given->origin, &value));
    (*made)->value = &value->f;
    return OK;
}

/* A setting without a group goes to label 0, which the others fall back on. */
static status apply_setting(reader *r, const setting *given, bool *covered)
{
    datum *value = NULL;
    condition *boundary = NULL;
    TRY(given->id >= OPTION_DIRICHLET ? read_condition(r, given, &boundary)
                                      : read_datum(r, given->expression, given->origin, &value));
    CLEAR(covered, r->p->mesh.label_count);
    covered[0] = true;
    if (given->label)
        TRY(labels_in_group(&r->p->mesh, given, covered));
    for (int l = 0; l < r->p->mesh.label_count; l++) {
        if (covered[l] && boundary)
            r->p->condition[l] = boundary;
        else if (covered[l])
            r->chosen[l][given->id - OPTION_SOURCE] = value;
    }
    return OK;
}

static status settle_rest_of_boundary(reader *r)
{
    r->p->elsewhere = r->p->condition[0];
    r->p->condition[0] = NULL;
    if (r->p->elsewhere)
        return OK;
    const bool any = last_setting(r->o, OPTION_DIRICHLET) || last_setting(r->o, OPTION_NEUMANN) ||
                     last_setting(r->o, OPTION_ROBIN);
    condition *rest;
    NEW(&r->p->memory, rest, 1);
    *rest = (condition){r->exact || !any ? OPTION_DIRICHLET : OPTION_NEUMANN,
                        r->exact ? &r->exact->f : &r->zero->f, 0, 0};
    r->p->elsewhere = rest;
    return OK;
}

status problem_read_data(problem *p, const options *o, const audience *to)
{
    __attribute__((cleanup(release_reader))) reader r = {.p = p, .o = o};
    const macro_mesh *mesh = &p->mesh;
    bool *covered;
    NEW(&p->memory, p->material, mesh->label_count);
    NEW(&p->memory, p->condition, mesh->label_count);
    NEW(&r.scratch, r.chosen, mesh->label_count);
    NEW(&r.scratch, covered, mesh->label_count);
    TRY(bind_constants(&r));
    TRY(read_datum(&r, "0", "zero", &r.zero));
    TRY(read_datum(&r, "1", "one", &r.one));
    TRY(read_exact(&r));
    for (const setting *given = o->setting; given < o->setting + o->setting_count; given++)
        if (given->id >= OPTION_SOURCE && given->id <= OPTION_ROBIN)
            TRY(apply_setting(&r, given, covered));
    TRY(settle_rest_of_boundary(&r));
    for (int e = 0; e < mesh->element_count; e++) {
        const int label = mesh->element[e].label[whole_part(mesh->dim)];
        if (!p->material[label].source)
            TRY(settle_material(&r, label));
    }
    if (r.exact && o->norm == NORM_ENERGY && wants_true_error(o))
        TRY(derive_gradient(&r));
    return check_constants_are_used(&r, to);
}
