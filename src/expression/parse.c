/* Recursive descent over: or, and, comparison, sum, product, sign, power, atom. */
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
} expression_parser;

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
                                     {"ln", OP_log, 1, NULL},
                                     {"arcsin", OP_asin, 1, NULL},
                                     {"arccos", OP_acos, 1, NULL},
                                     {"arctan", OP_atan, 1, NULL},
                                     {"arctan2", OP_atan2, 2, NULL},
                                     {"sign", OP_CONSTANT, 1, "(a>0)-(a<0)"},
                                     {"min", OP_fmin, 2, NULL},
                                     {"max", OP_fmax, 2, NULL},
                                     {"if", OP_IF, 3, NULL},
                                     {"fma", OP_CONSTANT, 3, "a*b+c"},
                                     {"ldexp", OP_CONSTANT, 2, "a*2^trunc(b)"},
                                     {"exp10", OP_CONSTANT, 1, "10^a"}};

/* As other languages write a token, and as word processors do. */
static const struct {
    const char *token, *text;
} SYNONYMS[] = {{"^", "**"},      {"-", "\u2212"},  {"-", "\u2013"}, {"*", "\u00d7"},
                {"*", "\u00b7"},  {"*", "\u22c5"},  {"/", "\u00f7"}, {"<=", "\u2264"},
                {">=", "\u2265"}, {"!=", "\u2260"}, {"!=", "~="}};

/* What stands where an operator should, and the spelling that works. */
static const char *const HINTS[][2] = {
    {"?", "there is no a?b:c; write if(a,b,c)"},
    {"%", "there is no a%b; write fmod(a,b)"},
    {"=", "to compare, write =="},
    {"&", "for and, write &&"},
    {"and", "for and, write &&"},
    {"|", "for or, write ||; for a magnitude, abs(a)"},
    {"or", "for or, write ||"},
    {"if", "write if(condition,a,b)"},
    {"[", "write round brackets"},
    {"{", "write round brackets"},
    {".", "write the function or operator alone, without a prefix or a dot"}};

static const char *const BUILT_IN[] = {"x", "y", "z", "pi"};

