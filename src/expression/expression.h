/* Expressions in x, y and z: read from text, differentiated exactly, and compiled to programs. */
#ifndef KLMG_EXPRESSION_H
#define KLMG_EXPRESSION_H

#include "base/key_map.h"
#include "codelets/cpu/data/field.h"
#include "codelets/lookup.h"

enum { MAX_EXPRESSION_LENGTH = 100000, MAX_NESTING = 200, MAX_EXPRESSION_NODES = 200000 };

typedef struct {
    opcode op;
    int operand[3];
    double constant;
    lookup_table *table;
} expression_node;

/* An expression is the number of a node. Equal ones are stored once, after their operands. All zero
 * is an empty graph. After a failure every function gives node 0, until compiling reports it. */
typedef struct {
    pool memory;
    key_map known;
    status outcome;
    int count;
    expression_node *node;
    key_map tables; /* numbers those that its nodes use */
} expression_graph;

void graph_release(expression_graph *graph);
#define SCOPED_GRAPH(name) SCOPED(graph_release) expression_graph name = {0}

int graph_constant(expression_graph *graph, double value);
/* Simplifies as it builds. Operands that the operation does not take are ignored. */
int graph_apply(expression_graph *graph, opcode op, int a, int b, int c);

/* With as many arguments as the table takes. */
int graph_lookup(expression_graph *graph, lookup_table *table, const int *argument);

static inline int graph_binary(expression_graph *graph, opcode op, int a, int b)
{
    return graph_apply(graph, op, a, b, 0);
}

/* The nodes that `root` is made of, operands first, ending with the root. */
status graph_walk(const expression_graph *graph, int root, pool *memory, int **order, int *count);

typedef struct {
    const char *name;
    int node;
    bool used;
    lookup_table *table; /* if it names one, and not the node */
} binding;

/* A failure's message shows the text with a caret under the fault. */
status parse_expression(expression_graph *graph, const char *text, binding *names, int name_count,
                        int *root);
/* Whether an expression could refer to a constant of this name. */
bool is_free_name(const char *name);
bool is_function_name(const char *name);

/* The derivative along a direction. */
status differentiate(expression_graph *graph, int root, point direction, int *derivative);

/* Sets everything in `field` but its name. */
status compile_expression(const expression_graph *graph, int root, pool *memory,
                          scalar_field *field);

#endif
