/* Turns an expression into a program, with as few registers as its order of evaluation allows. */
#include "src/expression/expression.h"

typedef struct {
    const expression_graph *graph;  /* a copy, with operations fused */
    int *uses_left, *home_plus_one; /* by node */
    bool busy[MAX_REGISTERS];
    program code;
} expression_compiler;

static bool is_constant(const expression_compiler *compiler, int node)
{
    return compiler->graph->node[node].op == OP_CONSTANT;
}

static status emit(expression_compiler *compiler, instruction step, int *target)
{
    for (step.target = 3; step.target < MAX_REGISTERS && compiler->busy[step.target];)
        step.target++;
    if (step.target == MAX_REGISTERS)
        return FAIL(BAD_INPUT, "it needs more than the limit of %d intermediate values at once",
                    MAX_REGISTERS - 3);
    compiler->busy[ *target = step.target] = true;
    compiler->code.code[compiler->code.length++] = step;
    return OK;
}

/* A constant is loaded afresh for each use, and a variable has its own register. */
static status fetch(expression_compiler *compiler, int index, int *home)
{
    const expression_node *node = &compiler->graph->node[index];
    if (node->op == OP_CONSTANT)
        return emit(compiler, (instruction){.op = OP_CONSTANT, .constant = node->constant}, home);
    *home = operand_count(node->op) ? compiler->home_plus_one[index] - 1 : (int)(node->op - OP_X);
    return OK;
}

static status compile_node(expression_compiler *compiler, int index)
{
    const expression_node node = compiler->graph->node[index];
    instruction step = {.op = node.op, .constant = node.constant, .table = node.table};
    for (int i = 0; i < operand_count(node.op); i++)
        TRY(fetch(compiler, node.operand[i], &step.operand[i]));
    for (int i = 0; i < operand_count(node.op); i++)
        if (--compiler->uses_left[node.operand[i]] == 0 || is_constant(compiler, node.operand[i]))
            compiler->busy[step.operand[i]] = false;
    TRY(emit(compiler, step, &compiler->home_plus_one[index]));
    compiler->home_plus_one[index]++;
    return OK;
}

/* A product that nothing else uses can go into the instruction that uses it. */
static bool can_absorb(const expression_compiler *compiler, int index)
{
    const opcode op = compiler->graph->node[index].op;
    return compiler->uses_left[index] == 1 && (op == OP_SCALE || op == OP_SCALED_PRODUCT);
}

/* Each instruction costs a pass over the batch, so fewer and fatter ones are faster. */
static expression_node fused(const expression_compiler *compiler, expression_node node)
{
    const expression_node *nodes = compiler->graph->node, first = nodes[node.operand[0]],
                          second = nodes[node.operand[1]];
    if (node.op == OP_MULTIPLY && first.op != OP_CONSTANT)
        return (expression_node){OP_SCALED_PRODUCT, {node.operand[0], node.operand[1]}, 1};
    if (node.op == OP_MULTIPLY && can_absorb(compiler, node.operand[1]) && second.constant == 1)
        return (expression_node){second.op, {second.operand[0], second.operand[1]}, first.constant};
    if ((node.op == OP_MULTIPLY || node.op == OP_ADD) && first.op == OP_CONSTANT)
        return (expression_node){
            node.op == OP_ADD ? OP_SHIFT : OP_SCALE, {node.operand[1]}, first.constant};
    for (int side = 1;
         side >= (node.op == OP_SUBTRACT) && (node.op == OP_ADD || node.op == OP_SUBTRACT);
         side--) {
        const expression_node product = nodes[node.operand[side]];
        const double factor = node.op == OP_ADD ? product.constant : -product.constant;
        const int rest = node.operand[1 - side];
        if (can_absorb(compiler, node.operand[side]))
            return product.op == OP_SCALE
                       ? (expression_node){OP_SCALED_SUM, {product.operand[0], rest}, factor}
                       : (expression_node){OP_PRODUCT_SUM,
                                           {product.operand[0], product.operand[1], rest},
                                           factor};
    }
    return node;
}

static status count_uses(expression_compiler *compiler, int root, pool *memory, int **order,
                         int *count)
{
    TRY(graph_walk(compiler->graph, root, memory, order, count));
    NEW(memory, compiler->uses_left, root + 1);
    for (int i = 0; i < *count; i++)
        for (int o = 0; o < operand_count(compiler->graph->node[(*order)[i]].op); o++)
            compiler->uses_left[compiler->graph->node[(*order)[i]].operand[o]]++;
    return OK;
}

static void classify(const expression_compiler *compiler, const expression_node *node,
                     scalar_field *field)
{
    static const opcode smooth[] = {OP_ADD,  OP_SUBTRACT, OP_MULTIPLY, OP_sin,  OP_cos, OP_exp,
                                    OP_sinh, OP_cosh,     OP_tanh,     OP_atan, OP_erf, OP_erfc};
    static const opcode jumping[] = {OP_LESS,  OP_AT_MOST,   OP_floor,   OP_ceil,
                                     OP_round, OP_trunc,     OP_rint,    OP_nearbyint,
                                     OP_fmod,  OP_remainder, OP_copysign};
    bool keeps_smooth = operand_count(node->op) == 0 ||
                        (node->op == OP_DIVIDE && is_constant(compiler, node->operand[1]));
    for (int i = 0; i < LENGTH(smooth); i++)
        keeps_smooth |= node->op == smooth[i];
    for (int i = 0; i < LENGTH(jumping); i++)
        field->jumps |= node->op == jumping[i];
    for (int a = 0; a < 3 && node->op == OP_LOOKUP; a++)
        field->jumps |= node->table->axis[a].is_stepped;
    field->kinks |= node->op == OP_LOOKUP;
    field->smooth &= keeps_smooth;
}

status compile_expression(const expression_graph *graph, int root, pool *memory,
                          scalar_field *field)
{
    SCOPED_POOL(scratch);
    expression_compiler compiler = {.graph = graph};
    int *order, count;
    TRY(count_uses(&compiler, root, &scratch, &order, &count));
    *field =
        (scalar_field){.name = field->name, .constant = graph->node[root].constant, .smooth = true};
    if (is_constant(&compiler, root))
        return isfinite(field->constant) ? OK : FAIL(BAD_INPUT, "its value is not finite");
    expression_graph copy = {0};
    NEW(&scratch, copy.node, root + 1);
    NEW(&scratch, compiler.home_plus_one, root + 1);
    NEW(memory, compiler.code.code, 3 * count);
    COPY(copy.node, graph->node, root + 1);
    compiler.graph = &copy;
    for (int i = 0; i < count; i++) {
        classify(&compiler, &graph->node[order[i]], field);
        copy.node[order[i]] = fused(&compiler, graph->node[order[i]]);
    }
    TRY(count_uses(&compiler, root, &scratch, &order, &count));
    for (int i = 0; i < count; i++)
        if (operand_count(graph->node[order[i]].op))
            TRY(compile_node(&compiler, order[i]));
    if (compiler.code.length == 0)
        compiler.code.code[compiler.code.length++] =
            (instruction){OP_SCALE, 3, {(int)(graph->node[root].op - OP_X)}, 1};
    field->code = compiler.code;
    return OK;
}
