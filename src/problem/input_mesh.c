/* The input mesh: from a file, a geometry, a built-in name or the caller's arrays, to one that is
 * scaled, grouped and valid, and knows how far it is from the true outline. */
#include "mesh/input/formats.h"
#include "mesh/input/gmsh/geometry.h"
#include "mesh/outline/curving/curving.h"
#include "mesh/outline/outline.h"
#include "src/problem/group_options.h"
#include "src/problem/problem.h"
#include "src/problem/reader.h"

#include <string.h>

static const size_t LARGEST_FILE = (size_t)4 << 30;
/* Gmsh's coarsest mesh of a curved surface may cross itself, so that it cannot be filled, or wrap
 * so far around that it cannot be curved. Then it is asked for more edges to a circle. */
enum { FIRST_RETRY = 7, LAST_RETRY = 28 };
static const double MOST_MISFIT = 1e-3;

void problem_release(elliptic_problem *problem)
{
    mesh_release(&problem->mesh);
    mesh_release(&problem->input.given);
    pool_release(&problem->function_memory);
    pool_release(&problem->memory);
}

int model_problem(const elliptic_problem *problem, const solver_options *options)
{
    for (int s = 0; s < options->setting_count; s++) {
        const option_id id = options->setting[s].id;
        if (role_of_option(id) == STATES_PROBLEM && id != OPTION_DIM && id != OPTION_PARAM)
            return options->problem;
    }
    return problem->input.given.element_count ? ABSENT : PROBLEM_WAVES;
}

static const char *name_of_mesh(const elliptic_problem *problem, const solver_options *options)
{
    return problem->input.given.element_count   ? NULL
           : options->mesh                      ? options->mesh
           : options->problem == PROBLEM_LSHAPE ? "lshape"
           : options->dim == 3                  ? "cube:3"
                                                : "square:4";
}

bool has_geometry(const elliptic_problem *problem)
{
    return problem->mesh_name && is_geometry_file(problem->mesh_name);
}

static status about_the_mesh(const elliptic_problem *problem, const solver_options *options,
                             status outcome)
{
    if (outcome == OK || !problem->mesh_name)
        return outcome;
    return FAIL(outcome, "%s %s: %s", origin_of(options, OPTION_MESH), problem->mesh_name,
                failure_message());
}

/* Never 0. */
static uint64_t key_of_options(const elliptic_problem *problem, const solver_options *options)
{
    const char *name = problem->mesh_name ? problem->mesh_name : "";
    uint64_t key = hash_bytes(
        hash_word(HASH_START, (uint64_t)options->geometry << 1 | !!options->axisymmetric), name,
        strlen(name));
    for (const setting *given = options->setting; given < options->setting + options->setting_count;
         given++)
        if ((given->id >= OPTION_MESH_SIZE && given->id <= OPTION_GROUP) ||
            (given->id == OPTION_PARAM && last_setting(options, OPTION_GROUP)))
            key = hash_bytes(hash_word(key, given->id), given->text, strlen(given->text));
    return key | 1;
}

/* Gives the bytes of a file, and notes what the mesh is made from. */
static status read_source(elliptic_problem *problem, pool *memory, file_bytes *bytes)
{
    const char *name = problem->mesh_name;
    *bytes = (file_bytes){0};
    if (name && !mesh_is_builtin(name))
        TRY(read_file(name, LARGEST_FILE, memory, bytes));
    problem->input.source = name ? hash_bytes(HASH_START, bytes->data, bytes->size)
                                 : mesh_fingerprint(&problem->input.given);
    return OK;
}

static status call_mesher(elliptic_problem *problem, const mesh_request *request, int edges,
                          bool may_wrap, macro_mesh *mesh, bool *finer_may_help)
{
    const solver_options *options = request->options;
    mesh_input *input = &problem->input;
    const meshing_request meshing = {problem->mesh_name,
                                     options->mesh_size / (options->scale > 0 ? options->scale : 1),
                                     edges,
                                     {options->mesh_timeout, request->stop},
                                     may_wrap};
    const double start = wall_time();
    gmsh_omissions omitted = {0};
    monitor_progress(request->monitor, "meshing", 0);
    mesh_release(mesh);
    const status outcome = mesh_geometry(&meshing, mesh, &omitted, finer_may_help);
    if (outcome != OK)
        mesh_release(mesh);
    input->omitted = omitted;
    if (input->call_count < LENGTH(input->call))
        input->call[input->call_count++] = (meshing_call){mesh->element_count, mesh_order(mesh),
                                                          mesh->faults.mended, wall_time() - start};
    return outcome;
}

