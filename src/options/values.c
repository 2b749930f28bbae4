/* Reads each kind of option value. */
#include "mesh/mesh.h"
#include "src/expression/expression.h"
#include "src/options/table.h"
#include "tasks/runtime/runtime.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static status refuse(const char *text, const char *wanted)
{
    const char *comma = strchr(text, ',');
    const bool decimal_comma = comma && comma > text && isdigit((unsigned char)comma[-1]) &&
                               isdigit((unsigned char)comma[1]);
    return FAIL(BAD_INPUT, "'%.200s' is not %s%s", text, wanted,
                decimal_comma ? "; for a decimal comma write a point" : "");
}

/* Reads up to `most` numbers between commas. Returns how many, or 0 if the text is anything else.
 */
static int read_numbers(const char *text, int most, double *number)
{
    for (int count = 0; count < most; text++) {
        char *end;
        number[count] = strtod(text, &end);
        if (end == text || !isfinite(number[count++]))
            return 0;
        text = end + strspn(end, " \t");
        if (*text != ',')
            return *text ? 0 : count;
    }
    return 0;
}

/* The place of a word in a form such as "a|b:N|c", or ABSENT. */
static int find_word(const char *form, const char *word, size_t length)
{
    for (int place = 0; *form; place++) {
        if (strcspn(form, ":|") == length && strncasecmp(form, word, length) == 0)
            return place;
        form += strcspn(form, "|");
        form += *form == '|';
    }
    return ABSENT;
}

static status not_one_of(const option_row *row, const char *text)
{
    return FAIL(BAD_INPUT, "'%.200s' is not one of %s", text, row->about.value);
}

status read_choice(const option_row *row, setting *given, pool *memory, void *value)
{
    const int choice = find_word(row->about.value, given->text, strlen(given->text));
    if (choice == ABSENT)
        return not_one_of(row, given->text);
    *(int *)value = row->least + choice;
    return OK;
}

status read_flag(const option_row *row, setting *given, pool *memory, void *value)
{
    const int word =
        *given->text ? find_word("off|on|false|true|no|yes|0|1", given->text, strlen(given->text))
                     : 1;
    if (word == ABSENT)
        return refuse(given->text, "on or off");
    *(int *)value = word % 2;
    return OK;
}

static bool is_whole(double number, int least, int most)
{
    return number == rint(number) && number >= least && number <= most;
}

status read_whole(const option_row *row, setting *given, pool *memory, void *value)
{
    double number;
    /* A point could be a thousands separator. */
    if (!read_numbers(given->text, 1, &number) || strchr(given->text, '.') ||
        !is_whole(number, row->least, row->most))
        return FAIL(BAD_INPUT, "'%.200s' is not a whole number from %d to %d", given->text,
                    row->least, row->most);
    *(int *)value = (int)number;
    return OK;
}

status read_grain(const option_row *row, setting *given, pool *memory, void *value)
{
    if (strcasecmp(given->text, "auto") != 0)
        return read_whole(row, given, memory, value) == OK
                   ? OK
                   : FAIL(BAD_INPUT, "%s, or auto", failure_message());
    *(int *)value = ABSENT;
    return OK;
}

status read_positive(const option_row *row, setting *given, pool *memory, void *value)
{
    double number;
    if (!read_numbers(given->text, 1, &number) || number <= 0)
        return refuse(given->text, "a positive number");
    *(double *)value = number;
    return OK;
}

status read_share(const option_row *row, setting *given, pool *memory, void *value)
{
    double number;
    if (!read_numbers(given->text, 1, &number) || number <= 0 || number > 1)
        return refuse(given->text, "a number above 0 and at most 1");
    *(double *)value = number;
    return OK;
}

status read_size(const option_row *row, setting *given, pool *memory, void *value)
{
    char *unit;
    const double number = strtod(given->text, &unit);
    unit += strspn(unit, " ");
    const int power = *unit ? find_word("K|M|G|T", unit, 1) + 1 : 0;
    unit += power > 0;
    if (!(number > 0) || !isfinite(ldexp(number, 10 * power)) ||
        (*unit && find_word("B|iB", unit, strlen(unit)) == ABSENT))
        return refuse(given->text, "a size such as 500M or 4G");
    *(double *)value = ldexp(number, 10 * power);
    return OK;
}

status read_sweeps(const option_row *row, setting *given, pool *memory, void *value)
{
    double sweeps[2];
    if (read_numbers(given->text, 2, sweeps) != 2 || !is_whole(sweeps[0], 0, row->most) ||
        !is_whole(sweeps[1], 0, row->most) || sweeps[0] + sweeps[1] == 0)
        return FAIL(
            BAD_INPUT,
            "'%.200s' is not two whole numbers up to %d, such as 2,2, with at least one sweep",
            given->text, row->most);
    for (int i = 0; i < 2; i++)
        ((int *)value)[i] = (int)sweeps[i];
    return OK;
}

