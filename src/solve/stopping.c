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
/* A residual this close to round-off that has stopped falling is round-off. */
static const double NEAR_ROUND_OFF = 100;

level_iteration plan_iteration(const solver_options *options, int level, int finest,
                               double zero_residual)
{
    level_iteration iteration = {.level = level,
                                 .least_cycles =
                                     options->cycles == ABSENT ? LEAST_CYCLES : options->cycles,
                                 .slack = 1,
                                 .for_goals = has_goals(options),
                                 .contraction = NAN};
    if (level < finest) {
        iteration.kind = options->cycles == ABSENT && level > 0 ? ERROR_GOAL : FIXED_CYCLES;
        iteration.goal = COARSER_REDUCTION;
    } else if (options->residual > 0 || options->polish == POLISH_FULL ||
               (level == 0 && options->polish == POLISH_AUTO)) {
        iteration.kind = RESIDUAL_GOAL;
        iteration.goal = options->residual * zero_residual;
    } else if (options->polish == POLISH_AUTO) {
        iteration.kind = ERROR_GOAL;
        iteration.goal = REDUCTION;
    }
    return iteration;
}

void borrow_rates(level_iteration *iteration, const level_iteration *below, int dim)
{
    iteration->linear_residual = below->linear_residual * pow(0.5, dim / 2.0);
    iteration->smooth_rate = fmax(fmax(below->smooth_rate, below->rate), LEAST_RATE);
}

void aim_for_extrapolation(level_iteration *iteration, const level_iteration *below, int finest)
{
    iteration->largest_change = 0;
    iteration->change_below = below->largest_change;
    iteration->extrapolating = true;
    iteration->levels_above = finest - iteration->level;
    if (iteration->kind == ERROR_GOAL)
        iteration->goal = REDUCTION;
}

/* The levels below the finest count a third, but against the finest's error, which is smaller by
 * as much as the guesses improve. Those further down only tell the estimate's trend. Where the
 * guesses improve slowly, more of a level's change is left as error. */
static double extrapolation_slack(const level_iteration *iteration)
{
    const double gain = iteration->change_below > 0
                            ? CLAMP(iteration->largest_change / iteration->change_below, 0.05, 0.3)
                            : 0.1;
    const int above = iteration->levels_above;
    return (iteration->for_goals ? GOAL_SLACK : 1) * fmax(gain / 0.1, 1) *
           (above == 0 ? 0.5 : 1.5 * pow(gain, above <= 3 ? LESSER(above, 2) : 1));
}

void note_residual(level_iteration *iteration, residual_size size)
{
    if (iteration->cycles == 0) {
        iteration->first_residual = iteration->best_residual = size.norm;
        iteration->linear_residual = fmax(iteration->linear_residual, size.norm);
    } else if (iteration->cycles > iteration->measured_at) {
        iteration->rate = pow(size.norm / iteration->residual,
                              1.0 / (iteration->cycles - iteration->measured_at));
    }
    if (size.norm < 0.9 * iteration->best_residual) {
        iteration->best_residual = size.norm;
        iteration->best_at = iteration->cycles;
    }
    if (iteration->cycles && iteration->residual > iteration->round_off &&
        (size.norm > size.round_off || isnan(iteration->contraction)))
        iteration->contraction =
            pow(size.norm / iteration->first_residual, 1.0 / iteration->cycles);
    iteration->measured_at = iteration->cycles;
    iteration->residual = size.norm;
    iteration->round_off = size.round_off;
}

void note_change(level_iteration *iteration, double change)
{
    if (iteration->cycles > 0)
        iteration->smooth_rate = fmax(change / iteration->change, LEAST_RATE);
    iteration->change = change;
    iteration->largest_change = fmax(iteration->largest_change, change);
    if (iteration->extrapolating)
        iteration->slack = extrapolation_slack(iteration);
}

/* What is left after this term of a geometric series. */
static double rest_of_series(double term, double rate)
{
    const double slowest = 0.95;
    return term * fmin(rate, slowest) / (1 - fmin(rate, slowest));
}

bool smooth_error_is_small(const level_iteration *iteration)
{
    return rest_of_series(iteration->change, fmax(iteration->smooth_rate, iteration->rate)) <=
           iteration->slack * iteration->goal * iteration->largest_change;
}

static bool at_round_off(const level_iteration *iteration)
{
    return iteration->residual <= iteration->round_off ||
           (iteration->residual <= NEAR_ROUND_OFF * iteration->round_off &&
            iteration->cycles >= iteration->best_at + (iteration->accelerated ? 5 : 1));
}

/* The residual shows the error's rough part and the corrections its smooth part. What is left of
 * each is the rest of a geometric series. */
static bool error_is_small(const level_iteration *iteration)
{
    return (iteration->cycles >= LEAST_CYCLES ||
            (iteration->cycles == 1 && iteration->smooth_rate > 0)) &&
           iteration->residual + rest_of_series(iteration->residual, iteration->rate) <=
               iteration->slack * REDUCTION / iteration->disparity * iteration->linear_residual &&
           smooth_error_is_small(iteration);
}

bool is_done(const level_iteration *iteration)
{
    return iteration->cycles >= iteration->least_cycles &&
           (iteration->kind == FIXED_CYCLES || at_round_off(iteration) ||
            (iteration->kind == ERROR_GOAL ? error_is_small(iteration)
                                           : iteration->residual <= iteration->goal));
}

bool is_above_round_off(const level_iteration *iteration)
{
    return iteration->residual > NEAR_ROUND_OFF * iteration->round_off;
}

bool has_stalled(const level_iteration *iteration)
{
    return iteration->cycles >= MOST_CYCLES ||
           (iteration->kind != FIXED_CYCLES &&
            iteration->cycles > iteration->least_cycles + iteration->best_at + STALL_CYCLES);
}
