/* A known solution, and the source and the gradient that follow from it. */
#include "src/problem/reader.h"

#define WAVE(t) "(1-cos(exp(alpha*(" t "-1))*omega*" t "))"
static const char *const WAVES[] = {WAVE("x") "*" WAVE("y"), WAVE("x") "*" WAVE("y") "*" WAVE("z")};
/* The angle is measured so that its jump lies in the notch. */
static const char LSHAPE[] = "cbrt(x^2+y^2)*sin(pi/2+2/3*atan2(-x-y,y-x))";

status read_exact(data_reader *reader)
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
    reader->harmonic = !given && model == PROBLEM_LSHAPE && !reader->options->axisymmetric &&
                       !last_setting(reader->options, OPTION_ANISOTROPY);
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

status derive_slope(data_reader *reader, const anisotropy *tensor, const scalar_field **slope)
{
    expression_graph *graph = &reader->graph;
    const point *axis = reader->axis;
    scalar_field *fields;
    int component[3], along;
    component[0] = component[1] = component[2] = reader->zero->node;
    for (int a = 0; a < reader->problem->mesh.dim; a++) {
        const point share = energy_components(tensor, axis[a]);
        TRY(derive(reader, reader->exact, reader->exact->node, axis[a], &along));
        for (int c = 0; c < 3; c++)
            component[c] = graph_binary(
                graph, OP_ADD, component[c],
                graph_binary(graph, OP_MULTIPLY, graph_constant(graph, share.x[c]), along));
    }
    NEW(&reader->problem->memory, fields, 3);
    for (int c = 0; c < 3; c++) {
        datum *made;
        TRY(compile_datum(reader, component[c], "the gradient of the exact solution", &made));
        fields[c] = made->field;
    }
    *slope = fields;
    return OK;
}

/* f = c u - div(kappa tensor grad u). About an axis, the divergence gains the radial flow over x.
 */
status derive_source(data_reader *reader, const datum *kappa, const datum *reaction,
                     const anisotropy *tensor, const scalar_field **source)
{
    expression_graph *graph = &reader->graph;
    if (kappa->node < 0 || reaction->node < 0 || reader->exact->node < 0)
        return FAIL(BAD_INPUT, "f cannot be derived from a callback; set the source");
    const point *axis = reader->axis;
    int f = graph_binary(graph, OP_MULTIPLY, reaction->node, reader->exact->node), slope, term;
    for (int a = 0; a < reader->problem->mesh.dim; a++) {
        TRY(derive(reader, reader->exact, reader->exact->node, tensor_times(tensor, axis[a]),
                   &slope));
        if (reader->harmonic) {
            TRY(derive(reader, kappa, kappa->node, axis[a], &term));
            f = graph_binary(graph, OP_SUBTRACT, f, graph_binary(graph, OP_MULTIPLY, term, slope));
            continue;
        }
        const int flow = graph_binary(graph, OP_MULTIPLY, kappa->node, slope);
        TRY(derive(reader, reader->exact, flow, axis[a], &term));
        f = graph_binary(graph, OP_SUBTRACT, f, term);
        if (a == 0 && reader->problem->mesh.revolved)
            f = graph_binary(graph, OP_SUBTRACT, f,
                             graph_binary(graph, OP_DIVIDE, flow, graph_binary(graph, OP_X, 0, 0)));
    }
    datum *made;
    TRY(compile_datum(reader, f, "the source derived from the exact solution", &made));
    *source = &made->field;
    return OK;
}
