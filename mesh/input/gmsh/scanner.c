#include "mesh/input/gmsh/scanner.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

status scan_failure(const scanner *input, const char *format, ...)
{
    char cause[MESSAGE_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (input->binary)
        return FAIL(BAD_INPUT, "byte %td: %s", input->at - input->start, cause);
    long line = 1;
    for (const char *c = input->start; c < input->at; c++)
        line += *c == '\n' || (*c == '\r' && c[1] != '\n');
    return FAIL(BAD_INPUT, "line %ld: %s", line, cause);
}

static bool is_space(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

void scan_spaces(scanner *input)
{
    while (is_space(*input->at))
        input->at++;
}

void scan_line(scanner *input, char *line, size_t size)
{
    input->at += strspn(input->at, " \t");
    const char *first = input->at;
    while (input->at < input->end && *input->at != '\n' && *input->at != '\r')
        input->at++;
    size_t length = (size_t)(input->at - first);
    while (length && is_space(first[length - 1]))
        length--;
    snprintf(line, size, "%.*s", (int)LESSER(length, size), first);
    input->at += *input->at == '\r';
    input->at += *input->at == '\n';
}

static status cut_off(const scanner *input)
{
    return scan_failure(input, "the file is cut off inside $%s; copy or save it again",
                        input->section);
}

static status scan_bytes(scanner *input, void *value, int size)
{
    if (input->end - input->at < size)
        return cut_off(input);
    for (int i = 0; i < size; i++)
        ((char *)value)[i] = input->at[input->swapped ? size - 1 - i : i];
    input->at += size;
    return OK;
}

/* Accepts the text up to `stop` as a number if a space follows it. */
static status end_number(scanner *input, const char *stop, const char *expected)
{
    scan_spaces(input);
    if (input->at == input->end || stop == input->end)
        return cut_off(input);
    if (stop > input->at && is_space(*stop)) {
        input->at = stop;
        return OK;
    }
    int length = 0;
    while (length < 40 && input->at[length] > ' ' && input->at[length] < 127)
        length++;
    return scan_failure(input, "expected %s in $%s but found '%.*s'%s", expected, input->section,
                        length, input->at,
                        *stop == ',' ? "; write a decimal point, not a decimal comma" : "");
}

static status scan_whole(scanner *input, int bytes, int64_t low, int64_t high, int64_t *value)
{
    if (input->binary && bytes == 4) {
        int32_t narrow = 0;
        TRY(scan_bytes(input, &narrow, 4));
        *value = low < 0 ? narrow : (int64_t)(uint32_t)narrow;
    } else if (input->binary) {
        TRY(scan_bytes(input, value, 8));
    } else {
        char *stop;
        *value = strtoll(input->at, &stop, 10);
        TRY(end_number(input, stop, "a whole number"));
    }
    if (*value < low || *value > high)
        return scan_failure(input, "a number in $%s is out of range", input->section);
    return OK;
}

status scan_int(scanner *input, int *value)
{
    int64_t wide = 0;
    TRY(scan_whole(input, 4, -INT32_MAX, INT32_MAX, &wide));
    *value = (int)wide;
    return OK;
}

status scan_size(scanner *input, int64_t *value)
{
    return scan_whole(input, input->size_bytes, 0, INT64_MAX - 1, value);
}

status scan_real(scanner *input, double *value)
{
    if (input->binary)
        return scan_bytes(input, value, 8);
    char *stop;
    *value = strtod(input->at, &stop);
    return end_number(input, stop, "a number");
}

status scan_count(scanner *input, int numbers, int64_t *count)
{
    TRY(scan_size(input, count));
    if (*count > (input->end - input->at) / numbers / (input->binary ? 4 : 2))
        return scan_failure(input,
                            "$%s announces %lld items, more than the rest of the file can "
                            "hold; it is cut off or damaged, so copy or save it again",
                            input->section, (long long)*count);
    return OK;
}
