#include "src/expression/expression.h"

#include <stdlib.h>
#include <string.h>

enum { LARGEST_UNROLLED_POWER = 16 };

void graph_release(expression_graph *graph)
{
    key_map_release(&graph->known);
    key_map_release(&graph->tables);
    pool_release(&graph->memory);
    *graph = (expression_graph){0};
}

static status store_node(expression_graph *graph, expression_node node, int *index)
{
    map_key key = {{(int)node.op, node.operand[0], node.operand[1], node.operand[2]}};
    if (node.op == OP_CONSTANT)
        memcpy(key.word + 1, &node.constant, sizeof node.constant);
    if (node.op == OP_LOOKUP) {
        map_key address = {0};
        memcpy(address.word, &(uintptr_t){(uintptr_t)node.table}, sizeof(uintptr_t));
        key.word[0] = (int)graph->tables.count;
        TRY(key_map_intern(&graph->tables, address, &key.word[0]));
        key.word[0] = -1 - key.word[0];
    }
    if (graph->count == MAX_EXPRESSION_NODES)
        return FAIL(BAD_INPUT,
                    "the expressions and their derivatives exceed the limit of %d operations",
                    MAX_EXPRESSION_NODES);
    GROW(&graph->memory, graph->node, graph->count);
    *index = graph->count;
    TRY(key_map_intern(&graph->known, key, index));
    if (*index == graph->count)
        graph->node[graph->count++] = node;
    return OK;
}

static int intern(expression_graph *graph, expression_node node)
{
    int index = 0;
    if (graph->outcome == OK)
        graph->outcome = store_node(graph, node, &index);
    return graph->outcome == OK ? index : 0;
}

int graph_constant(expression_graph *graph, double value)
{
    return intern(graph, (expression_node){.op = OP_CONSTANT, .constant = value});
}

/* NaN unless the node is a constant. */
static double value_of(const expression_graph *graph, int node)
{
    return graph->node[node].op == OP_CONSTANT ? graph->node[node].constant : NAN;
}

static int whole_power(expression_graph *graph, int base, int exponent)
{
    int power = graph_constant(graph, 1);
    for (int left = abs(exponent); left; left /= 2) {
        if (left % 2)
            power = graph_binary(graph, OP_MULTIPLY, power, base);
        if (left > 1)
            base = graph_binary(graph, OP_MULTIPLY, base, base);
    }
    return exponent < 0 ? graph_binary(graph, OP_DIVIDE, graph_constant(graph, 1), power) : power;
}

/* Returns -1 where no rule applies. A commutative operation has its constant first. */
static int simplified(expression_graph *graph, opcode op, int a, int b, int c)
{
    const double first = value_of(graph, a), second = value_of(graph, b);
    const expression_node inner = graph->node[b];
    switch (op) {
    case OP_ADD:
        return first == 0 ? b : -1;
    case OP_SUBTRACT:
        if (!isnan(second))
            return graph_binary(graph, OP_ADD, graph_constant(graph, -second), a);
        return first == 0 ? graph_binary(graph, OP_MULTIPLY, graph_constant(graph, -1), b) : -1;
    case OP_MULTIPLY:
        if (inner.op == OP_MULTIPLY && isnormal(first * value_of(graph, inner.operand[0])))
            return graph_binary(graph, OP_MULTIPLY, graph_binary(graph, op, a, inner.operand[0]),
                                inner.operand[1]);
        /* Constant factors move outward, where they meet and merge. */
        for (int side = 0; side < 2 && isnan(first); side++) {
            const expression_node scaled = graph->node[side ? a : b];
            if (scaled.op == OP_MULTIPLY && !isnan(value_of(graph, scaled.operand[0])))
                return graph_binary(graph, op, scaled.operand[0],
                                    graph_binary(graph, op, scaled.operand[1], side ? b : a));
        }
        return first == 0 ? a : first == 1 ? b : -1;
    case OP_DIVIDE:
        return first == 0 || second == 1 ? a : -1;
    case OP_pow:
        if (second == rint(second) && fabs(second) <= LARGEST_UNROLLED_POWER)
            return whole_power(graph, a, (int)second);
        return second == 0.5 ? graph_apply(graph, OP_sqrt, a, 0, 0) : -1;
    case OP_IF:
        return b == c ? b : isnan(first) ? -1 : first != 0 ? b : c;
    default:
        return -1;
    }
}

int graph_apply(expression_graph *graph, opcode op, int a, int b, int c)
{
    const int count = operand_count(op);
    if (graph->outcome != OK || count == 0)
        return intern(graph, (expression_node){.op = op});
    expression_node node = {op, {a, count > 1 ? b : 0, count > 2 ? c : 0}, 0};
    if ((op == OP_ADD || op == OP_MULTIPLY) && graph->node[a].op != OP_CONSTANT &&
        (graph->node[b].op == OP_CONSTANT || b < a))
        node = (expression_node){op, {b, a}, 0};
    double value[3] = {0};
    bool constant = true;
    for (int i = 0; i < count; i++) {
        constant &= graph->node[node.operand[i]].op == OP_CONSTANT;
        value[i] = value_of(graph, node.operand[i]);
    }
    if (constant)
        return graph_constant(graph, scalar_operation(op, 0, value));
    const int shorter = simplified(graph, op, node.operand[0], node.operand[1], node.operand[2]);
    return shorter >= 0 ? shorter : intern(graph, node);
}

int graph_lookup(expression_graph *graph, lookup_table *table, const int *argument)
{
    expression_node node = {OP_LOOKUP, .table = table};
    double value[3];
    bool constant = true;
    for (int i = 0; i < 3 && graph->outcome == OK; i++) {
        node.operand[i] = argument[i < table->arguments ? i : 0];
        constant &= graph->node[node.operand[i]].op == OP_CONSTANT;
        value[i] = value_of(graph, node.operand[i]);
    }
    return constant && graph->outcome == OK ? graph_constant(graph, lookup_value(table, value))
                                            : intern(graph, node);
}

status graph_walk(const expression_graph *graph, int root, pool *memory, int **order, int *count)
{
    TRY(graph->outcome);
    int *stack, *visits, depth = 0;
    NEW(memory, *order, root + 1);
    NEW(memory, stack, root + 1);
    NEW(memory, visits, root + 1);
    *count = 0;
    for (stack[depth++] = root; depth;) {
        const int top = stack[depth - 1], next = visits[top]++;
        if (next == operand_count(graph->node[top].op))
            (*order)[(*count)++] = stack[--depth];
        else if (!visits[graph->node[top].operand[next]])
            stack[depth++] = graph->node[top].operand[next];
    }
    return OK;
}
