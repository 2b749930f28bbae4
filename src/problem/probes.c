/* The points at which the user wants the solution. */
#include "mesh/locate.h"
#include "src/problem/problem.h"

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

status probe_points(const solver_options *options, const macro_mesh *mesh, pool *memory, point **at,
                    int *count)
{
    int *element, *source;
    NEW(memory, *at, options->setting_count);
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
            return FAIL(BAD_INPUT, "%s: '%s' needs three coordinates, since the mesh is 3D",
                        given->origin, given->text);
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