/* Keeps the mesh that fits best. A failure has the first one's message. */
static status mesh_by_gmsh(elliptic_problem *problem, const mesh_request *request, macro_mesh *mesh)
{
    SCOPED(mesh_release) macro_mesh next = {0};
    char first[MESSAGE_SIZE] = "";
    for (int edges = request->edges_of_circle;; edges = GREATER(2 * edges, FIRST_RETRY)) {
        bool finer_may_help;
        const status outcome =
            call_mesher(problem, request, edges, edges > 0, &next, &finer_may_help);
        if (outcome != OK && outcome != BAD_INPUT)
            return outcome;
        if (outcome != OK && !*first)
            snprintf(first, sizeof first, "%s", failure_message());
        const bool had_one = mesh->element_count > 0,
                   is_better =
                       outcome == OK && (!had_one || next.faults.misfit < mesh->faults.misfit);
        if (is_better) {
            mesh_swap(mesh, &next);
            problem->input.edges_of_circle = edges;
        }
        if (edges >= LAST_RETRY ||
            (is_better ? mesh->faults.misfit <= MOST_MISFIT : had_one || !finer_may_help))
            break;
    }
    /* The first was not worth curving, but there is no other. */
    if (isinf(mesh->faults.misfit))
        return call_mesher(problem, request, 0, true, mesh, &(bool){false});
    return mesh->element_count ? OK : FAIL(BAD_INPUT, "%s", first);
}

static status read_raw_mesh(elliptic_problem *problem, const mesh_request *request,
                            macro_mesh *mesh)
{
    SCOPED_POOL(scratch);
    file_bytes bytes;
    gmsh_omissions omitted = {0};
    TRY(read_source(problem, &scratch, &bytes));
    if (has_geometry(problem))
        return mesh_by_gmsh(problem, request, mesh);
    const command_limits limits = {request->options->mesh_timeout, request->stop};
    const status outcome = !problem->mesh_name ? mesh_copy(&problem->input.given, mesh)
                           : bytes.data
                               ? read_mesh_file(problem->mesh_name, bytes, limits, mesh, &omitted)
                               : mesh_builtin(problem->mesh_name, mesh);
    problem->input.omitted = omitted;
    return outcome;
}

static status guess_outline(const elliptic_problem *problem, const solver_options *options,
                            const mesh_topology *topology, macro_mesh *mesh)
{
    const bool is_exact = problem->mesh_name && mesh_is_builtin(problem->mesh_name),
               has_bends_for_moves = options->geometry == GEOMETRY_STRAIGHT && mesh->curved_count;
    return is_exact || mesh->is_measured || has_bends_for_moves
               ? OK
               : find_outline_moves(mesh, topology);
}

status make_input_mesh(elliptic_problem *problem, const mesh_request *request, macro_mesh *mesh)
{
    SCOPED_POOL(scratch);
    const solver_options *options = request->options;
    mesh_topology topology;
    if (options->mesh_size > 0 && !has_geometry(problem))
        return FAIL(BAD_INPUT,
                    "%s: it is for a geometry, such as a .geo or STEP file, not for a mesh",
                    origin_of(options, OPTION_MESH_SIZE));
    TRY(about_the_mesh(problem, options, read_raw_mesh(problem, request, mesh)));
    if (options->scale > 0)
        TRY(named(mesh_scale(mesh, options->scale), origin_of(options, OPTION_SCALE)));
    if (problem->mesh_name && mesh_is_builtin(problem->mesh_name) &&
        !last_setting(options, OPTION_GROUP))
        return OK;
    TRY(topology_build(mesh, &scratch, &topology));
    /* A group of entities may be curved. One of single elements is as jagged as it is meant to be.
     */
    const bool groups_first = has_entities(mesh);
    if (!groups_first)
        TRY(guess_outline(problem, options, &topology, mesh));
    TRY(add_option_groups(options, &topology, mesh));
    if (groups_first)
        TRY(guess_outline(problem, options, &topology, mesh));
    return options->geometry == GEOMETRY_STRAIGHT
               ? mesh_straighten(mesh)
               : about_the_mesh(problem, options, mend_inverted(mesh, &topology));
}

