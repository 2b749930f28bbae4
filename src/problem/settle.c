/* The options that depend on each other, or on the problem. */
#include "src/problem/problem.h"

#include <limits.h>

static status check_goals(const solver_options *options)
{
    const char *origin =
        origin_of(options, last_setting(options, OPTION_GOAL) ? OPTION_GOAL : OPTION_MATRIX);
    if (!has_tolerance(options))
        return FAIL(BAD_INPUT, "%s: it needs --tolerance or --relative-tolerance", origin);
    if (options->mark.kind != MARK_AUTO || options->indicator.kind != INDICATOR_AUTO)
        return FAIL(
            BAD_INPUT,
            "%s: a goal has its own indicators and marking, so --indicator and --mark must be auto",
            origin);
    return OK;
}

status settle_options(solver_options *options, const elliptic_problem *problem)
{
    const char *scheme = origin_of(options, OPTION_SCHEME);
    if (options->scheme == SCHEME_K_PLUS_L && (!problem->exact || has_tolerance(options)))
        return FAIL(BAD_INPUT,
                    "%s: k+l marks by the true error on level 0, so it needs an exact solution and "
                    "takes no tolerance",
                    scheme);
    if (options->scheme == SCHEME_K_PLUS_L)
        options->indicator = (rule){INDICATOR_EXACT, 0};
    if (options->indicator.kind == INDICATOR_EXACT && !problem->exact)
        return FAIL(BAD_INPUT, "%s: exact needs a known solution; give --exact or --problem",
                    origin_of(options, OPTION_INDICATOR));
    if (options->max_macros != ABSENT && options->max_macros < problem->mesh.element_count)
        return FAIL(BAD_INPUT, "%s: the input mesh already has %d elements",
                    origin_of(options, OPTION_MAX_MACROS), problem->mesh.element_count);
    if (options->ranks != ABSENT && !options->dry_run)
        return FAIL(
            BAD_INPUT,
            "%s: it goes with --dry-run; to use several ranks, launch klmg with mpirun or srun",
            origin_of(options, OPTION_RANKS));
    if (options->line_output && !last_setting(options, OPTION_LINE))
        return FAIL(BAD_INPUT, "%s: there is no --line to write",
                    origin_of(options, OPTION_LINE_OUTPUT));
    if (options->steps == ABSENT || options->scheme == SCHEME_UNIFORM)
        options->steps = has_tolerance(options) && options->scheme != SCHEME_UNIFORM ? INT_MAX : 0;
    if (options->mark.kind == ABSENT)
        options->mark = (rule){has_tolerance(options) ? MARK_AUTO : MARK_FRACTION, 0.1};
    return has_goals(options) ? check_goals(options) : OK;
}
