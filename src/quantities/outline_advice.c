/* How to mesh so that the outline is good enough. */

#include "src/quantities/outline_error.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Only even orders gain: by the square of the angle that one edge turns through, over this. */
static const double GAIN = 30, MARGIN = 3;
/* Gmsh gives a circle seven edges or more. A wider turn is across a face, and says little. */
static const double WIDEST_TURN = 2 * M_PI / 7;
enum { BEST_ORDER = 4 };

/* The geometry of the same name beside the mesh. */
static bool find_geometry(const char *mesh_name, char path[PATH_MAX])
{
    static const char *const endings[] = {"geo", "step", "stp", "brep", "iges", "igs"};
    const char *ending = mesh_name ? strrchr(mesh_name, '.') : NULL;
    for (int e = 0; e < LENGTH(endings) && ending; e++) {
        snprintf(path, PATH_MAX, "%s%.*s.%s", *mesh_name == '-' ? "./" : "",
                 (int)(ending - mesh_name), mesh_name, endings[e]);
        if (access(path, R_OK) == 0)
            return true;
    }
    return false;
}

/* As one word of a shell. */
static void print_quoted(FILE *text, const char *word)
{
    const char *quote = word[strspn(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
                                          "0123456789_-+./")]
                            ? "'"
                            : "";
    fputs(quote, text);
    for (; *word; word++)
        *word == '\'' ? fputs("'\\''", text) : fputc(*word, text);
    fputs(quote, text);
}

static void print_flags(FILE *text, const elliptic_problem *problem, double excess)
{
    const macro_mesh *mesh = &problem->mesh;
    const double turn = fmin(problem->outline_turn, WIDEST_TURN);
    int order = mesh->curved_count ? mesh->order : 1;
    for (excess *= MARGIN; excess > 1 && order < BEST_ORDER; excess *= turn * turn / GAIN)
        order += 2 - order % 2;
    fprintf(text, "-%d -order %d", mesh->dim, order);
    if (excess > 1)
        fprintf(text, " -clcurv %.0f", ceil(2 * M_PI / turn * pow(excess, 1.0 / (BEST_ORDER + 2))));
}

static void print_advice(FILE *text, const outline_request *request, double excess)
{
    const bool straight = request->options->geometry == GEOMETRY_STRAIGHT;
    char path[PATH_MAX];
    if (has_geometry(request->problem)) {
        fputs(straight ? "Solve with --geometry curved" : "Start afresh with a smaller --mesh-size",
              text);
        return;
    }
    const bool is_there = find_geometry(request->problem->mesh_name, path);
    fputs(straight ? "Solve with --geometry curved. " : "", text);
    fputs(is_there ? "Mesh again with: gmsh "
                   : "Give klmg the geometry itself, or mesh that again with Gmsh's options ",
          text);
    print_flags(text, request->problem, excess);
    if (!is_there)
        return;
    fputc(' ', text);
    print_quoted(text, path);
}

void warn_of_outline(const outline_request *request, const outline_error *found, double wanted,
                     run_monitor *monitor)
{
    char advice[MESSAGE_SIZE] = "";
    if (!(found->share > wanted))
        return;
    FILE *text = fmemopen(advice, sizeof advice - 1, "w");
    if (text) {
        print_advice(text, request, found->share / wanted);
        fclose(text);
    }
    monitor_message(monitor, KLMG_WARNING,
                    "the mesh's outline causes a relative error of about %.2g, above the tolerance "
                    "of %.2g, and no refinement removes it. %s",
                    found->share, wanted, advice);
}
