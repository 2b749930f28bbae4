#include "mesh/gmsh/scanner.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

status scan_failure(const scanner *in, const char *format, ...)
{
    char cause[MESSAGE_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (in->binary)
        return FAIL(BAD_INPUT, "byte %td: %s", in->at - in->start, cause);
    long line = 1;
    for (const char *c = in->start; c < in->at; c++)
        line += *c == '\n' || (*c == '\r' && c[1] != '\n');
    return FAIL(BAD_INPUT, "line %ld: %s", line, cause);
}

static bool is_space(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

void scan_spaces(scanner *in)
{
    while (is_space(*in->at))
        in->at++;
}

void scan_line(scanner *in, char *line, size_t size)
{
    in->at += strspn(in->at, " \t");
    const char *first = in->at;
    while (in->at < in->end && *in->at != '\n' && *in->at != '\r')
        in->at++;
    size_t length = (size_t)(in->at - first);
    while (length && is_space(first[length - 1]))
        length--;
    snprintf(line, size, "%.*s", (int)LESSER(length, size), first);
    in->at += *in->at == '\r';
    in->at += *in->at == '\n';
}

static status cut_off(const scanner *in)
{
    return scan_failure(in, "the file is cut off inside $%s; copy or save it again", in->section);
}

static status scan_bytes(scanner *in, void *value, int size)
{
    if (in->end - in->at < size)
        return cut_off(in);
    for (int i = 0; i < size; i++)
        ((char *)value)[i] = in->at[in->swapped ? size - 1 - i : i];
    in->at += size;
    return OK;
}

/* Accepts the text up to `stop` as a number if a space follows it. */
static status end_number(scanner *in, const char *stop, const char *expected)
{
    scan_spaces(in);
    if (in->at == in->end || stop == in->end)
        return cut_off(in);
    if (stop > in->at && is_space(*stop)) {
        in->at = stop;
        return OK;
    }
    int length = 0;
    while (length < 40 && in->at[length] > ' ' && in->at[length] < 127)
        length++;
    return scan_failure(in, "expected %s in $%s but found '%.*s'%s", expected, in->section, length,
                        in->at, *stop == ',' ? "; write a decimal point, not a decimal comma" : "");
}

static status scan_whole(scanner *in, int bytes, int64_t low, int64_t high, int64_t *value)
{
    if (in->binary && bytes == 4) {
        int32_t narrow = 0;
        TRY(scan_bytes(in, &narrow, 4));
        *value = low < 0 ? narrow : (int64_t)(uint32_t)narrow;
    } else if (in->binary) {
        TRY(scan_bytes(in, value, 8));
    } else {
        char *stop;
        *value = strtoll(in->at, &stop, 10);
        TRY(end_number(in, stop, "a whole number"));
    }
    if (*value < low || *value > high)
        return scan_failure(in, "a number in $%s is out of range", in->section);
    return OK;
}

status scan_int(scanner *in, int *value)
{
    int64_t wide = 0;
    TRY(scan_whole(in, 4, -INT32_MAX, INT32_MAX, &wide));
    *value = (int)wide;
    return OK;
}

status scan_size(scanner *in, int64_t *value)
{
    return scan_whole(in, in->size_bytes, 0, INT64_MAX - 1, value);
}

status scan_real(scanner *in, double *value)
{
    if (in->binary)
        return scan_bytes(in, value, 8);
    char *stop;
    *value = strtod(in->at, &stop);
    return end_number(in, stop, "a number");
}

status scan_count(scanner *in, int numbers, int64_t *count)
{
    TRY(scan_size(in, count));
    if (*count > (in->end - in->at) / numbers / (in->binary ? 4 : 2))
        return scan_failure(in,
                            "$%s announces %lld items, more than the rest of the file can "
                            "hold; it is cut off or damaged, so copy or save it again",
                            in->section, (long long)*count);
    return OK;
}
