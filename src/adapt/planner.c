#include "src/adapt/planner.h"

#include "src/adapt/goal_marking.h"

#include <limits.h>

/* The share of the squared error that a step without an aim removes. */
static const double STEP_SHARE = 0.35;
enum { MOST_STALLS = 3 };

adaptation_numbers name_numbers(adaptation_state *adaptation)
{
    return (adaptation_numbers){{{"k", .whole = &adaptation->k},
                                 {"finest", .whole = &adaptation->finest},
                                 {"finest_is_free", .whole = &adaptation->finest_is_free},
                                 {"steering", .whole = &adaptation->steering},
                                 {"checking", .whole = &adaptation->checking},
                                 {"budget", .whole = &adaptation->budget},
                                 {"stalls", .whole = &adaptation->stalls},
                                 {"best_at_budget", .real = &adaptation->best_at_budget},
                                 {"predicted", .real = &adaptation->error_before}}};
}

bool is_plausible(const adaptation_state *adaptation, int dim, size_t steps)
{
    const int steering = adaptation->steering, finest = adaptation->finest;
    return adaptation->k >= 0 && (size_t)adaptation->k <= steps && finest >= 0 &&
           finest <= max_level(dim) && (steering == ABSENT || (steering > 0 && steering < finest));
}

bool marks_by_causes(const solver_options *options)
{
    return options->mark.kind == MARK_AUTO && options->indicator.kind == INDICATOR_AUTO;
}

static bool steers(const solver_options *options)
{
    return has_tolerance(options) && marks_by_causes(options) && options->steps > 0;
}

/* The options of multigrid ask for that; so do a device by name, and a limit on the elements, which
 * only levels can make up for. */
degree_range wanted_degrees(const solver_options *options)
{
    const bool asks_for_multigrid =
        options->degree == DEGREE_LINEAR || options->levels != ABSENT || !extrapolates(options) ||
        options->norm != NORM_L2 || options->cycles != ABSENT || options->smooth[0] != ABSENT ||
        options->max_macros != ABSENT || options->polish != POLISH_AUTO || options->residual > 0 ||
        options->devices > DEVICES_CPU;
    return has_goals(options) && steers(options) && !asks_for_multigrid ? ALL_DEGREES
                                                                        : (degree_range){0};
}

static void head_for(adaptation_state *adaptation, int finest, int next_level)
{
    adaptation->finest = finest;
    adaptation->checking = next_level >= finest;
    adaptation->steering = adaptation->checking ? ABSENT : next_level;
}

adaptation_state plan_adaptation(const solver_options *options, const memory_budget *budget,
                                 const partitioned_mesh *domain, int least_level, int ready_level)
{
    if (domain_is_polynomial(domain))
        return (adaptation_state){.finest = QUARTIC_LEVEL,
                                  .finest_is_free = true,
                                  .steering = ABSENT,
                                  .checking = true,
                                  .budget = ABSENT};
    const int usual = options->levels == ABSENT ? default_level(budget, domain) : options->levels,
              first = GREATER(first_level(&domain->mesh), least_level);
    adaptation_state adaptation = {.finest = usual, .steering = ABSENT, .budget = ABSENT};
    if (!steers(options))
        return adaptation;
    adaptation.finest_is_free = options->levels == ABSENT && usual >= LEAST_TRUSTED_LEVEL;
    /* Only an extrapolated solution can be written on a finer level than its own. */
    const int written = extrapolates(options) ? ABSENT : options->output_level;
    if (adaptation.finest_is_free)
        head_for(&adaptation, GREATER(LESSER(usual, first), GREATER(written, ready_level)),
                 MAX_LEVELS);
    else
        head_for(&adaptation, usual, GREATER(first, ready_level));
    return adaptation;
}

void turn_to_multigrid(adaptation_state *adaptation, const macro_mesh *mesh, int least_level)
{
    head_for(adaptation, GREATER(first_level(mesh), least_level), MAX_LEVELS);
}

status check_levels(const adaptation_state *adaptation, const solver_options *options)
{
    const int j = (int)options->indicator.amount, kind = options->indicator.kind;
    const int needed = kind == INDICATOR_SCALED     ? j + 1
                       : kind == INDICATOR_UNSCALED ? j
                                                    : kind == INDICATOR_AUTO && options->steps > 0;
    if (adaptation->finest < needed)
        return FAIL(BAD_INPUT,
                    "%s: this indicator compares levels and needs --levels %d or more, but L is %d",
                    last_setting(options, OPTION_INDICATOR) ? origin_of(options, OPTION_INDICATOR)
                                                            : "--indicator auto",
                    needed, adaptation->finest);
    if (has_tolerance(options) && adaptation->finest < LEAST_TRUSTED_LEVEL &&
        !plans_polynomials(adaptation))
        return FAIL(BAD_INPUT,
                    "--tolerance: an estimate needs --levels %d or more to be trusted, but L is %d",
                    LEAST_TRUSTED_LEVEL, adaptation->finest);
    if (options->output_level > (adaptation->finest_is_free ? MAX_LEVELS : adaptation->finest))
        return FAIL(BAD_INPUT, "%s: it is above the finest level, %d",
                    origin_of(options, OPTION_OUTPUT_LEVEL), adaptation->finest);
    return OK;
}

