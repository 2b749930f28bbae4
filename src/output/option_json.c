/* The options' values, for the report and for comparing a checkpoint's. */
#include "src/options/table.h"
#include "src/output/json.h"

#include <limits.h>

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
