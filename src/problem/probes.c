/* The points at which the user wants the solution. */
#include "mesh/outline/outline.h"
#include "src/problem/problem.h"

enum { MOST_POINTS = 10000000 };

/* Where the vertical line through a point meets a 2D mesh's plane. */
static point onto_plane(const macro_mesh *mesh, const point axis[3], point at)
{
    const point offset = point_minus(at, mesh->vertex[0]);
    at.x[2] = mesh->vertex[0].x[2] -
              (offset.x[0] * axis[2].x[0] + offset.x[1] * axis[2].x[1]) / axis[2].x[2];
    return at;
}

static status needs_three(const setting *given)
{
    return FAIL(BAD_INPUT, "%s: '%s' needs three coordinates, since the mesh is 3D", given->origin,
                given->text);
}

static status add_line(const setting *given, elliptic_problem *problem, const point axis[3],
                       point *at, int *count)
{
    profile_line *line = &problem->line[problem->line_count++];
    line_setting written;
    parse_line(given->text, &written);
    if (written.coordinates < problem->mesh.dim)
        return needs_three(given);
    point end[2];
    for (int e = 0; e < 2; e++) {
        end[e] = (point){{written.end[e][0], written.end[e][1], written.end[e][2]}};
        end[e] = written.coordinates == 2 ? onto_plane(&problem->mesh, axis, end[e]) : end[e];
    }
    line->count = written.count;
    NEW(&problem->memory, line->at, line->count);
    NEW(&problem->memory, line->probe, line->count);
    for (int i = 0; i < line->count; i++)
        line->at[i] = i + 1 == line->count ? end[1]
                                           : point_step(end[0], i / (line->count - 1.0),
                                                        point_minus(end[1], end[0]));
    COPY(at + *count, line->at, line->count);
    *count += line->count;
    return OK;
}

static status add_single_points(const solver_options *options, const macro_mesh *mesh,
                                const point axis[3], point *at, int *source, int *count)
{
    *count = 0;
    for (int turn = 0; turn < 2 * options->setting_count; turn++) {
        const int s = turn % options->setting_count;
        const setting *given = &options->setting[s];
        if (turn == s ? given->id != OPTION_PROBE
                      : given->id != OPTION_GOAL || given->kind != GOAL_PROBE)
            continue;
        if (given->number_count < mesh->dim)
            return needs_three(given);
        const point written = {{given->number[0], given->number[1], given->number[2]}};
        source[*count] = s;
        at[(*count)++] = given->number_count == 2 ? onto_plane(mesh, axis, written) : written;
    }
    return OK;
}

/* A line may cross holes and leave the mesh. Its points inside move up to follow the *count before.
 */
static status keep_inner_points(const solver_options *options, elliptic_problem *problem,
                                const int *element, point *at, int *count)
{
    profile_line *line = problem->line;
    for (int s = 0, p = *count; s < options->setting_count; s++) {
        const setting *given = &options->setting[s];
        const int before = *count;
        if (given->id != OPTION_LINE)
            continue;
        for (int i = 0; i < line->count; i++, p++) {
            line->probe[i] = element[p] < 0 ? -1 : *count;
            problem->probe_offset[*count] = problem->probe_offset[p];
            at[*count] = at[p];
            *count += element[p] >= 0;
        }
        line++;
        if (*count == before)
            return FAIL(BAD_INPUT, "%s: all points of %s are outside the mesh", given->origin,
                        given->text);
    }
    return OK;
}

static status list_points(const solver_options *options, elliptic_problem *problem, pool *memory,
                          point **at, int *count)
{
    SCOPED_POOL(scratch);
    const setting *end = options->setting + options->setting_count;
    int *element, *source;
    int64_t room = options->setting_count;
    line_setting line;
    for (const setting *given = options->setting; given < end; given++)
        room += given->id == OPTION_LINE && parse_line(given->text, &line) ? line.count : 0;
    if (room > MOST_POINTS)
        return FAIL(BAD_INPUT, "%s: the lines have over %d points in all",
                    origin_of(options, OPTION_LINE), MOST_POINTS);
    NEW(memory, *at, room);
    NEW(&problem->memory, problem->probe_offset, room);
    NEW(&scratch, element, room);
    NEW(&scratch, source, options->setting_count);
    point axis[3];
    mesh_axes(&problem->mesh, axis);
    TRY(add_single_points(options, &problem->mesh, axis, *at, source, count));
    int all = *count;
    for (const setting *given = options->setting; given < end; given++)
        if (given->id == OPTION_LINE)
            TRY(add_line(given, problem, axis, *at, &all));
    TRY(pull_onto_mesh(&problem->mesh, all, *at, problem->probe_offset, element));
    for (int i = 0; i < *count; i++)
        if (element[i] < 0)
            return FAIL(BAD_INPUT, "%s: the point %s is outside the mesh",
                        options->setting[source[i]].origin, options->setting[source[i]].text);
    return keep_inner_points(options, problem, element, *at, count);
}

static status share_line(const communicator *ranks, pool *memory, profile_line *line)
{
    profile_line own = *line;
    FROM_ROOT(ranks, own.count);
    NEW_ON_ALL(ranks, memory, own.at, ranks->rank ? own.count : 0);
    NEW_ON_ALL(ranks, memory, own.probe, ranks->rank ? own.count : 0);
    if (ranks->rank)
        *line = own;
    comm_broadcast(ranks, line->at, (size_t)line->count * sizeof *line->at);
    comm_broadcast(ranks, line->probe, (size_t)line->count * sizeof *line->probe);
    return OK;
}

status probe_points(const solver_options *options, elliptic_problem *problem,
                    const communicator *ranks, pool *memory, point **at, int *count)
{
    point *room;
    NEW_ON_ALL(ranks, &problem->memory, problem->line, options->setting_count);
    TRY(comm_agree(ranks,
                   ranks->rank == 0 ? list_points(options, problem, memory, at, count) : OK));
    FROM_ROOT(ranks, *count);
    FROM_ROOT(ranks, problem->line_count);
    NEW_ON_ALL(ranks, memory, room, ranks->rank ? *count : 0);
    *at = ranks->rank ? room : *at;
    comm_broadcast(ranks, *at, (size_t)*count * sizeof **at);
    for (int l = 0; l < problem->line_count; l++)
        TRY(share_line(ranks, &problem->memory, &problem->line[l]));
    return OK;
}