static status check_dimension(const elliptic_problem *problem, const solver_options *options)
{
    if (options->dim != ABSENT && options->dim != problem->mesh.dim)
        return FAIL(BAD_INPUT, "%s: it says %d, but the mesh is %dD",
                    origin_of(options, OPTION_DIM), options->dim, problem->mesh.dim);
    return OK;
}

void share_meshing(elliptic_problem *problem, const communicator *ranks)
{
    FROM_ROOT(ranks, problem->input.call_count);
    FROM_ROOT(ranks, problem->input.call);
    FROM_ROOT(ranks, problem->input.edges_of_circle);
    FROM_ROOT(ranks, problem->input.omitted);
}

static status remake_mesh(elliptic_problem *problem, const mesh_request *request)
{
    SCOPED_POOL(scratch);
    mesh_release(&problem->mesh);
    if (!request->stored)
        return make_input_mesh(problem, request, &problem->mesh);
    TRY(about_the_mesh(problem, request->options,
                       read_source(problem, &scratch, &(file_bytes){0})));
    return mesh_copy(request->stored, &problem->mesh);
}

static void warn_of_omissions(const elliptic_problem *problem, const mesh_request *request)
{
    if (problem->input.omitted.may_be_a_piece)
        monitor_message(request->monitor, KLMG_WARNING,
                        "all of %s is in partition 1, so it may be one piece of a mesh that was "
                        "split into several files; if so, save it without -part_split",
                        problem->mesh_name);
    if (problem->input.omitted.periodic)
        monitor_message(request->monitor, KLMG_WARNING, "%s has periodic links; they are ignored",
                        problem->mesh_name);
    if (problem->input.omitted.is_axisymmetric && !request->options->axisymmetric)
        monitor_message(request->monitor, KLMG_WARNING,
                        "%s has axisymmetric elements, but is taken as plane; add --axisymmetric",
                        problem->mesh_name);
    for (const char *line = problem->input.omitted.others, *end; (end = strchr(line, '\n'));
         line = end + 1)
        monitor_message(request->monitor, KLMG_WARNING, "in %s, %.*s", problem->mesh_name,
                        (int)(end - line), line);
}

status problem_read_mesh(elliptic_problem *problem, const mesh_request *request,
                         const communicator *ranks)
{
    const solver_options *options = request->options;
    problem->mesh_name = name_of_mesh(problem, options);
    const uint64_t key = key_of_options(problem, options);
    bool is_current = key == problem->input.key && !request->stored;
    FROM_ROOT(ranks, is_current);
    if (is_current)
        return check_dimension(problem, options);
    if (problem->mesh_name && !options->mesh && options->problem == ABSENT)
        monitor_message(request->monitor, KLMG_NOTE, "no --mesh or --problem given: using %s%s",
                        model_problem(problem, options) == ABSENT ? "" : "waves on ",
                        problem->mesh_name);
    problem->input.key = 0;
    const status outcome = comm_agree(ranks, ranks->rank == 0 ? remake_mesh(problem, request) : OK);
    share_meshing(problem, ranks);
    TRY(outcome);
    problem->input.key = key;
    problem->input.is_new = true;
    comm_broadcast_counts(ranks, &problem->mesh);
    warn_of_omissions(problem, request);
    const int mended = problem->mesh.faults.mended;
    if (mended && !problem->mesh.is_measured)
        monitor_message(request->monitor, KLMG_NOTE,
                        "mended %d inverted or folded element%s; what that changes of the outline "
                        "is in the error bars",
                        mended, mended > 1 ? "s" : "");
    return check_dimension(problem, options);
}