int solve_level(const adaptation_state *adaptation, const solver_options *options)
{
    if (adaptation->k >= options->steps || adaptation->checking)
        return adaptation->finest;
    return options->scheme == SCHEME_K_PLUS_L                  ? 0
           : steers(options) && adaptation->steering != ABSENT ? adaptation->steering
                                                               : adaptation->finest;
}

/* REFINE if there is no reason. */
static next_action reason_to_end(const adaptation_state *adaptation, const planner_input *input)
{
    const solver_options *options = input->options;
    const error_estimate *last = input->last;
    if (!has_tolerance(options))
        return adaptation->k >= options->steps ? FINISHED : REFINE;
    if (last->has_no_limit)
        return NO_LIMIT;
    if (has_goals(options) ? last->goals_are_settled
                           : assured_error(last) <= wanted_error(options, last))
        return FINISHED;
    return last->level < last->unlocking_level ? LOCKED
           : last->round_off                   ? AT_ROUND_OFF
           : adaptation->k >= options->steps   ? OUT_OF_STEPS
                                               : REFINE;
}

bool needs_causes(const adaptation_state *adaptation, const planner_input *input)
{
    return steers(input->options) && reason_to_end(adaptation, input) == REFINE;
}

/* A run ends on the level just solved, unless the user fixed a finer one. */
static next_action end_run(adaptation_state *adaptation, int level, next_action reason)
{
    head_for(adaptation, adaptation->finest_is_free ? level : adaptation->finest, MAX_LEVELS);
    return level == adaptation->finest ? reason : SOLVE_FINER;
}

next_action decide_next(adaptation_state *adaptation, const planner_input *input, double *bytes)
{
    const error_estimate *last = input->last;
    const next_action end = reason_to_end(adaptation, input);
    if (!steers(input->options))
        return end;
    if (end != REFINE)
        return end_run(adaptation, last->level, end);
    if (plans_polynomials(adaptation))
        return REFINE;
    const forecast plan = make_forecast(
        input, adaptation->finest_is_free ? ABSENT : adaptation->finest, adaptation->error_before);
    *bytes = plan.hopeless_bytes;
    if (*bytes > 0)
        return end_run(adaptation, last->level, HOPELESS);
    head_for(adaptation, plan.final_level, plan.next_level);
    adaptation->error_before =
        plan.next_level == last->level && !last->hidden.count ? plan.error : 0;
    return plan.refines ? REFINE : SOLVE_FINER;
}

status plan_marking(const adaptation_state *adaptation, const planner_input *input, pool *memory,
                    element_marking *marking)
{
    const solver_options *options = input->options;
    const error_estimate *last = input->last;
    marking->mark = options->mark;
    marking->share_left = 1 - STEP_SHARE;
    if (is_polynomial(&last->best))
        return mark_for_goals(input, memory, marking);
    if (marks_by_causes(options))
        return mark_causes(input, adaptation->finest - last->level, memory, marking);
    squared_indicators(last, options->indicator, marking->square);
    for (int e = 0; e < marking->count; e++)
        marking->factor[e] =
            options->indicator.kind == INDICATOR_AUTO ? last->local[e].factor : last->fastest;
    return OK;
}

void lower_finest_to_fit(adaptation_state *adaptation, const planner_input *input,
                         const partitioned_mesh *next)
{
    int level = adaptation->finest;
    while (adaptation->finest_is_free && !level_fits(input, next, level) &&
           level > GREATER(input->last->level, LEAST_TRUSTED_LEVEL))
        level--;
    if (level < adaptation->finest && level_fits(input, next, level))
        head_for(adaptation, level, adaptation->checking ? level : adaptation->steering);
}

bool budget_allows_progress(adaptation_state *adaptation, const planner_input *input)
{
    const solver_options *options = input->options;
    const error_estimate *last = input->last;
    const double error =
        last->local ? predicted_error(last, adaptation->finest - last->level) : last->true_error;
    if (adaptation->budget != options->max_macros || error < 0.97 * adaptation->best_at_budget) {
        adaptation->budget = options->max_macros;
        adaptation->best_at_budget = error;
        adaptation->stalls = 0;
    } else {
        adaptation->stalls++;
    }
    return adaptation->stalls < MOST_STALLS || options->steps < INT_MAX;
}
