#include "src/output/picture.h"

#include "base/files.h"
#include "base/helpers.h"
#include "base/spawn.h"
#include "src/output/faces.h"

#include <string.h>
#include <strings.h>
#include <unistd.h>

static const char PLOTTER[] = "klmg-plot";

status check_picture(const char *path)
{
    SCOPED_POOL(scratch);
    const char *ending = strrchr(path, '.');
    char *plotter;
    if (!ending || (strcasecmp(ending, ".png") != 0 && strcasecmp(ending, ".svg") != 0 &&
                    strcasecmp(ending, ".pdf") != 0))
        return FAIL(BAD_INPUT, "the name %s must end in .png, .svg or .pdf", path);
    TRY(check_writable(path));
    TRY(find_helper(PLOTTER, &scratch, &plotter));
    return run_command(&(command_call){(char *[]){plotter, "--check", NULL}}, NULL) == OK
               ? OK
               : BAD_INPUT;
}

int picture_level(const partitioned_mesh *domain, int finest, bool by_tiles)
{
    const double most_cells = domain->mesh.dim == 2 ? 2e5 : 1e6;
    int level = finest + by_tiles;
    while (level > 0 && ldexp(domain->whole.element_count, domain->mesh.dim * level) > most_cells)
        level--;
    return level;
}

typedef struct {
    char *index, *piece, *report, *picture;
} picture_files;

/* Relative names get a leading ./, so that none can pass for an option. */
static status name_files(const char *path, int process, int rank, pool *memory,
                         picture_files *names)
{
    TRY(pool_print(memory, &names->picture, "%s%s", *path == '/' ? "" : "./", path));
    TRY(pool_print(memory, &names->index, "%s.%d.pvtu", names->picture, process));
    TRY(pool_print(memory, &names->piece, "%s.%d_%d.vtu", names->picture, process, rank));
    return pool_print(memory, &names->report, "%s.%d.json", names->picture, process);
}

/* With or without a solution before the JSON. */
static status draw(const picture_files *names, bool has_solution, const json_t *json, pool *memory)
{
    char *plotter;
    TRY(find_helper(PLOTTER, memory, &plotter));
    TRY(write_file(names->report, print_json, json, false));
    char *words[] = {plotter,
                     "-o",
                     names->picture,
                     has_solution ? names->index : names->report,
                     has_solution ? names->report : NULL,
                     NULL};
    const status outcome = run_command(&(command_call){words}, NULL);
    unlink(names->report);
    return outcome;
}

status write_faces(const char *path, const macro_mesh *mesh)
{
    SCOPED_POOL(scratch);
    picture_files names;
    json_auto_t *faces = NULL;
    TRY(name_files(path, getpid(), 0, &scratch, &names));
    TRY(describe_faces(mesh, &faces));
    return draw(&names, false, faces, &scratch);
}

status write_picture(const char *path, const nodal_result *result, const json_t *report)
{
    SCOPED_POOL(scratch);
    const communicator *ranks = result->ranks;
    picture_files names = {0};
    int process = getpid();
    comm_broadcast(ranks, &process, sizeof process);
    status outcome = comm_agree(ranks, name_files(path, process, ranks->rank, &scratch, &names));
    if (outcome != OK || !names.piece)
        return outcome;
    outcome = write_vtu(names.index, result);
    if (outcome == OK)
        outcome = comm_agree(ranks, ranks->rank == 0 ? draw(&names, true, report, &scratch) : OK);
    unlink(names.piece);
    if (ranks->rank == 0)
        unlink(names.index);
    return outcome;
}
