#include "src/output/checkpoint.h"

#include "src/output/stored_mesh.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char MAGIC[] = "klmg-checkpoint ";
static const size_t LARGEST_FILE = (size_t)16 << 30;

static json_t *hash_json(uint64_t hash)
{
    return json_sprintf("%016" PRIx64, hash);
}

static bool has_hash(const json_t *saved, const char *key, uint64_t hash)
{
    json_auto_t *text = hash_json(hash);
    return json_equal(text, json_object_get(saved, key));
}

static void add_setting(json_t *list, option_id id, json_t *text)
{
    json_array_append_new(list, json_pack("[so]", option_description(id)->name, text));
}

/* The paths of input files are made absolute. */
static json_t *setting_json(const setting *given)
{
    char text[2 * PATH_MAX];
    const char *path = given->id == OPTION_TABLE ? given->expression
                       : given->id == OPTION_MESH && !mesh_is_builtin(given->text) ? given->text
                                                                                   : NULL;
    const ptrdiff_t before = path ? path - given->text : 0;
    if (!path || before >= PATH_MAX || !realpath(path, text + before))
        return json_text(given->text);
    COPY(text, given->text, before);
    return json_text(text);
}

/* The defaults that could change are spelled out. */
static json_t *settings_json(const solver_options *options, const char *simd)
{
    json_t *list = json_array();
    for (const setting *given = options->setting; given < options->setting + options->setting_count;
         given++) {
        if (role_of_option(given->id) != INCIDENTAL && given->id != OPTION_SIMD &&
            given->id != OPTION_EXTRAPOLATE)
            add_setting(list, given->id, setting_json(given));
    }
    if (!last_setting(options, OPTION_MARK))
        add_setting(list, OPTION_MARK, option_json(options, OPTION_MARK));
    if (!last_setting(options, OPTION_GEOMETRY))
        add_setting(list, OPTION_GEOMETRY, option_json(options, OPTION_GEOMETRY));
    add_setting(list, OPTION_EXTRAPOLATE, json_string(extrapolates(options) ? "on" : "off"));
    add_setting(list, OPTION_SIMD, json_string(simd));
    return list;
}

static json_t *numbers_json(const named_number *number)
{
    json_t *numbers = json_object();
    for (; number->name; number++)
        json_object_set_new(numbers, number->name,
                            number->whole ? json_integer(*number->whole)
                                          : json_real(*number->real));
    return numbers;
}

static status print_checkpoint(FILE *file, const void *content)
{
    char *text = json_dumps(content, JSON_COMPACT);
    if (!text)
        return OUT_OF_MEMORY;
    fprintf(file, "%s%d %016" PRIx64 "\n%s", MAGIC, CHECKPOINT_FORMAT,
            hash_bytes(HASH_START, text, strlen(text)), text);
    free(text);
    return OK;
}

status write_checkpoint(const solver_options *options, const char *simd,
                        const checkpoint_state *state)
{
    SCOPED_POOL(scratch);
    char *tree;
    NEW(&scratch, tree, state->forest->node_count + 1);
    for (int n = 0; n < state->forest->node_count; n++)
        tree[n] = state->forest->is_refined[n] ? '1' : '0';
    json_auto_t *content =
        json_pack("{so so ss so sO}", "settings", settings_json(options, simd), "mesh",
                  hash_json(mesh_fingerprint(state->input)), "forest", tree, "course",
                  numbers_json(state->adaptation), "steps", state->steps);
    if (state->tables && json_object_set_new(content, "tables", hash_json(state->tables)) != 0)
        return OUT_OF_MEMORY;
    if (state->input->is_measured || state->input->faults.mended) {
        json_t *stored;
        TRY(store_mesh(state->input, &stored));
        if (json_object_update_new(content, json_pack("{so so}", "made_mesh", stored, "made_from",
                                                      hash_json(state->source))) != 0)
            return OUT_OF_MEMORY;
    }
    return write_file(options->checkpoint, print_checkpoint, content, true);
}

status checkpoint_is_damaged(const solver_options *options)
{
    return FAIL(BAD_INPUT, "%s: the checkpoint is damaged or cut off", options->restart);
}

static status parse_checkpoint(const solver_options *options, file_bytes bytes, json_t **saved)
{
    if (strncmp(bytes.data, MAGIC, strlen(MAGIC)) != 0)
        return FAIL(BAD_INPUT, "%s: it is not a klmg checkpoint, or its start is damaged",
                    options->restart);
    char *at;
    const long format = strtol(bytes.data + strlen(MAGIC), &at, 10);
    if (format > CHECKPOINT_FORMAT)
        return FAIL(BAD_INPUT,
                    "%s: the checkpoint has format %ld, from a newer klmg; this one reads up to %d",
                    options->restart, format, CHECKPOINT_FORMAT);
    const uint64_t checksum = strtoull(at, &at, 16);
    if (format < 1 || *at++ != '\n')
        return checkpoint_is_damaged(options);
    const size_t size = bytes.size - (size_t)(at - bytes.data);
    if (hash_bytes(HASH_START, at, size) == checksum)
        *saved = json_loadb(at, size, 0, NULL);
    if (format == 1) {
        add_setting(json_object_get(*saved, "settings"), OPTION_GEOMETRY, json_string("straight"));
        add_setting(json_object_get(*saved, "settings"), OPTION_EXTRAPOLATE, json_string("off"));
    }
    return *saved ? OK : checkpoint_is_damaged(options);
}

