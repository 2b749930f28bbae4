#include "src/output/json.h"

#include "base/files.h"

#include <string.h>

json_t *json_measure(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *json_measures(const double *values, int count)
{
    json_t *list = json_array();
    for (int i = 0; i < count; i++)
        json_array_append_new(list, json_measure(values[i]));
    return list;
}

json_t *json_count(double value)
{
    return value < 0x1p62 ? json_integer((json_int_t)value) : json_measure(value);
}

json_t *json_text(const char *text)
{
    SCOPED_POOL(scratch);
    char *valid;
    return !text                                       ? json_null()
           : ensure_utf8(&scratch, text, &valid) == OK ? json_string(valid)
                                                       : NULL;
}

const json_t *json_find(const json_t *in, const char *path)
{
    if (json_is_array(in)) {
        char *end;
        const long index = strtol(path, &end, 10);
        const json_t *item =
            json_array_get(in, (size_t)index + (index < 0 ? json_array_size(in) : 0));
        return end == path ? NULL : !*end ? item : *end == '/' ? json_find(item, end + 1) : NULL;
    }
    for (const char *slash = strchr(path, '/'); in && slash; slash = strchr(slash + 1, '/')) {
        const json_t *member = json_object_getn(in, path, (size_t)(slash - path));
        if (member)
            return json_find(member, slash + 1);
    }
    return json_object_get(in, path);
}

status print_json(FILE *file, const void *json)
{
    return json && json_dumpf(json, file, JSON_INDENT(1)) == 0 && fputc('\n', file) != EOF
               ? OK
               : OUT_OF_MEMORY;
}
