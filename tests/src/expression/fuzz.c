/* libFuzzer's entry to the expression parser, the derivative and the compiler. */
#include "src/expression/expression.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    SCOPED_POOL(memory);
    SCOPED_GRAPH(graph);
    char *text = pool_take(&memory, (int64_t)size + 1, 1);
    scalar_field field = {0};
    int root;
    if (!text)
        return 0;
    memcpy(text, data, size);
    status outcome = parse_expression(&graph, text, NULL, 0, &root);
    for (int order = 0; order < 2 && outcome == OK; order++)
        if ((outcome = compile_expression(&graph, root, &memory, &field)) == OK)
            outcome = differentiate(&graph, root, (point){{1, 0, 0}}, &root);
    return 0;
}
