/* klmg solve: a line for each step as it ends, a progress bar on a terminal, and the results. */
#include "command.h"

#include <math.h>
#include <unistd.h>

typedef struct {
    klmg_solver *solver;
    bool has_bar, bar_is_shown, has_doubt;
    size_t lines;
} step_display;

static void clear_bar(step_display *display)
{
    if (display->bar_is_shown)
        fputs("\r\033[K", stderr);
    display->bar_is_shown = false;
}

static void draw_bar(step_display *display, const char *work, double fraction)
{
    static const char full[] = "##############################";
    const int width = (int)sizeof full - 1;
    fprintf(stderr, "\r[%-*.*s] %3.0f %% %s\033[K", width, (int)(fraction * width), full,
            100 * fraction, work);
    display->bar_is_shown = true;
}

static void print_cell(double value)
{
    isnan(value) ? printf(" %10s", "-") : printf(" %10.3e", value);
}

static void print_step(step_display *display, const json_t *step)
{
    const bool doubtful =
        !json_is_true(json_object_get(step, "asymptotic")) && !isnan(number_in(step, "estimate"));
    const bool has_target = !isnan(number_in(step, "target")),
               has_goal = !isnan(number_in(step, "goal_estimate"));
    const char *phase;
    const json_t *time;
    double seconds = 0;
    json_object_foreach (json_object_get(step, "seconds"), phase, time)
        seconds += json_number_value(time);
    if (display->lines++ == 0)
        printf("%4s %5s %8s %13s %10s %10s %s%s %6s %8s\n", "step", "level", "macros", "unknowns",
               "error", "estimate", has_goal ? " goal's bar" : "", has_target ? "     target" : "",
               "cycles", "seconds");
    printf("%4.0f %5.0f %8.0f %13.0f", number_in(step, "k"), number_in(step, "level"),
           number_in(step, "macros"), number_in(step, "dofs"));
    print_cell(number_in(step, "error"));
    print_cell(number_in(step, "estimate"));
    putchar(doubtful ? '?' : ' ');
    if (has_goal)
        print_cell(number_in(step, "goal_estimate"));
    if (has_target)
        print_cell(number_in(step, "target"));
    printf(" %6.0f %8.3f%s\n", number_in(step, "cycles"), seconds,
           json_is_true(json_object_get(step, "krylov")) ? "  with CG" : "");
    fflush(stdout);
    display->has_doubt |= doubtful;
}

static void show_event(void *context, klmg_event event, const char *text, double fraction)
{
    step_display *display = context;
    if (event == KLMG_PROGRESS) {
        if (display->has_bar)
            draw_bar(display, text, fraction);
        return;
    }
    clear_bar(display);
    print_remark(display->solver, event, text, fraction);
    json_auto_t *step = event == KLMG_STEP ? json_loads(text, 0, NULL) : NULL;
    if (step)
        print_step(display, step);
}

/* A run may meet its tolerance with an estimate that is only known to be low enough. */
static void print_ceiling(const json_t *report)
{
    const json_t *steps = json_object_get(report, "steps"),
                 *last = json_array_get(steps, json_array_size(steps) - 1);
    if (!json_is_false(json_object_get(last, "asymptotic")) || number_in(last, "level") < 3)
        return;
    if (isnan(number_in(last, "ceiling")))
        puts("the levels set no limit on the last error");
    else
        printf("at the slowest convergence that the levels show, the last error is %.1e\n",
               number_in(last, "ceiling"));
}

static double mebibytes(const json_t *plan, const char *key)
{
    return ldexp(number_in(plan, key), -20);
}

static void print_plan(const json_t *plan)
{
    const bool fits = number_in(plan, "bytes_per_rank") <= number_in(plan, "bytes_allowed");
    printf("ranks            %.0f\nmacro elements   %.0f\nlevel            %.0f\nunknowns         "
           "%.0f\n",
           number_in(plan, "ranks"), number_in(plan, "macros"), number_in(plan, "level"),
           number_in(plan, "dofs"));
    printf("memory per rank  %.0f MiB, or %.0f MiB with Krylov acceleration\n",
           mebibytes(plan, "bytes_per_rank"), mebibytes(plan, "bytes_per_rank_with_krylov"));
    if (number_in(plan, "ranks") > 1)
        printf("beside rank 0    %.0f MiB, since only that holds the whole mesh\n",
               mebibytes(plan, "bytes_per_other_rank"));
    printf("memory in all    %.0f MiB\nallowed here     %.0f MiB per rank%s\n",
           mebibytes(plan, "bytes"), mebibytes(plan, "bytes_allowed"),
           fits ? "" : ", which is too little");
    printf("partition        %.0f to %.0f elements per rank, imbalance %.3f, cut %.0f facets\n",
           number_in(plan, "fewest_macros"), number_in(plan, "most_macros"),
           number_in(plan, "imbalance"), number_in(plan, "cut"));
    puts("These figures are for the first solve; each refinement adds to them.");
}

klmg_status run_solve(klmg_solver *solver, const arguments *given)
{
    step_display display = {.solver = solver, .has_bar = isatty(STDERR_FILENO)};
    klmg_status status = configure(solver, given);
    if (status != KLMG_OK)
        return status;
    klmg_observe(solver, klmg_rank(solver) == 0 ? show_event : NULL, &display);
    status = klmg_run(solver);
    klmg_observe(solver, NULL, NULL);
    clear_bar(&display);
    if (display.has_doubt)
        puts("? marks an estimate that is not yet to be trusted");
    const char *text;
    json_auto_t *report = klmg_rank(solver) == 0 && klmg_report(solver, &text) == KLMG_OK
                              ? json_loads(text, 0, NULL)
                              : NULL;
    if (json_object_get(report, "plan"))
        print_plan(json_object_get(report, "plan"));
    print_ceiling(report);
    if (json_is_object(json_object_get(report, "solution")))
        print_results(report);
    fflush(stdout);
    return checked(solver, status);
}