/* A word of the form, and after a colon its amount, which `counted` words must have and others not.
 */
static status split_rule(const option_row *row, const char *text, unsigned counted, rule *read,
                         setting *amount)
{
    const size_t length = strcspn(text, ":");
    read->kind = find_word(row->about.value, text, length);
    if (read->kind == ABSENT || (counted >> read->kind & 1) != (text[length] == ':'))
        return not_one_of(row, text);
    amount->text = text[length] ? text + length + 1 : "1";
    return OK;
}

status read_mark(const option_row *row, setting *given, pool *memory, void *value)
{
    rule read;
    setting amount;
    TRY(split_rule(row, given->text, 1 << MARK_FRACTION | 1 << MARK_BULK, &read, &amount));
    TRY(read_share(row, &amount, memory, &read.amount));
    *(rule *)value = read;
    return OK;
}

status read_indicator(const option_row *row, setting *given, pool *memory, void *value)
{
    rule read;
    setting amount;
    int j;
    TRY(split_rule(row, given->text, 1 << INDICATOR_UNSCALED | 1 << INDICATOR_SCALED, &read,
                   &amount));
    TRY(read_whole(row, &amount, memory, &j));
    *(rule *)value = (rule){read.kind, j};
    return OK;
}

status read_path(const option_row *row, setting *given, pool *memory, void *value)
{
    if (!*given->text)
        return FAIL(BAD_INPUT, "it needs a name");
    *(const char **)value = given->text;
    return OK;
}

status read_policy(const option_row *row, setting *given, pool *memory, void *value)
{
    TRY(check_scheduler(given->text));
    return read_path(row, given, memory, value);
}

/* Splits the text at `mark` into the label and the expression. */
static status split_label(setting *given, const char *mark, pool *memory)
{
    const char *start = given->text, *end = mark;
    while (end > start && isspace((unsigned char)end[-1]))
        end--;
    if (end - start >= 2 && *start == '"' && end[-1] == '"')
        start++, end--;
    given->expression = mark + 1;
    return pool_print(memory, (char **)&given->label, "%.*s", (int)(end - start), start);
}

status read_constant(const option_row *row, setting *given, pool *memory, void *value)
{
    const char *equals = strchr(given->text, '=');
    if (!equals)
        return refuse(given->text, "of the form NAME=NUMBER");
    TRY(split_label(given, equals, memory));
    if (!is_free_name(given->label))
        return refuse(given->label, "a name of letters, digits and _ other than x, y, z and pi");
    SCOPED_GRAPH(graph);
    int root;
    if (parse_expression(&graph, given->expression, NULL, 0, &root) != OK ||
        graph.node[root].op != OP_CONSTANT || !isfinite(graph.node[root].constant))
        return refuse(given->expression, "a finite number");
    given->number[0] = graph.node[root].constant;
    return OK;
}

status read_table_name(const option_row *row, setting *given, pool *memory, void *value)
{
    const char *equals = strchr(given->text, '=');
    if (!equals || !equals[1])
        return refuse(given->text, "of the form NAME=FILE");
    TRY(split_label(given, equals, memory));
    given->expression += strspn(given->expression, " \t");
    return is_free_name(given->label) && !is_function_name(given->label)
               ? OK
               : refuse(given->label, "a name of letters, digits and _ other than x, y, z, pi and "
                                      "those of the functions");
}

status read_formula(const option_row *row, setting *given, pool *memory, void *value)
{
    given->expression = given->text;
    return OK;
}

status read_grouped(const option_row *row, setting *given, pool *memory, void *value)
{
    const char *colon = strrchr(given->text, ':');
    given->expression = given->text;
    return colon ? split_label(given, colon, memory) : OK;
}

static status not_of_form(const option_row *row, const char *text)
{
    return FAIL(BAD_INPUT, "'%.200s' is not of the form %s", text, row->about.value);
}

status read_named(const option_row *row, setting *given, pool *memory, void *value)
{
    TRY(read_grouped(row, given, memory, value));
    return given->label ? OK : not_of_form(row, given->text);
}

status read_pair(const option_row *row, setting *given, pool *memory, void *value)
{
    TRY(read_grouped(row, given, memory, value));
    return outer_comma(given->expression) ? OK : not_of_form(row, given->text);
}

const char *outer_comma(const char *text)
{
    for (int depth = 0; *text; text++) {
        depth += (*text == '(') - (*text == ')');
        if (*text == ',' && depth == 0)
            return text;
    }
    return NULL;
}

