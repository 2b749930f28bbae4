/* The points at which the user wants the solution. */
#include "mesh/locate.h"
#include "src/problem/problem.h"

enum { MOST_POINTS = 10000000 };

/* Where the vertical line through a point meets a 2D mesh's plane. */
static point onto_plane(const macro_mesh *mesh, point at)
{
    point axis[3];
    mesh_axes(mesh, axis);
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

/* A line may cross holes and leave the mesh. */
static status add_line(const setting *given, elliptic_problem *problem, point *at, int *count)
{
    profile_line *line = &problem->line[problem->line_count++];
    line_setting written;
    const int before = *count;
    parse_line(given->text, &written);
    if (written.coordinates < problem->mesh.dim)
        return needs_three(given);
    point end[2];
    for (int e = 0; e < 2; e++) {
        end[e] = (point){{written.end[e][0], written.end[e][1], written.end[e][2]}};
        end[e] = written.coordinates == 2 ? onto_plane(&problem->mesh, end[e]) : end[e];
    }
    line->count = written.count;
    NEW(&problem->memory, line->at, line->count);
    NEW(&problem->memory, line->probe, line->count);
    for (int i = 0; i < line->count; i++)
        line->at[i] = i + 1 == line->count ? end[1]
                                           : point_step(end[0], i / (line->count - 1.0),
                                                        point_minus(end[1], end[0]));
    TRY(locate_points(&problem->mesh, line->count, line->at, line->probe));
    for (int i = 0; i < line->count; i++)
        if (line->probe[i] >= 0)
            at[line->probe[i] = (*count)++] = line->at[i];
    return *count > before ? OK
                           : FAIL(BAD_INPUT, "%s: all points of %s are outside the mesh",
                                  given->origin, given->text);
}

static status add_single_points(const solver_options *options, const macro_mesh *mesh, pool *memory,
                                point **at, int *count)
{
    int *element, *source;
    NEW(memory, element, options->setting_count);
    NEW(memory, source, options->setting_count);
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
        (*at)[(*count)++] = given->number_count == 2 ? onto_plane(mesh, written) : written;
    }
    TRY(locate_points(mesh, *count, *at, element));
    for (int i = 0; i < *count; i++)
        if (element[i] < 0)
            return FAIL(BAD_INPUT, "%s: the point %s is outside the mesh",
                        options->setting[source[i]].origin, options->setting[source[i]].text);
    return OK;
}

static status list_points(const solver_options *options, elliptic_problem *problem, pool *memory,
                          point **at, int *count)
{
    const setting *end = options->setting + options->setting_count;
    int64_t room = options->setting_count;
    line_setting line;
    for (const setting *given = options->setting; given < end; given++)
        room += given->id == OPTION_LINE && parse_line(given->text, &line) ? line.count : 0;
    if (room > MOST_POINTS)
        return FAIL(BAD_INPUT, "%s: the lines have over %d points in all",
                    origin_of(options, OPTION_LINE), MOST_POINTS);
    NEW(memory, *at, room);
    TRY(add_single_points(options, &problem->mesh, memory, at, count));
    for (const setting *given = options->setting; given < end; given++)
        if (given->id == OPTION_LINE)
            TRY(add_line(given, problem, *at, count));
    return OK;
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