status load_checkpoint(const solver_options *options, const communicator *ranks,
                       run_monitor *monitor, json_t **saved)
{
    *saved = NULL;
    if (!options->restart)
        return OK;
    bool afresh = options->checkpoint && strcmp(options->restart, options->checkpoint) == 0 &&
                  access(options->restart, F_OK) != 0 && errno == ENOENT;
    comm_broadcast(ranks, &afresh, sizeof afresh);
    if (afresh) {
        monitor_message(monitor, KLMG_NOTE, "%s is not there yet: starting afresh",
                        options->restart);
        return OK;
    }
    SCOPED_POOL(scratch);
    file_bytes bytes;
    TRY(comm_read_file(ranks, options->restart, LARGEST_FILE, &scratch, &bytes));
    return comm_agree(ranks, parse_checkpoint(options, bytes, saved));
}

static status read_settings(const solver_options *options, const json_t *saved, solver_options *old)
{
    const json_t *list = json_object_get(saved, "settings");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *name, *text;
        option_id id;
        if (json_unpack(json_array_get(list, i), "[ss]", &name, &text) != 0 ||
            find_option(name, &id) != OK || set_option(old, id, text, NULL, "") != OK)
            return checkpoint_is_damaged(options);
    }
    return OK;
}

static bool has_role(const solver_options *options, option_role role)
{
    for (int i = 0; i < options->setting_count; i++)
        if (role_of_option(options->setting[i].id) == role)
            return true;
    return false;
}

static status compare_option(const solver_options *options, const solver_options *old, option_id id)
{
    json_auto_t *was = option_json(old, id), *is = option_json(options, id);
    if (json_equal(was, is))
        return OK;
    char before[200] = "", now[200] = "";
    json_dumpb(was, before, sizeof before - 1, JSON_ENCODE_ANY);
    json_dumpb(is, now, sizeof now - 1, JSON_ENCODE_ANY);
    return FAIL(BAD_INPUT, "%s: the checkpoint is from another %s: its --%s is %s, not %s",
                options->restart, role_of_option(id) == STATES_PROBLEM ? "problem" : "method",
                option_description(id)->name, before, now);
}

static status merge_options(solver_options *options, bool has_mesh, const solver_options *old)
{
    const bool restated = has_role(options, STATES_PROBLEM) || has_mesh,
               limited = has_role(options, ENDS_RUN);
    bool adopted[OPTION_COUNT] = {0};
    for (option_id id = 0; id < OPTION_COUNT; id++) {
        const option_role role = role_of_option(id);
        const bool given = last_setting(options, id) &&
                           !(id == OPTION_SIMD && options->simd == 0) &&
                           !(id == OPTION_EXTRAPOLATE && options->extrapolate == EXTRAPOLATE_AUTO);
        adopted[id] = role == STATES_PROBLEM ? !restated : role == ENDS_RUN ? !limited : !given;
        /* The mesh, tables and level are compared by what they are, not by how they were named. */
        if (!adopted[id] && role <= SHAPES_RESULT && id != OPTION_MESH && id != OPTION_DIM &&
            id != OPTION_LEVELS && id != OPTION_TABLE)
            TRY(compare_option(options, old, id));
    }
    options->simd_is_resumed = adopted[OPTION_SIMD];
    char *origin;
    TRY(pool_print(&options->memory, &origin, "%s: --", options->restart));
    for (const setting *given = old->setting; given < old->setting + old->setting_count; given++)
        if (adopted[given->id])
            TRY(set_option(options, given->id, given->text, origin, ""));
    return OK;
}

status adopt_options(solver_options *options, bool has_mesh, const json_t *saved)
{
    solver_options old = default_options();
    status outcome = read_settings(options, saved, &old);
    if (outcome == OK)
        outcome = merge_options(options, has_mesh, &old);
    pool_release(&old.memory);
    return outcome;
}

static bool read_numbers(const json_t *numbers, const named_number *number)
{
    for (; number->name; number++) {
        const json_t *value = json_object_get(numbers, number->name);
        if (!json_is_number(value) || (number->whole && !json_is_integer(value)))
            return false;
        if (number->whole)
            *number->whole = (int)json_integer_value(value);
        else
            *number->real = json_number_value(value);
    }
    return true;
}

bool checkpoint_is_of(const json_t *saved, const macro_mesh *input)
{
    return has_hash(saved, "mesh", mesh_fingerprint(input));
}

status adopt_mesh(const solver_options *options, const json_t *saved, macro_mesh *mesh)
{
    const json_t *stored = json_object_get(saved, "made_mesh");
    const status outcome = stored ? restore_mesh(stored, mesh) : OK;
    return outcome == BAD_INPUT ? checkpoint_is_damaged(options) : outcome;
}

status adopt_state(const solver_options *options, const json_t *saved,
                   const checkpoint_state *state)
{
    const char *tree = json_string_value(json_object_get(saved, "forest"));
    if (state->input &&
        (!checkpoint_is_of(saved, state->input) ||
         (json_object_get(saved, "made_mesh") && !has_hash(saved, "made_from", state->source))))
        return FAIL(BAD_INPUT, "%s: the checkpoint is from another problem: its --mesh differs",
                    options->restart);
    if (state->tables ? !has_hash(saved, "tables", state->tables)
                      : json_object_get(saved, "tables") != NULL)
        return FAIL(BAD_INPUT, "%s: the checkpoint is from another problem: a --table differs",
                    options->restart);
    if (!tree || !read_numbers(json_object_get(saved, "course"), state->adaptation) ||
        json_array_extend(state->steps, json_object_get(saved, "steps")) != 0)
        return checkpoint_is_damaged(options);
    mesh_forest *forest = state->forest;
    forest->node_count = (int)strlen(tree);
    NEW(&forest->memory, forest->is_refined, forest->node_count);
    for (int n = 0; n < forest->node_count; n++)
        forest->is_refined[n] = tree[n] == '1';
    return OK;
}
