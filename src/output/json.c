#include "src/output/json.h"

#include "base/files.h"
#include "src/options/table.h"

#include <limits.h>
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

/* A word of the option's form, with its amount if the form gives it one. */
static json_t *choice_json(const option_row *row, int choice, double amount)
{
    const char *word = row->about.value;
    for (; choice > 0; choice--)
        word += strcspn(word, "|") + 1;
    const int length = (int)strcspn(word, ":|");
    return word[length] == ':' ? json_sprintf("%.*s:%.15g", length, word, amount)
                               : json_stringn(word, (size_t)length);
}

static json_t *texts_json(const solver_options *options, option_id id)
{
    json_t *texts = json_array();
    for (const setting *given = options->setting; given < options->setting + options->setting_count;
         given++)
        if (given->id == id)
            json_array_append_new(texts, json_text(given->text));
    return texts;
}

json_t *option_json(const solver_options *options, option_id id)
{
    const option_row *row = option_row_of(id);
    const void *value = (const char *)options + row->offset;
    const setting *given = last_setting(options, id);
    value_reader *read = row->read;
    if (read == read_formula || read == read_policy)
        return json_text(given ? given->text : NULL);
    if (row->offset == 0)
        return texts_json(options, id);
    if (read == read_path)
        return json_text(*(const char *const *)value);
    if (read == read_positive || read == read_share || read == read_size)
        return given ? json_real(*(const double *)value) : json_null();
    const int *whole = value;
    if (*whole == ABSENT || *whole == INT_MAX || (id == OPTION_WORKERS && !given))
        return read == read_grain ? json_string("auto") : json_null();
    if (read == read_mark || read == read_indicator)
        return choice_json(row, *whole, ((const rule *)value)->amount);
    if (read == read_choice && id != OPTION_DIM)
        return choice_json(row, *whole, 0);
    return read == read_flag     ? json_boolean(*whole)
           : read == read_sweeps ? json_pack("[ii]", whole[0], whole[1])
                                 : json_integer(*whole);
}

status print_json(FILE *file, const void *json)
{
    return json && json_dumpf(json, file, JSON_INDENT(1)) == 0 && fputc('\n', file) != EOF
               ? OK
               : OUT_OF_MEMORY;
}
