#include "src/problem/reader.h"

#include <string.h>

status named(status outcome, const char *origin)
{
    return outcome == OK ? OK : FAIL(outcome, "%s: %s", origin, failure_message());
}

status compile_datum(data_reader *reader, int node, const char *name, datum **made)
{
    NEW(&reader->problem->memory, *made, 1);
    **made = (datum){{.name = name}, node};
    return named(
        compile_expression(&reader->graph, node, &reader->problem->memory, &(*made)->field), name);
}

status read_datum(data_reader *reader, const char *text, const char *name, datum **made)
{
    text += strspn(text, " \t");
    for (int i = reader->problem->function_count - 1; i >= 0; i--) {
        const named_function *given = &reader->problem->function[i];
        if (strcmp(text, given->name) == 0) {
            NEW(&reader->problem->memory, *made, 1);
            **made =
                (datum){{.name = name, .callback = given->function, .context = given->context}, -1};
            return OK;
        }
    }
    int node;
    TRY(named(parse_expression(&reader->graph, text, reader->names, reader->name_count, &node),
              name));
    return compile_datum(reader, node, name, made);
}

status read_listed(data_reader *reader, const char **text, const char *name, datum **made)
{
    const char *comma = outer_comma(*text);
    char *item;
    TRY(pool_print(&reader->scratch, &item, "%.*s",
                   (int)(comma ? (size_t)(comma - *text) : strlen(*text)), *text));
    *text = comma ? comma + 1 : NULL;
    return read_datum(reader, item, name, made);
}

status multiply_data(data_reader *reader, const datum *a, const datum *b, datum **made)
{
    if (a->node >= 0 && b->node >= 0)
        return compile_datum(reader, graph_binary(&reader->graph, OP_MULTIPLY, a->node, b->node),
                             a->field.name, made);
    NEW(&reader->problem->memory, *made, 1);
    (*made)->node = -1;
    return field_product(&a->field, &b->field, &reader->problem->memory, &(*made)->field);
}
