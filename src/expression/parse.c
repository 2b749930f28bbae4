/* Recursive descent over: comparison, sum, product, sign, power, atom. */
#include "src/expression/expression.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    expression_graph *graph;
    const char *text, *at;
    binding *names;
    int name_count, depth;
} parser;

/* An operation, or a formula in a, b and c. */
typedef struct {
    const char *name;
    opcode op;
    int arguments;
    const char *formula;
} function;

#define UNARY(name, ...) {#name, OP_##name, 1, NULL},
#define BINARY(name, ...) {#name, OP_##name, 2, NULL},
static const function FUNCTIONS[] = {UNARY_FUNCTIONS(UNARY)
                                         BINARY_FUNCTIONS(BINARY){"abs", OP_fabs, 1, NULL},
                                     {"min", OP_fmin, 2, NULL},
                                     {"max", OP_fmax, 2, NULL},
                                     {"if", OP_IF, 3, NULL},
                                     {"fma", OP_CONSTANT, 3, "a*b+c"},
                                     {"ldexp", OP_CONSTANT, 2, "a*2^trunc(b)"},
                                     {"exp10", OP_CONSTANT, 1, "10^a"}};

static const char *const BUILT_IN[] = {"x", "y", "z", "pi"};

static status fault(const parser *p, const char *at, const char *what)
{
    enum { CONTEXT = 60 };
    const char *from = at - p->text > CONTEXT ? at - CONTEXT : p->text;
    char shown[2 * CONTEXT + 1];
    while ((*from & 0xc0) == 0x80 && from < at)
        from++;
    snprintf(shown, sizeof shown, "%s", from);
    int column = 0;
    for (int i = 0; shown[i]; i++) {
        column += i < at - from && (shown[i] & 0xc0) != 0x80;
        if (iscntrl((unsigned char)shown[i]))
            shown[i] = ' ';
    }
    return FAIL(BAD_INPUT, "%s\n    %s\n    %*s^", what, shown, column, "");
}

static bool take(parser *p, const char *token)
{
    while (isspace((unsigned char)*p->at))
        p->at++;
    const bool found = strncmp(p->at, token, strlen(token)) == 0;
    p->at += found ? strlen(token) : 0;
    return found;
}

static status unexpected(const parser *p, const char *wanted)
{
    const bool decimal_comma = *p->at == ',' && p->at > p->text &&
                               isdigit((unsigned char)p->at[-1]) &&
                               isdigit((unsigned char)p->at[1]);
    return fault(p, p->at, decimal_comma ? "a decimal comma; write a point" : wanted);
}

static size_t name_length(const char *text)
{
    size_t length = 0;
    while (isalpha((unsigned char)text[length]) || text[length] == '_' ||
           (length && isdigit((unsigned char)text[length])))
        length++;
    return length;
}

static bool is_named(const char *name, const char *text, size_t length)
{
    return strlen(name) == length && strncmp(name, text, length) == 0;
}

bool is_free_name(const char *name)
{
    for (int i = 0; i < LENGTH(BUILT_IN); i++)
        if (strcmp(name, BUILT_IN[i]) == 0)
            return false;
    return *name && name_length(name) == strlen(name);
}

static status parse_comparison(parser *p, int *node);

static status parse_call(parser *p, const char *name, size_t length, int *node)
{
    const function *f = FUNCTIONS;
    while (f < FUNCTIONS + LENGTH(FUNCTIONS) && !is_named(f->name, name, length))
        f++;
    char text[128];
    snprintf(text, sizeof text, "no function is called '%.*s'", (int)LESSER(length, 60), name);
    if (f == FUNCTIONS + LENGTH(FUNCTIONS))
        return fault(p, name, text);
    binding argument[3] = {{.name = "a"}, {.name = "b"}, {.name = "c"}};
    for (int i = 0; i < f->arguments; i++) {
        TRY(parse_comparison(p, &argument[i].node));
        const char *closing = i + 1 < f->arguments ? "," : ")";
        snprintf(text, sizeof text, "expected '%s': %s takes %d argument%s", closing, f->name,
                 f->arguments, f->arguments > 1 ? "s" : "");
        if (!take(p, closing))
            return unexpected(p, text);
    }
    if (f->formula)
        return parse_expression(p->graph, f->formula, argument, 3, node);
    *node = graph_apply(p->graph, f->op, argument[0].node, argument[1].node, argument[2].node);
    return OK;
}