status read_point(const option_row *row, setting *given, pool *memory, void *value)
{
    given->number_count = read_numbers(given->text, 3, given->number);
    return given->number_count >= 2 ? OK : refuse(given->text, "a point X,Y or X,Y,Z");
}

enum { MOST_LINE_POINTS = 1000000 };

bool parse_line(const char *text, line_setting *line)
{
    int coordinates[2];
    double count;
    *line = (line_setting){0};
    for (int end = 0; end < 2; end++) {
        char item[400];
        const size_t length = strcspn(text, ":");
        if (!text[length] || length >= sizeof item)
            return false;
        snprintf(item, sizeof item, "%.*s", (int)length, text);
        coordinates[end] = read_numbers(item, 3, line->end[end]);
        text += length + 1;
    }
    if (coordinates[0] < 2 || coordinates[0] != coordinates[1] || !read_numbers(text, 1, &count) ||
        strchr(text, '.') || !is_whole(count, 2, MOST_LINE_POINTS))
        return false;
    line->coordinates = coordinates[0];
    line->count = (int)count;
    return true;
}

status read_line(const option_row *row, setting *given, pool *memory, void *value)
{
    return parse_line(given->text, &(line_setting){0})
               ? OK
               : FAIL(BAD_INPUT, "'%.200s' is not of the form %s, with N from 2 to %d", given->text,
                      row->about.value, MOST_LINE_POINTS);
}

status read_goal(const option_row *row, setting *given, pool *memory, void *value)
{
    const size_t length = strcspn(given->text, ": \t");
    const char *rest = given->text + length + strspn(given->text + length, " \t");
    given->kind = find_word("flux|probe|mean|max|min", given->text, length);
    if (given->kind >= GOAL_MEAN && !*rest)
        return OK;
    if (given->kind == ABSENT || *rest != ':' || !rest[1])
        return not_one_of(row, given->text);
    setting argument = {.text = rest + 1 + strspn(rest + 1, " \t")};
    TRY(given->kind == GOAL_PROBE
            ? read_point(row, &argument, memory, value)
            : split_label(&argument, argument.text + strlen(argument.text), memory));
    given->label = argument.label;
    given->number_count = argument.number_count;
    COPY(given->number, argument.number, 3);
    return OK;
}

static bool read_entity_number(const char **text, int *number)
{
    char *end;
    *text += strspn(*text, " \t");
    if (!isdigit((unsigned char)**text))
        return false;
    const long read = strtol(*text, &end, 10);
    *text = end + strspn(end, " \t");
    *number = (int)LESSER(read, INT32_MAX);
    return read > 0 && read < INT32_MAX;
}

bool next_range(const char **text, int range[2])
{
    if (!read_entity_number(text, &range[0]))
        return false;
    range[1] = range[0];
    if (**text == '-' && (++*text, !read_entity_number(text, &range[1])))
        return false;
    const char after = **text;
    *text = after ? *text + 1 : NULL;
    return range[0] <= range[1] && (!after || after == ',');
}

status read_group(const option_row *row, setting *given, pool *memory, void *value)
{
    const char *equals = strchr(given->text, '=');
    if (equals)
        TRY(split_label(given, equals, memory));
    const char *kind = equals ? equals + 1 + strspn(equals + 1, " \t") : "",
               *rest = kind + strcspn(kind, ": \t");
    given->kind = find_word("point|curve|surface|volume", kind, (size_t)(rest - kind));
    rest += strspn(rest, " \t");
    given->is_formula = strncasecmp(rest, "where", 5) == 0 && !isalnum((unsigned char)rest[5]);
    if (given->kind == ABSENT || !*given->label || (*rest != ':' && !given->is_formula))
        return FAIL(
            BAD_INPUT,
            "'%.200s' is not of the form NAME=KIND:LIST or 'NAME=KIND where EXPR', with KIND "
            "one of point, curve, surface and volume",
            given->text);
    if (strlen(given->label) >= GROUP_NAME_SIZE || strpbrk(given->label, "\"\n\r"))
        return FAIL(BAD_INPUT, "a group's name has at most %d bytes, and no quote or line break",
                    GROUP_NAME_SIZE - 1);
    given->expression = rest + (given->is_formula ? 5 : 1);
    given->expression += strspn(given->expression, " \t");
    for (const char *list = given->is_formula ? NULL : given->expression; list;)
        if (!next_range(&list, (int[2]){0}))
            return FAIL(BAD_INPUT, "'%.200s' is not a list of numbers such as 3,7-9",
                        given->expression);
    return OK;
}
