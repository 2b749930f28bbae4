/* Exact differentiation, by the chain rule from the operands up. */
#include "src/expression/expression.h"

#define UNARY(op, by_a) [OP_##op] = {#op, {by_a}},
#define BINARY(op, by_a, by_b) [OP_##op] = {#op, {by_a, by_b}},

/* Each operation's partial derivatives, in its operands a and b. */
static const struct {
    const char *name, *by[2];
} RULES[OP_IF] = {
    [OP_ADD] = {"+", {"1", "1"}},      [OP_SUBTRACT] = {"-", {"1", "-1"}},
    [OP_MULTIPLY] = {"*", {"b", "a"}}, [OP_DIVIDE] = {"/", {"1/b", "-(a/b)/b"}},
    [OP_LESS] = {"<", {"0", "0"}},     [OP_AT_MOST] = {"<=", {"0", "0"}},
    [OP_EQUAL] = {"==", {"0", "0"}},   UNARY_FUNCTIONS(UNARY) BINARY_FUNCTIONS(BINARY)};

static status chain_rule(expression_graph *graph, expression_node node, const int *derivative,
                         int *sum)
{
    binding operands[] = {{"a", node.operand[0], false}, {"b", node.operand[1], false}};
    *sum = graph_constant(graph, 0);
    for (int i = 0; i < LESSER(operand_count(node.op), 2); i++) {
        const int inner = derivative[node.operand[i]];
        TRY(graph->outcome);
        if (graph->node[inner].op == OP_CONSTANT && graph->node[inner].constant == 0)
            continue;
        if (!RULES[node.op].by[i])
            return FAIL(BAD_INPUT, "the derivative of %s is not known", RULES[node.op].name);
        int outer;
        TRY(parse_expression(graph, RULES[node.op].by[i], operands, 2, &outer));
        *sum = graph_binary(graph, OP_ADD, *sum, graph_binary(graph, OP_MULTIPLY, outer, inner));
    }
    return OK;
}

static status chain_rule_of_table(expression_graph *graph, expression_node node,
                                  const int *derivative, int *sum)
{
    *sum = graph_constant(graph, 0);
    for (int a = 0; a < node.table->arguments; a++) {
        lookup_table *slope;
        TRY(lookup_slope(node.table, a, &slope));
        if (slope)
            *sum = graph_binary(graph, OP_ADD, *sum,
                                graph_binary(graph, OP_MULTIPLY,
                                             graph_lookup(graph, slope, node.operand),
                                             derivative[node.operand[a]]));
    }
    return OK;
}

status differentiate(expression_graph *graph, int root, point direction, int *derivative)
{
    SCOPED_POOL(scratch);
    int *order, count, *known;
    TRY(graph_walk(graph, root, &scratch, &order, &count));
    NEW(&scratch, known, root + 1);
    for (int i = 0; i < count; i++) {
        const expression_node node = graph->node[order[i]];
        if (operand_count(node.op) == 0)
            known[order[i]] =
                graph_constant(graph, node.op == OP_CONSTANT ? 0 : direction.x[node.op - OP_X]);
        else if (node.op == OP_IF)
            known[order[i]] = graph_apply(graph, OP_IF, node.operand[0], known[node.operand[1]],
                                          known[node.operand[2]]);
        else if (node.op == OP_LOOKUP)
            TRY(chain_rule_of_table(graph, node, known, &known[order[i]]));
        else
            TRY(chain_rule(graph, node, known, &known[order[i]]));
    }
    *derivative = known[root];
    return graph->outcome;
}
