/* How to mesh so that the outline is good enough. */

#include "src/quantities/outline_error.h"

#include <stdio.h>
#include <string.h>

/* Only even orders gain: by the square of the angle that one edge turns through, over this. */
static const double GAIN = 30, MARGIN = 3;
/* Gmsh gives a circle seven edges or more. A wider turn is across a face, and says little. */
static const double WIDEST_TURN = 2 * M_PI / 7;
enum { BEST_ORDER = 4 };

static void print_command(const elliptic_problem *problem, double excess, char *command,
                          size_t size)
{
    const macro_mesh *mesh = &problem->mesh;
    const double turn = fmin(problem->outline_turn, WIDEST_TURN);
    int order = mesh->curved_count ? mesh->order : 1;
    for (excess *= MARGIN; excess > 1 && order < BEST_ORDER; excess *= turn * turn / GAIN)
        order += 2 - order % 2;
    char finer[32] = "";
    if (excess > 1)
        snprintf(finer, sizeof finer, " -clcurv %.0f",
                 ceil(2 * M_PI / turn * pow(excess, 1.0 / (BEST_ORDER + 2))));
    const char *ending = problem->mesh_name ? strrchr(problem->mesh_name, '.') : NULL;
    const char *stem = ending ? problem->mesh_name : "part";
    snprintf(command, size, "gmsh -%d -order %d%s %.*s.geo", mesh->dim, order, finer,
             (int)(ending ? (size_t)(ending - stem) : strlen(stem)), stem);
}

void warn_of_outline(const outline_request *request, const outline_error *found, double wanted,
                     run_monitor *monitor)
{
    char command[600];
    if (!(found->share > wanted))
        return;
    const bool straight = request->options->geometry == GEOMETRY_STRAIGHT,
               ours = has_geometry(request->problem);
    print_command(request->problem, found->share / wanted, command, sizeof command);
    monitor_message(monitor, KLMG_WARNING,
                    "the mesh's outline causes a relative error of about %.2g, above the tolerance "
                    "of %.2g, and no refinement removes it. %s%s%s",
                    found->share, wanted,
                    !ours      ? "Mesh again with: "
                    : straight ? "Keep the mesh"
                               : "Start afresh with a smaller --mesh-size",
                    ours ? "" : command, straight ? "; and solve with --geometry curved" : "");
}
