/* Whether each goal, and each column of the matrix, is within its tolerance. */
#include "src/quantities/extremes.h"
#include "src/quantities/results.h"

/* Of the largest number of a kind. */
static const double OUT_OF_DIGITS = 1e-11;

typedef struct {
    quantity found;
    double size;     /* that a relative tolerance refers to */
    double scale;    /* the largest number of its kind */
    double sampling; /* the bar's part for peaks, jumps and kinks */
} judged_number;

static goal_result judge(const result_request *request, judged_number number)
{
    const error_estimate *estimate = request->estimate;
    const quantity found = number.found;
    const double target = fmax(request->options->tolerance,
                               request->options->relative_tolerance * number.size),
                 outline = fmax(found.geometry, 0), own = found.error - outline;
    const bool believed =
        !estimate->hidden.count &&
        (is_polynomial(&estimate->best) ||
         estimate->level >= GREATER(LEAST_TRUSTED_LEVEL, estimate->unlocking_level));
    /* Where the outline takes most of the target, the rest is still brought well under it. */
    const double room = outline < 0.95 * target ? target - outline : outline / 4,
                 noise = fmax(OUT_OF_DIGITS, 4 * request->problem->idealisation) * number.scale;
    return (goal_result){.found = found,
                         .target = target,
                         .excess = own > 0 ? own / room : 0,
                         .of_sampling = own > 0 ? fmin(number.sampling / own, 1) : 0,
                         .state = isinf(found.error) ? GOAL_HAS_NO_LIMIT
                                  : !believed        ? GOAL_OPEN
                                  : found.error <= target
                                      ? (isnan(found.geometry) ? GOAL_BEYOND_OUTLINE : GOAL_MET)
                                  : own <= room  ? GOAL_BEYOND_OUTLINE
                                  : own <= noise ? GOAL_AT_ROUND_OFF
                                                 : GOAL_OPEN};
}

static status judge_goal(const result_request *request, const measured_results *made,
                         const solver_goal *goal, goal_result *result)
{
    const int groups = request->problem->mesh.group_count;
    const extreme_value extreme =
        is_extreme(goal) ? extreme_of_goal(goal, groups, made->groups) : (extreme_value){0};
    judged_number number = {
        goal->kind == GOAL_PROBE ? made->probes[goal->probe]
        : is_extreme(goal)       ? extreme.found
                                 : sum_of_goal(goal, groups, made->fluxes, made->groups),
        .scale = fmax(fabs(request->summary->least), fabs(request->summary->greatest)),
        .sampling = request->estimate->hidden.false_value};
    if (isnan(number.found.value))
        return FAIL(BAD_INPUT,
                    "%s: nothing flows through the group of '%s', since it is neither a surface "
                    "nor fixed",
                    goal->origin, goal->name);
    if (goal->kind == GOAL_FLUX) {
        number.scale = 0;
        for (int g = 0; g <= groups; g++)
            number.scale = fmax(number.scale, fabs(made->fluxes[g].value));
        number.sampling = false_flux(request, made);
    }
    number.size = fabs(number.found.value);
    *result = judge(request, number);
    result->name = goal->name;
    result->has_place = is_extreme(goal);
    result->at = extreme.at;
    result->element = extreme.aim_element;
    return OK;
}

static bool is_worse(const goal_result *a, const goal_result *b)
{
    if ((a->state == GOAL_OPEN) != (b->state == GOAL_OPEN))
        return a->state == GOAL_OPEN;
    if (a->state == GOAL_OPEN)
        return a->excess > b->excess;
    return worst_goal((goal_result[]){*b, *a}, 2)->name == a->name;
}

/* By its worst entry. Each is in two rows, and must meet the tolerance of both. */
static status judge_column(const result_request *request, measured_results *made, int column,
                           goal_result *result)
{
    const solver_goal *terminal = request->problem->terminal;
    const ptrdiff_t count = request->problem->terminal_count;
    for (ptrdiff_t row = 0; row < count; row++) {
        const double own = made->matrix[column * (count + 1)].value,
                     other = made->matrix[row * (count + 1)].value;
        goal_result entry =
            judge(request, (judged_number){made->matrix[row * count + column],
                                           fmin(fabs(own), fabs(other)), fmax(own, other)});
        entry.name = terminal[row].name;
        if (row == 0 || is_worse(&entry, result))
            *result = entry;
    }
    return pool_print(&made->memory, (char **)&result->name, "the matrix's entry for %s and %s",
                      result->name, terminal[column].name);
}

status judge_goals(const result_request *request, measured_results *made)
{
    const elliptic_problem *problem = request->problem;
    made->goal_count =
        problem->goal_count + (has_tolerance(request->options) ? problem->terminal_count : 0);
    NEW(&made->memory, made->goals, made->goal_count);
    for (int g = 0; g < made->goal_count; g++)
        TRY(g < problem->goal_count
                ? judge_goal(request, made, &problem->goal[g], &made->goals[g])
                : judge_column(request, made, g - problem->goal_count, &made->goals[g]));
    return OK;
}
