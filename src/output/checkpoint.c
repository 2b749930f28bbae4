#include "src/output/checkpoint.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char MAGIC[] = "klmg-checkpoint ";
static const char ADAPTATION_FORM[] = "{si si si si si si si sF sF sF}";
static const size_t LARGEST_FILE = (size_t)1 << 30;

/* The course's members for packing, with `take` empty, or for unpacking, with &. */
#define ADAPTATION_MEMBERS(take, c)                                                                \
    "k", take(c).k, "finest", take(c).finest, "finest_is_free", take(c).finest_is_free,            \
        "steering", take(c).steering, "checking", take(c).checking, "budget", take(c).budget,      \
        "stalls", take(c).stalls, "best_at_budget", take(c).best_at_budget, "predicted",           \
        take(c).predicted, "bias", take(c).bias

static json_t *fingerprint_json(const macro_mesh *mesh)
{
    return json_sprintf("%016" PRIx64, mesh_fingerprint(mesh));
}

static void add_setting(json_t *list, option_id id, json_t *text)
{
    json_array_append_new(list, json_pack("[so]", option_description(id)->name, text));
}

/* The mesh's path is made absolute, and the defaults that could change are spelled out. */
static json_t *settings_json(const klmg_solver *solver)
{
    json_t *list = json_array();
    char whole_path[PATH_MAX];
    for (const setting *given = solver->options.setting;
         given < solver->options.setting + solver->options.setting_count; given++) {
        const bool is_file = given->id == OPTION_MESH && !mesh_is_builtin(given->text) &&
                             realpath(given->text, whole_path);
        if (role_of_option(given->id) != INCIDENTAL && given->id != OPTION_SIMD)
            add_setting(list, given->id, json_text(is_file ? whole_path : given->text));
    }
    if (!last_setting(&solver->options, OPTION_MARK))
        add_setting(list, OPTION_MARK, option_json(&solver->options, OPTION_MARK));
    add_setting(list, OPTION_SIMD, json_string(PATH_NAMES[solver->runtime.path]));
    return list;
}

static status print_checkpoint(FILE *file, const void *solver)
{
    const klmg_solver *s = solver;
    const mesh_forest *forest = &s->domain.forest;
    SCOPED_POOL(scratch);
    char *tree;
    NEW(&scratch, tree, forest->node_count + 1);
    for (int n = 0; n < forest->node_count; n++)
        tree[n] = forest->is_refined[n] ? '1' : '0';
    json_auto_t *state =
        json_pack("{so so ss so sO}", "settings", settings_json(s), "mesh",
                  fingerprint_json(&s->problem.mesh), "forest", tree, "course",
                  json_pack("{si si si si si si si sf sf sf}", ADAPTATION_MEMBERS(, s->adaptation)),
                  "steps", s->steps);
    char *text = json_dumps(state, JSON_COMPACT);
    if (!text)
        return OUT_OF_MEMORY;
    fprintf(file, "%s%d %016" PRIx64 "\n%s", MAGIC, CHECKPOINT_FORMAT,
            hash_bytes(HASH_START, text, strlen(text)), text);
    free(text);
    return OK;
}

status save_checkpoint(klmg_solver *solver)
{
    if (!solver->options.checkpoint)
        return OK;
    return comm_agree(&solver->ranks,
                      solver->ranks.rank == 0
                          ? write_file(solver->options.checkpoint, print_checkpoint, solver, true)
                          : OK);
}

static status damaged(const klmg_solver *solver)
{
    return FAIL(BAD_INPUT, "%s: the checkpoint is damaged or cut off", solver->options.restart);
}

static status parse_checkpoint(const klmg_solver *solver, file_bytes bytes, json_t **saved)
{
    if (strncmp(bytes.data, MAGIC, strlen(MAGIC)) != 0)
        return FAIL(BAD_INPUT, "%s: it is not a klmg checkpoint, or its start is damaged",
                    solver->options.restart);
    char *at;
    const long format = strtol(bytes.data + strlen(MAGIC), &at, 10);
    if (format > CHECKPOINT_FORMAT)
        return FAIL(BAD_INPUT,
                    "%s: the checkpoint has format %ld, from a newer klmg; this one reads up to %d",
                    solver->options.restart, format, CHECKPOINT_FORMAT);
    const uint64_t checksum = strtoull(at, &at, 16);
    if (format < 1 || *at++ != '\n')
        return damaged(solver);
    const size_t size = bytes.size - (size_t)(at - bytes.data);
    if (hash_bytes(HASH_START, at, size) == checksum)
        *saved = json_loadb(at, size, 0, NULL);
    return *saved ? OK : damaged(solver);
}

status load_checkpoint(klmg_solver *solver, json_t **saved)
{
    const solver_options *options = &solver->options;
    *saved = NULL;
    if (!options->restart)
        return OK;
    bool afresh = options->checkpoint && strcmp(options->restart, options->checkpoint) == 0 &&
                  access(options->restart, F_OK) != 0 && errno == ENOENT;
    comm_broadcast(&solver->ranks, &afresh, sizeof afresh);
    if (afresh) {
        monitor_message(&solver->monitor, KLMG_NOTE, "%s is not there yet: starting afresh",
                        options->restart);
        return OK;
    }
    SCOPED_POOL(scratch);
    file_bytes bytes;
    TRY(comm_read_file(&solver->ranks, options->restart, LARGEST_FILE, &scratch, &bytes));
    return comm_agree(&solver->ranks, parse_checkpoint(solver, bytes, saved));
}

