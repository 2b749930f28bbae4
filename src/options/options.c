/* Finds options by name, and keeps what the user set them to. */
#include "base/files.h"
#include "mesh/mesh.h"
#include "src/options/table.h"

#include <ctype.h>

/* Levenshtein's, with '_' equal to '-' and without letter case. */
static int edit_distance(const char *given, const char *known)
{
    enum { LONGEST = 32 };
    const int length = (int)strlen(known);
    int row[LONGEST] = {0};
    for (int k = 0; k <= length; k++)
        row[k] = k;
    for (int g = 0; given[g] && g < 2 * LONGEST; g++) {
        const int letter = given[g] == '_' ? '-' : tolower((unsigned char)given[g]);
        for (int k = 1, diagonal = row[0]++; k <= length; k++) {
            const int replaced = diagonal + (letter != known[k - 1]);
            diagonal = row[k];
            row[k] = LESSER(replaced, 1 + LESSER(row[k], row[k - 1]));
        }
    }
    return row[length];
}

status find_option(const char *name, option_id *id)
{
    *id = 0;
    for (option_id other = 1; other < OPTION_COUNT; other++)
        if (edit_distance(name, option_description(other)->name) <
            edit_distance(name, option_description(*id)->name))
            *id = other;
    if (edit_distance(name, option_description(*id)->name) == 0)
        return OK;
    return FAIL(BAD_INPUT, "no option is called '%.100s'; the nearest is '%s'", name,
                option_description(*id)->name);
}

static status keep_text(solver_options *options, const option_row *row, const char *text,
                        const char *folder, char **kept)
{
    while (isspace((unsigned char)*text))
        text++;
    size_t length = strlen(text);
    while (length && isspace((unsigned char)text[length - 1]))
        length--;
    TRY(pool_print(&options->memory, kept, "%.*s", (int)length, text));
    if (row->read == read_path && !(row == option_row_of(OPTION_MESH) && mesh_is_builtin(*kept)))
        return length && *text != '/' ? pool_print(&options->memory, kept, "%s%s", folder, *kept)
                                      : OK;
    if (row->read == read_table_name) {
        const char *path = *kept + strcspn(*kept, "=");
        path += *path ? 1 + strspn(path + 1, " \t") : 0;
        return pool_print(&options->memory, kept, "%.*s%s%s", (int)(path - *kept), *kept,
                          *path && *path != '/' ? folder : "", path);
    }
    return ensure_utf8(&options->memory, *kept, kept);
}

static status check_may_change(const solver_options *options, option_id id, const char *origin)
{
    static const bool shapes_runtime[OPTION_COUNT] = {
        [OPTION_TRACE] = true,   [OPTION_SCHED] = true,   [OPTION_WORKERS] = true,
        [OPTION_SIMD] = true,    [OPTION_DEVICES] = true, [OPTION_CALIBRATE] = true,
        [OPTION_RESTART] = true, [OPTION_DRY_RUN] = true, [OPTION_RANKS] = true};
    if (!options->is_running || !shapes_runtime[id])
        return OK;
    return FAIL(BAD_INPUT, "%s%s: it cannot change once solving has begun; make a new solver",
                origin ? origin : "--", option_description(id)->name);
}

status set_option(solver_options *options, option_id id, const char *text, const char *origin,
                  const char *folder)
{
    const option_row *row = option_row_of(id);
    char *kept, *named;
    TRY(check_may_change(options, id, origin));
    TRY(keep_text(options, row, text, folder, &kept));
    TRY(pool_print(&options->memory, &named, "%s%s", origin ? origin : "--", row->about.name));
    GROW(&options->memory, options->setting, options->setting_count);
    setting given = {.id = id, .text = kept, .origin = named};
    const status outcome = row->read(row, &given, &options->memory, (char *)options + row->offset);
    if (outcome != OK)
        return FAIL(outcome, "%s: %s", named, failure_message());
    options->setting[options->setting_count++] = given;
    return OK;
}

/* With all settings but those of one option. */
static status read_settings_again(solver_options *options, option_id id)
{
    const solver_options old = *options;
    *options = default_options();
    options->memory = old.memory;
    options->is_running = old.is_running;
    options->setting = old.setting;
    options->case_file_count = old.case_file_count;
    options->case_file = old.case_file;
    for (int s = 0; s < old.setting_count; s++) {
        const option_row *row = option_row_of(old.setting[s].id);
        if (old.setting[s].id == id)
            continue;
        options->setting[options->setting_count] = old.setting[s];
        TRY(row->read(row, &options->setting[options->setting_count++], &options->memory,
                      (char *)options + row->offset));
    }
    return OK;
}

status unset_option(solver_options *options, option_id id)
{
    TRY(check_may_change(options, id, NULL));
    return read_settings_again(options, id);
}

status reread_options(solver_options *options)
{
    return read_settings_again(options, OPTION_COUNT);
}

const setting *last_setting(const solver_options *options, option_id id)
{
    for (int s = options->setting_count - 1; s >= 0; s--)
        if (options->setting[s].id == id)
            return &options->setting[s];
    return NULL;
}

const char *origin_of(const solver_options *options, option_id id)
{
    const setting *given = last_setting(options, id);
    return given ? given->origin : option_description(id)->name;
}
