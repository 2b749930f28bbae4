#include "src/solve/stopping.h"

/* Under conjugate gradients the residual can swing for a hundred cycles while the error falls. */
enum { LEAST_CYCLES = 2, MOST_CYCLES = 1000, STALL_CYCLES = 150 };

/* A linearly interpolated guess is three discretisation errors off, so a tenth of one is a
 * thirtieth of that, less a margin. The estimator compares with coarser solutions, whose smooth
 * error counts fourfold on the next level, so theirs must be smaller still. */
static const double REDUCTION = 0.025, COARSER_REDUCTION = 0.011;
/* Early corrections shrink faster than the smooth error does. This is the best contraction that
 * is believed. */
static const double LEAST_RATE = 0.15;
/* A mesh that is made for a goal leaves errors elsewhere that are far larger than the goal's. */
static const double GOAL_SLACK = 0.3;
/* By which a level's change is smaller than the last one's, if the guesses are extrapolated: at
 * best, as a rule, and at worst. */
static const double BEST_GAIN = 0.05, USUAL_GAIN = 0.1, WORST_GAIN = 0.3;
/* A residual this close to round-off that has stopped falling is round-off. */
static const double NEAR_ROUND_OFF = 100;

stopping_criterion choose_criterion(const multigrid_settings *settings, const discrete_load *load,
                                    int level, const iteration_history *below)
{
    stopping_criterion criterion = {.least_cycles = settings->cycles == ABSENT ? LEAST_CYCLES
                                                                               : settings->cycles,
                                    .disparity = fmax(1, load->op->inner_contrast / MILD_CONTRAST),
                                    .extrapolating = load->op->extrapolating && level > 1,

                                    .for_goals = settings->for_goals,
                                    .levels_above = load->finest - level,
                                    .change_below = below->largest_change};
    if (level < load->finest) {
        criterion.kind = settings->cycles == ABSENT && level > 0 ? AT_SMALL_ERROR : AFTER_CYCLES;
        criterion.target = criterion.extrapolating ? REDUCTION : COARSER_REDUCTION;
    } else if (settings->residual > 0 || settings->polish == POLISH_FULL ||
               (level == 0 && settings->polish == POLISH_AUTO)) {
        criterion.kind = AT_RESIDUAL;
        criterion.target = settings->residual * load->zero_residual;
    } else if (settings->polish == POLISH_AUTO) {
        criterion.kind = AT_SMALL_ERROR;
        criterion.target = REDUCTION;
    }
    return criterion;
}

void borrow_rates(iteration_history *history, const iteration_history *below, int dim)
{
    history->linear_residual = below->linear_residual * exp2(-dim / 2.0);
    history->smooth_rate = fmax(fmax(below->smooth_rate, below->rate), LEAST_RATE);
}

/* The levels below the finest count a third, but against the finest's error, which is smaller by
 * as much as the guesses improve. Those further down only tell the estimate's trend. Where the
 * guesses improve slowly, more of a level's change is left as error. */
static double slack(const stopping_criterion *criterion, const iteration_history *history)
{
    if (!criterion->extrapolating)
        return 1;
    const double gain =
        criterion->change_below > 0
            ? CLAMP(history->largest_change / criterion->change_below, BEST_GAIN, WORST_GAIN)
            : USUAL_GAIN;
    const int above = criterion->levels_above;
    return (criterion->for_goals ? GOAL_SLACK : 1) * fmax(gain / USUAL_GAIN, 1) *
           (above == 0 ? 0.5 : 1.5 * pow(gain, above <= 3 ? LESSER(above, 2) : 1));
}

void note_residual(iteration_history *history, residual_size size)
{
    if (history->cycles == 0) {
        history->first_residual = history->best_residual = size.norm;
        history->linear_residual = fmax(history->linear_residual, size.norm);
    } else if (history->cycles > history->measured_at) {
        history->rate =
            pow(size.norm / history->residual, 1.0 / (history->cycles - history->measured_at));
    }
    if (size.norm < 0.9 * history->best_residual) {
        history->best_residual = size.norm;
        history->best_at = history->cycles;
    }
    if (history->cycles && history->residual > history->round_off &&
        (size.norm > size.round_off || isnan(history->contraction)))
        history->contraction = pow(size.norm / history->first_residual, 1.0 / history->cycles);
    history->measured_at = history->cycles;
    history->residual = size.norm;
    history->round_off = size.round_off;
}

void note_change(iteration_history *history, double change)
{
    if (history->cycles > 0)
        history->smooth_rate = fmax(change / history->change, LEAST_RATE);
    history->change = change;
    history->largest_change = fmax(history->largest_change, change);
}

/* What is left after this term of a geometric series. */
static double rest_of_series(double term, double rate)
{
    const double slowest = 0.95;
    return term * fmin(rate, slowest) / (1 - fmin(rate, slowest));
}

bool smooth_error_is_small(const stopping_criterion *criterion, const iteration_history *history)
{
    return rest_of_series(history->change, fmax(history->smooth_rate, history->rate)) <=
           slack(criterion, history) * criterion->target * history->largest_change;
}

static bool at_round_off(const iteration_history *history)
{
    return history->residual <= history->round_off ||
           (history->residual <= NEAR_ROUND_OFF * history->round_off &&
            history->cycles >= history->best_at + (history->accelerated ? 5 : 1));
}

/* The residual shows the error's rough part and the corrections its smooth part. What is left of
 * each is the rest of a geometric series. */
static bool error_is_small(const stopping_criterion *criterion, const iteration_history *history)
{
    return (history->cycles >= LEAST_CYCLES ||
            (history->cycles == 1 && history->smooth_rate > 0)) &&
           history->residual + rest_of_series(history->residual, history->rate) <=
               slack(criterion, history) * REDUCTION / criterion->disparity *
                   history->linear_residual &&
           smooth_error_is_small(criterion, history);
}

bool is_done(const stopping_criterion *criterion, const iteration_history *history)
{
    return history->cycles >= criterion->least_cycles &&
           (criterion->kind == AFTER_CYCLES || at_round_off(history) ||
            (criterion->kind == AT_SMALL_ERROR ? error_is_small(criterion, history)
                                               : history->residual <= criterion->target));
}

bool is_above_round_off(const iteration_history *history)
{
    return history->residual > NEAR_ROUND_OFF * history->round_off;
}

bool has_stalled(const stopping_criterion *criterion, const iteration_history *history)
{
    return history->cycles >= MOST_CYCLES ||
           (criterion->kind != AFTER_CYCLES &&
            history->cycles > criterion->least_cycles + history->best_at + STALL_CYCLES);
}