static status fault(const expression_parser *parser, const char *at, const char *what)
{
    enum { CONTEXT = 60 };
    const char *from = at - parser->text > CONTEXT ? at - CONTEXT : parser->text;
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

static bool take_text(expression_parser *parser, const char *text)
{
    const bool found = strncmp(parser->at, text, strlen(text)) == 0;
    parser->at += found ? strlen(text) : 0;
    return found;
}

static bool take(expression_parser *parser, const char *token)
{
    while (isspace((unsigned char)*parser->at))
        parser->at++;
    if (take_text(parser, token))
        return true;
    for (int s = 0; s < LENGTH(SYNONYMS); s++)
        if (strcmp(SYNONYMS[s].token, token) == 0 && take_text(parser, SYNONYMS[s].text))
            return true;
    return false;
}

static bool is_decimal_comma(const expression_parser *parser)
{
    return *parser->at == ',' && parser->at > parser->text &&
           isdigit((unsigned char)parser->at[-1]) && isdigit((unsigned char)parser->at[1]);
}

static status unexpected(const expression_parser *parser, const char *wanted)
{
    for (int h = 0;
         h < LENGTH(HINTS) && !(*parser->at == '.' && isdigit((unsigned char)parser->at[1])); h++)
        if (strncmp(parser->at, HINTS[h][0], strlen(HINTS[h][0])) == 0)
            return fault(parser, parser->at, HINTS[h][1]);
    return fault(parser, parser->at,
                 is_decimal_comma(parser) ? "a decimal comma; write a point" : wanted);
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

static bool is_named_in_any_case(const char *name, const char *text, size_t length)
{
    return strlen(name) == length && strncasecmp(name, text, length) == 0;
}

static const function *find_function(const char *name, size_t length)
{
    for (int f = 0; f < LENGTH(FUNCTIONS); f++)
        if (is_named_in_any_case(FUNCTIONS[f].name, name, length))
            return &FUNCTIONS[f];
    return NULL;
}

bool is_function_name(const char *name)
{
    return find_function(name, strlen(name)) != NULL;
}

/* The last of that name, among the tables or among the constants. */
static const binding *find_binding(expression_parser *parser, const char *name, size_t length,
                                   bool is_table)
{
    const binding *found = NULL;
    for (int n = 0; n < parser->name_count; n++) {
        binding *known = &parser->names[n];
        if ((known->table != NULL) == is_table && is_named(known->name, name, length)) {
            known->used = true;
            found = known;
        }
    }
    return found;
}

static status parse_or(expression_parser *parser, int *node);

/* The arguments of min or max after the first. With three, "0,5" may be a slip for 0.5. */
static status parse_extreme(expression_parser *parser, opcode op, int *node)
{
    const char *doubtful = NULL;
    int count = 1;
    for (int next;; count++) {
        doubtful = is_decimal_comma(parser) ? parser->at : doubtful;
        if (!take(parser, ","))
            break;
        TRY(parse_or(parser, &next));
        *node = graph_binary(parser->graph, op, *node, next);
    }
    if (count > 2 && doubtful)
        return fault(parser, doubtful,
                     "this may be a decimal comma; write a point, or else a space after each "
                     "comma, as in min(1, 2, 3) or min(1,min(2,3))");
    return count > 1 && take(parser, ")")
               ? OK
               : unexpected(parser, count > 1 ? "expected ')'"
                                              : "expected ',': it takes two arguments or more");
}

static status parse_call(expression_parser *parser, const char *name, size_t length, int *node)
{
    const binding *table = find_binding(parser, name, length, true);
    const function of_table = {table ? table->name : NULL, OP_LOOKUP,
                               table ? table->table->arguments : 0},
                   *known = table ? &of_table : find_function(name, length);
    char text[128];
    snprintf(text, sizeof text, "no function is called '%.*s'", (int)LESSER(length, 60), name);
    if (!known)
        return fault(parser, name, text);
    binding argument[3] = {{.name = "a"}, {.name = "b"}, {.name = "c"}};
    for (int i = 0; i < known->arguments; i++) {
        TRY(parse_or(parser, &argument[i].node));
        if (known->op == OP_fmin || known->op == OP_fmax) {
            *node = argument[0].node;
            return parse_extreme(parser, known->op, node);
        }
        const char *closing = i + 1 < known->arguments ? "," : ")";
        snprintf(text, sizeof text, "expected '%s': %.60s takes %d argument%s", closing,
                 known->name, known->arguments, known->arguments > 1 ? "s" : "");
        if (!take(parser, closing))
            return unexpected(parser, text);
    }
    if (known->formula)
        return parse_expression(parser->graph, known->formula, argument, 3, node);
    const int operand[3] = {argument[0].node, argument[1].node, argument[2].node};
    *node = table ? graph_lookup(parser->graph, table->table, operand)
                  : graph_apply(parser->graph, known->op, operand[0], operand[1], operand[2]);
    return OK;
}

static status parse_name(expression_parser *parser, int *node)
{
    const char *name = parser->at;
    const size_t length = name_length(name);
    parser->at += length;
    if (take(parser, "("))
        return parse_call(parser, name, length, node);
    for (int i = 0; i < LENGTH(BUILT_IN); i++) {
        if (is_named(BUILT_IN[i], name, length)) {
            *node = i == 3 ? graph_constant(parser->graph, M_PI)
                           : graph_apply(parser->graph, (opcode)(OP_X + i), 0, 0, 0);
            return OK;
        }
    }
    const binding *known = find_binding(parser, name, length, false);
    *node = known ? known->node : -1;
    if (!known && find_binding(parser, name, length, true))
        return fault(parser, parser->at, "a table is a function; give its arguments, as in (x)");
    /* After the constants, which may have this name. */
    if (*node < 0 && is_named_in_any_case("pi", name, length))
        *node = graph_constant(parser->graph, M_PI);
    if (*node < 0 && *parser->at == '.')
        return unexpected(parser, "");
    char text[200];
    snprintf(text, sizeof text, "'%.*s' is not x, y, z, pi or a constant from --param%s",
             (int)LESSER(length, 60), name,
             is_named_in_any_case("e", name, length) ? "; for Euler's number write exp(1)" : "");
    return *node < 0 ? fault(parser, name, text) : OK;
}

static status parse_atom(expression_parser *parser, int *node)
{
    if (take(parser, "(")) {
        TRY(parse_or(parser, node));
        return take(parser, ")") ? OK : unexpected(parser, "expected ')'");
    }
    if (take(parser, "\u03c0")) {
        *node = graph_constant(parser->graph, M_PI);
        return OK;
    }
    if (name_length(parser->at))
        return parse_name(parser, node);
    if (!isdigit((unsigned char)parser->at[*parser->at == '.']))
        return unexpected(parser, "expected a number, a name or '('");
    char *end;
    double value = strtod(parser->at, &end);
    if ((*end == 'e' || *end == 'E') && strncmp(end + 1, "\u2212", 3) == 0 &&
        isdigit((unsigned char)end[4])) {
        char plain[400];
        const int digits = (int)LESSER(end - parser->at, 300);
        snprintf(plain, sizeof plain, "%.*se-%ld", digits, parser->at, strtol(end + 4, &end, 10));
        value = strtod(plain, NULL);
    }
    if (!isfinite(value))
        return fault(parser, parser->at, "the number is too large");
    parser->at = end;
    *node = graph_constant(parser->graph, value);
    return OK;
}

/* A sign binds less tightly than the power that follows it, and powers group to the right. */
static status parse_signed(expression_parser *parser, int *node)
{
    if (++parser->depth > MAX_NESTING)
        return fault(parser, parser->at, "nested deeper than the limit of 200");
    const bool negative = take(parser, "-");
    if (negative || take(parser, "+")) {
        TRY(parse_signed(parser, node));
        *node = graph_binary(parser->graph, OP_MULTIPLY,
                             graph_constant(parser->graph, negative ? -1 : 1), *node);
    } else if (take(parser, "!")) {
        TRY(parse_signed(parser, node));
        *node = graph_binary(parser->graph, OP_EQUAL, *node, graph_constant(parser->graph, 0));
    } else {
        TRY(parse_atom(parser, node));
        const int raised = take(parser, "\u00b2") ? 2 : take(parser, "\u00b3") ? 3 : 0;
        if (raised)
            *node =
                graph_binary(parser->graph, OP_pow, *node, graph_constant(parser->graph, raised));
        if (take(parser, "^")) {
            int exponent;
            TRY(parse_signed(parser, &exponent));
            *node = graph_binary(parser->graph, OP_pow, *node, exponent);
        }
    }
    parser->depth--;
    return OK;
}

static status parse_chain(expression_parser *parser, bool sum, int *node)
{
    TRY(sum ? parse_chain(parser, false, node) : parse_signed(parser, node));
    for (;;) {
        const bool inverse = take(parser, sum ? "-" : "/");
        if (!inverse && !take(parser, sum ? "+" : "*"))
            return OK;
        int right;
        TRY(sum ? parse_chain(parser, false, &right) : parse_signed(parser, &right));
        *node = graph_binary(parser->graph,
                             sum ? (inverse ? OP_SUBTRACT : OP_ADD)
                                 : (inverse ? OP_DIVIDE : OP_MULTIPLY),
                             *node, right);
    }
}

static status parse_comparison(expression_parser *parser, int *node)
{
    static const struct {
        const char *token;
        opcode op;
        bool swapped, negated;
    } kinds[] = {{"<=", OP_AT_MOST, false, false}, {">=", OP_AT_MOST, true, false},
                 {"<", OP_LESS, false, false},     {">", OP_LESS, true, false},
                 {"==", OP_EQUAL, false, false},   {"!=", OP_EQUAL, false, true}};
    TRY(parse_chain(parser, true, node));
    for (int k = 0; k < LENGTH(kinds); k++) {
        if (!take(parser, kinds[k].token))
            continue;
        int right;
        TRY(parse_chain(parser, true, &right));
        *node = kinds[k].swapped ? graph_binary(parser->graph, kinds[k].op, right, *node)
                                 : graph_binary(parser->graph, kinds[k].op, *node, right);
        if (kinds[k].negated)
            *node =
                graph_binary(parser->graph, OP_SUBTRACT, graph_constant(parser->graph, 1), *node);
        return *parser->at && strchr("<>=!", *parser->at)
                   ? fault(parser, parser->at, "comparisons do not chain; write a<b && b<c")
                   : OK;
    }
    return OK;
}

static int truth_of(expression_graph *graph, int node)
{
    return graph_apply(graph, OP_IF, node, graph_constant(graph, 1), graph_constant(graph, 0));
}

static status parse_and(expression_parser *parser, int *node)
{
    TRY(parse_comparison(parser, node));
    for (int right; take(parser, "&&");) {
        TRY(parse_comparison(parser, &right));
        *node = graph_apply(parser->graph, OP_IF, *node, truth_of(parser->graph, right),
                            graph_constant(parser->graph, 0));
    }
    return OK;
}

static status parse_or(expression_parser *parser, int *node)
{
    TRY(parse_and(parser, node));
    for (int right; take(parser, "||");) {
        TRY(parse_and(parser, &right));
        *node = graph_apply(parser->graph, OP_IF, *node, graph_constant(parser->graph, 1),
                            truth_of(parser->graph, right));
    }
    return OK;
}

status parse_expression(expression_graph *graph, const char *text, binding *names, int name_count,
                        int *root)
{
    if (strlen(text) > MAX_EXPRESSION_LENGTH)
        return FAIL(BAD_INPUT, "longer than the limit of %d characters", MAX_EXPRESSION_LENGTH);
    expression_parser parser = {
        .graph = graph, .text = text, .at = text, .names = names, .name_count = name_count};
    TRY(parse_or(&parser, root));
    return *parser.at ? unexpected(&parser, "expected an operator, such as *, or the end")
                      : graph->outcome;
}