static status parse_name(parser *p, int *node)
{
    const char *name = p->at;
    const size_t length = name_length(name);
    p->at += length;
    if (take(p, "("))
        return parse_call(p, name, length, node);
    for (int i = 0; i < LENGTH(BUILT_IN); i++) {
        if (is_named(BUILT_IN[i], name, length)) {
            *node = i == 3 ? graph_constant(p->graph, M_PI)
                           : graph_apply(p->graph, (opcode)(OP_X + i), 0, 0, 0);
            return OK;
        }
    }
    *node = -1;
    for (binding *known = p->names; known && known < p->names + p->name_count; known++) {
        if (is_named(known->name, name, length)) {
            known->used = true;
            *node = known->node;
        }
    }
    char text[160];
    snprintf(text, sizeof text, "'%.*s' is not x, y, z, pi or a constant from --param",
             (int)LESSER(length, 60), name);
    return *node < 0 ? fault(p, name, text) : OK;
}

static status parse_atom(parser *p, int *node)
{
    if (take(p, "(")) {
        TRY(parse_comparison(p, node));
        return take(p, ")") ? OK : unexpected(p, "expected ')'");
    }
    if (name_length(p->at))
        return parse_name(p, node);
    if (!isdigit((unsigned char)p->at[*p->at == '.']))
        return fault(p, p->at, "expected a number, a name or '('");
    char *end;
    const double value = strtod(p->at, &end);
    if (!isfinite(value))
        return fault(p, p->at, "the number is too large");
    p->at = end;
    *node = graph_constant(p->graph, value);
    return OK;
}

/* A sign binds less tightly than the power that follows it, and powers group to the right. */
static status parse_signed(parser *p, int *node)
{
    if (++p->depth > MAX_NESTING)
        return fault(p, p->at, "nested deeper than the limit of 200");
    const bool negative = take(p, "-");
    if (negative || take(p, "+")) {
        TRY(parse_signed(p, node));
        *node =
            graph_binary(p->graph, OP_MULTIPLY, graph_constant(p->graph, negative ? -1 : 1), *node);
    } else {
        TRY(parse_atom(p, node));
        if (take(p, "^")) {
            int exponent;
            TRY(parse_signed(p, &exponent));
            *node = graph_binary(p->graph, OP_pow, *node, exponent);
        }
    }
    p->depth--;
    return OK;
}

static status parse_chain(parser *p, bool sum, int *node)
{
    TRY(sum ? parse_chain(p, false, node) : parse_signed(p, node));
    for (;;) {
        const bool inverse = take(p, sum ? "-" : "/");
        if (!inverse && !take(p, sum ? "+" : "*"))
            return OK;
        int right;
        TRY(sum ? parse_chain(p, false, &right) : parse_signed(p, &right));
        *node = graph_binary(
            p->graph, sum ? (inverse ? OP_SUBTRACT : OP_ADD) : (inverse ? OP_DIVIDE : OP_MULTIPLY),
            *node, right);
    }
}

static status parse_comparison(parser *p, int *node)
{
    static const struct {
        const char *token;
        opcode op;
        bool swapped, negated;
    } kinds[] = {{"<=", OP_AT_MOST, false, false}, {">=", OP_AT_MOST, true, false},
                 {"<", OP_LESS, false, false},     {">", OP_LESS, true, false},
                 {"==", OP_EQUAL, false, false},   {"!=", OP_EQUAL, false, true}};
    TRY(parse_chain(p, true, node));
    for (int k = 0; k < LENGTH(kinds); k++) {
        if (!take(p, kinds[k].token))
            continue;
        int right;
        TRY(parse_chain(p, true, &right));
        *node = kinds[k].swapped ? graph_binary(p->graph, kinds[k].op, right, *node)
                                 : graph_binary(p->graph, kinds[k].op, *node, right);
        if (kinds[k].negated)
            *node = graph_binary(p->graph, OP_SUBTRACT, graph_constant(p->graph, 1), *node);
        return *p->at && strchr("<>=!", *p->at)
                   ? fault(p, p->at, "comparisons do not chain; write (a<b)*(b<c)")
                   : OK;
    }
    return OK;
}

status parse_expression(expression_graph *graph, const char *text, binding *names, int name_count,
                        int *root)
{
    if (strlen(text) > MAX_EXPRESSION_LENGTH)
        return FAIL(BAD_INPUT, "longer than the limit of %d characters", MAX_EXPRESSION_LENGTH);
    parser p = {graph, text, text, names, name_count, 0};
    TRY(parse_comparison(&p, root));
    return *p.at ? unexpected(&p, "expected an operator or the end") : graph->outcome;
}
