#include "base/spreadsheet.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_FIELD = 100 };

typedef struct {
    int count, numbers;                            /* of the fields that are not empty */
    uint64_t filled;                               /* a bit for each of those */
    bool starts_with_number, has_point, has_comma; /* the last two as decimal marks */
    double number[MOST_COLUMNS];
    char stray[LONGEST_FIELD]; /* the first field that is no number */
} sheet_line;

static status split_lines(char *text, pool *memory, char ***line, int *count)
{
    for (*count = 0; *text;) {
        GROW(memory, *line, *count);
        (*line)[(*count)++] = text;
        text += strcspn(text, "\r\n");
        const size_t end = strncmp(text, "\r\n", 2) == 0 ? 2 : *text != 0;
        *text = 0;
        text += end;
    }
    return OK;
}

/* Titles may have any of the marks, so only lines without words count. */
static char find_separator(char *const *line, int count)
{
    bool semicolon = false, tab = false, comma = false, space = false;
    for (int l = 0; l < count; l++) {
        const char *text = line[l];
        if (text[strspn(text, "0123456789eE+-.,;\"' \t\u2212\u00a0\u202f")])
            continue;
        bool is_quoted = false;
        for (char before = 0, blank = 0; *text; text++) {
            is_quoted ^= *text == '"';
            if (!is_quoted && (*text == ' ' || *text == '\t')) {
                blank = (char)(blank == '\t' ? blank : *text);
                continue;
            }
            const bool parts = before && before != ',' && *text != ',';
            tab |= parts && blank == '\t';
            space |= parts && blank == ' ';
            semicolon |= !is_quoted && *text == ';';
            comma |= !is_quoted && *text == ',';
            before = *text;
            blank = 0;
        }
    }
    if (semicolon || tab || space || comma)
        return (char)(semicolon ? ';' : tab ? '\t' : space ? ' ' : ',');
    /* There is no row, but the message should still name a cell. */
    return count && strchr(line[count - 1], ';') ? ';' : ',';
}

/* Leaves *text at the next field, or NULL after the last. Takes off quotes and outer blanks. */
static void next_field(const char **text, char separator, char field[LONGEST_FIELD])
{
    const char *at = *text;
    int length = 0;
    for (bool is_quoted = false; *at; at++) {
        const bool is_blank = *at == ' ' || *at == '\t';
        if (!is_quoted && (separator == ' ' ? is_blank && length : *at == separator))
            break;
        is_quoted ^= *at == '"';
        if (*at != '"' && (length || !is_blank) && length < LONGEST_FIELD - 1)
            field[length++] = *at;
    }
    while (length && isspace((unsigned char)field[length - 1]))
        length--;
    field[length] = 0;
    *text = *at ? at + 1 : NULL;
}

/* The length of what parts thousands here, or 0. Exactly three digits follow it. */
static size_t grouping_at(const char *text, char mark)
{
    const size_t length = *text == mark || *text == ' ' || *text == '\'' ? 1
                          : strncmp(text, "\u00a0", 2) == 0              ? 2
                          : strncmp(text, "\u202f", 3) == 0              ? 3
                                                                         : 0;
    return length && strspn(text + length, "0123456789") == 3 ? length : 0;
}

/* Of a point and a comma, the later is the decimal mark. */
static bool read_number(const char *field, sheet_line *line, double *number)
{
    const char *point = strrchr(field, '.'), *comma = strrchr(field, ',');
    const bool by_comma = comma && (!point || comma > point);
    char plain[LONGEST_FIELD], *to = plain, *end;
    for (const char *at = field; *at; at++) {
        if (at > field && isdigit((unsigned char)at[-1]))
            at += grouping_at(at, by_comma ? '.' : ',');
        const bool is_minus = strncmp(at, "\u2212", 3) == 0;
        *to++ = (char)(is_minus ? '-' : by_comma && *at == ',' ? '.' : *at);
        at += is_minus ? 2 : 0;
    }
    *to = 0;
    *number = strtod(plain, &end);
    if (!*plain || *end || !isfinite(*number) || strpbrk(plain, "xX") ||
        strlen(field) == LONGEST_FIELD - 1)
        return false;
    line->has_comma |= by_comma;
    line->has_point |= point && !by_comma;
    return true;
}

/* Such as #N/A and #DIV/0!, which start as a remark does. */
static bool is_cell_error(const char *field)
{
    return field[1] && !field[strspn(field, "#/0!?ABCDEFGHIJKLMNOPQRSTUVWXYZ")];
}