static status read_settings(const klmg_solver *solver, const json_t *saved, solver_options *old)
{
    const json_t *list = json_object_get(saved, "settings");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *name, *text;
        option_id id;
        if (json_unpack(json_array_get(list, i), "[ss]", &name, &text) != 0 ||
            find_option(name, &id) != OK || set_option(old, id, text, NULL, "") != OK)
            return damaged(solver);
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

static status compare_option(const klmg_solver *solver, const solver_options *old, option_id id)
{
    json_auto_t *was = option_json(old, id), *is = option_json(&solver->options, id);
    if (json_equal(was, is))
        return OK;
    char before[200] = "", now[200] = "";
    json_dumpb(was, before, sizeof before - 1, JSON_ENCODE_ANY);
    json_dumpb(is, now, sizeof now - 1, JSON_ENCODE_ANY);
    return FAIL(BAD_INPUT, "%s: the checkpoint is from another %s: its --%s is %s, not %s",
                solver->options.restart,
                role_of_option(id) == STATES_PROBLEM ? "problem" : "method",
                option_description(id)->name, before, now);
}

static status merge_options(klmg_solver *solver, const solver_options *old)
{
    solver_options *options = &solver->options;
    const bool restated = has_role(options, STATES_PROBLEM) || solver->problem.mesh.element_count,
               limited = has_role(options, ENDS_RUN);
    bool adopted[OPTION_COUNT] = {0};
    for (option_id id = 0; id < OPTION_COUNT; id++) {
        const option_role role = role_of_option(id);
        const bool given = last_setting(options, id) && !(id == OPTION_SIMD && options->simd == 0);
        adopted[id] = role == STATES_PROBLEM ? !restated : role == ENDS_RUN ? !limited : !given;
        /* The mesh and the level are compared by what they are, not by how they were named. */
        if (!adopted[id] && role <= SHAPES_RESULT && id != OPTION_MESH && id != OPTION_DIM &&
            id != OPTION_LEVELS)
            TRY(compare_option(solver, old, id));
    }
    char *origin;
    TRY(pool_print(&solver->memory, &origin, "%s: --", options->restart));
    for (const setting *given = old->setting; given < old->setting + old->setting_count; given++)
        if (adopted[given->id])
            TRY(set_option(options, given->id, given->text, origin, ""));
    return OK;
}

status adopt_options(klmg_solver *solver, const json_t *saved)
{
    solver_options old = default_options();
    status outcome = read_settings(solver, saved, &old);
    if (outcome == OK)
        outcome = merge_options(solver, &old);
    pool_release(&old.memory);
    return outcome;
}

static bool is_plausible(const adaptation_state *adaptation, int dim, size_t steps)
{
    return adaptation->k >= 0 && (size_t)adaptation->k <= steps && adaptation->finest >= 0 &&
           adaptation->finest <= max_level(dim) && adaptation->bias > 0 &&
           (adaptation->steering == ABSENT ||
            (adaptation->steering > 0 && adaptation->steering < adaptation->finest));
}

status adopt_state(klmg_solver *solver, const json_t *saved)
{
    json_auto_t *fingerprint = fingerprint_json(&solver->problem.mesh);
    const json_t *steps = json_object_get(saved, "steps");
    const char *tree = json_string_value(json_object_get(saved, "forest"));
    if (!json_equal(fingerprint, json_object_get(saved, "mesh")))
        return FAIL(BAD_INPUT, "%s: the checkpoint is from another problem: its --mesh differs",
                    solver->options.restart);
    if (!tree ||
        json_unpack(json_object_get(saved, "course"), ADAPTATION_FORM,
                    ADAPTATION_MEMBERS(&, solver->adaptation)) != 0 ||
        !is_plausible(&solver->adaptation, solver->problem.mesh.dim, json_array_size(steps)))
        return damaged(solver);
    if (solver->options.levels != ABSENT && solver->options.levels != solver->adaptation.finest)
        return FAIL(BAD_INPUT,
                    "%s: the checkpoint is from another method: its --levels is %d, not %d",
                    solver->options.restart, solver->adaptation.finest, solver->options.levels);
    solver->adaptation.finest_is_free &= solver->options.levels == ABSENT;
    for (size_t k = 0; k < json_array_size(steps); k++)
        if (json_array_append(solver->steps, json_array_get(steps, k)) != 0)
            return OUT_OF_MEMORY;
    mesh_forest *forest = &solver->domain.forest;
    forest->node_count = (int)strlen(tree);
    NEW(&forest->memory, forest->is_refined, forest->node_count);
    for (int n = 0; n < forest->node_count; n++)
        forest->is_refined[n] = tree[n] == '1';
    return OK;
}