static sheet_line read_line(const char *text, char separator)
{
    sheet_line line = {0};
    for (int place = 0; text; place++) {
        char field[LONGEST_FIELD];
        double number;
        next_field(&text, separator, field);
        if (*field == '#' && (place == 0 || separator == ' ') && !is_cell_error(field))
            break;
        if (!*field)
            continue;
        line.filled |= (uint64_t)1 << LESSER(place, 63);
        line.count++;
        if (!read_number(field, &line, &number)) {
            if (!*line.stray)
                snprintf(line.stray, sizeof line.stray, "%s", field);
            continue;
        }
        line.starts_with_number |= line.count == 1;
        line.numbers++;
        line.number[LESSER(line.count, MOST_COLUMNS) - 1] = number;
    }
    return line;
}

static status check_row(const sheet_line *line, const sheet_line *first, int first_line)
{
    if (*line->stray)
        return FAIL(BAD_INPUT, "'%s' is not a number", line->stray);
    if (first->filled & ~line->filled & ((uint64_t)-1 >> __builtin_clzll(line->filled)))
        return FAIL(BAD_INPUT, "a cell is empty");
    if (line->count != first->count)
        return FAIL(BAD_INPUT, "it has %d number%s, but line %d has %d", line->count,
                    line->count > 1 ? "s" : "", first_line, first->count);
    if (line->filled != first->filled)
        return FAIL(BAD_INPUT, "its numbers are in other columns than those of line %d",
                    first_line);
    if (line->count > MOST_COLUMNS)
        return FAIL(BAD_INPUT,
                    "it has %d columns, but a table has one to three arguments and then the value, "
                    "in a row for each point",
                    line->count);
    return OK;
}

static status read_rows(char *const *text, int count, char separator, int first, pool *memory,
                        number_sheet *sheet)
{
    const sheet_line model = read_line(text[first], separator);
    int with_point = 0, with_comma = 0;
    bool has_heads = false;
    sheet->columns = model.count;
    NEW(memory, sheet->row, count);
    for (int l = 0; l < count; l++) {
        const sheet_line line = read_line(text[l], separator);
        if (line.count == 0)
            continue;
        /* Under the columns' heads, a line with a number in one of them is a row. */
        const bool may_be_row = line.numbers > 0 && !(line.filled & ~model.filled) &&
                                (has_heads || line.count == model.count);
        if (line.numbers == 0 && line.filled == model.filled)
            has_heads = true, sheet->doubtful_line = 0;
        if (l < first && !(may_be_row && (line.starts_with_number || has_heads))) {
            sheet->doubtful_line = may_be_row ? l + 1 : sheet->doubtful_line;
            continue;
        }
        if (check_row(&line, &model, first + 1) != OK)
            return FAIL(BAD_INPUT, "line %d: %s", l + 1, failure_message());
        with_point = line.has_point ? l + 1 : with_point;
        with_comma = line.has_comma ? l + 1 : with_comma;
        if (with_point && with_comma)
            return FAIL(BAD_INPUT,
                        "line %d has a decimal point and line %d a decimal comma, so one of them "
                        "may part thousands; save the numbers in one plain form",
                        with_point, with_comma);
        number_row *row = &sheet->row[sheet->count++];
        row->line = l + 1;
        COPY(row->number, line.number, MOST_COLUMNS);
    }
    return OK;
}

status read_sheet(file_bytes bytes, pool *memory, number_sheet *sheet)
{
    char *text, **line = NULL;
    int count;
    *sheet = (number_sheet){0};
    TRY(decode_text(memory, &bytes));
    if (strlen(bytes.data) < bytes.size)
        return FAIL(BAD_INPUT, "it is not text; save the sheet as CSV");
    TRY(ensure_utf8(memory, bytes.data, &text));
    TRY(split_lines(text, memory, &line, &count));
    const char separator = find_separator(line, count);
    sheet_line last = {0};
    int last_line = 0;
    for (int l = 0; l < count; l++) {
        const sheet_line own = read_line(line[l], separator);
        if (own.numbers > 1 && !*own.stray)
            return read_rows(line, count, separator, l, memory, sheet);
        if (own.numbers > 0 && *own.stray)
            last = own, last_line = l + 1;
    }
    if (last_line)
        return FAIL(BAD_INPUT, "no line has numbers alone; in line %d, '%s' is not a number",
                    last_line, last.stray);
    return FAIL(BAD_INPUT, "no line has two numbers or more");
}
