#include "src/quantities/bars.h"

#include <float.h>

/* The fastest that the change of an extrapolated number is believed to fall. */
static const double LUCKY = 0.044;
/* The share of the change before the last that is left, if the last is small by chance. */
static const double SPIKY = 0.015;
/* The factor of safety of a part that is only inferred; and the factor by which the rest falls, if
 * it is part smooth and part spikes. */
static const double POLLUTION_SAFETY = 1.5, MIXED_FACTOR = 0.105;

/* By which a level multiplies the error of a number, at best. */
static double best_factor(const best_solution *best)
{
    return factor_of_order(best->solution->op->inner_jumps ? 1 : is_extrapolated(best) ? 3 : 2);
}

/* The rest of a geometric series, with Roache's safety factor, from the sizes of up to three
 * changes. A last one that is small by luck is replaced by what the best rate would have left of
 * those before. A slow rate is believed if it is steady. */
static double error_bar(const best_solution *best, const double change[3])
{
    const double fastest = best_factor(best),
                 seen = change[1] > 0 ? change[0] / change[1] : factor_of_order(1),
                 before = change[2] > 0 ? change[1] / change[2] : 0;
    const double factor =
        CLAMP(seen, fastest, fabs(seen - before) < STEADY ? SLOWEST_STEADY : SLOWEST);
    const double earlier = fmax(change[1], change[2] * (best->solution->op->inner_jumps ? fastest
                                                        : is_extrapolated(best)         ? 0
                                                                                : fastest / 3));
    return SAFETY * fmax(change[0], (fastest < factor_of_order(2) ? LUCKY : fastest) * earlier) *
           factor / (1 - factor);
}

/* The rest of a series that falls by `slow`, if two changes also hold one that falls by `fast`. */
static double slow_rest(double last, double before, double fast, double slow)
{
    return fabs(last - fast * before) / (1 - fast / slow) * slow / (1 - slow);
}

/* A singularity's pollution falls slowly, and may hide behind a larger part that falls fast. So may
 * the spikes of an extrapolated solution. */
static double pollution_bar(const best_solution *best, double slow, double last, double before)
{
    if (!is_extrapolated(best))
        return slow > 0 ? slow_rest(last, before, factor_of_order(2), slow) / 2 : 0;
    if (slow == 0)
        return slow_rest(last, before, factor_of_order(4), factor_of_order(3));
    return POLLUTION_SAFETY * fmax(slow_rest(last, before, factor_of_order(4), slow),
                                   slow_rest(last, before, MIXED_FACTOR, slow));
}

int compared_levels(const best_solution *best)
{
    const discrete_operator *op = best->solution->op;
    if (is_polynomial(best))
        return best->solution->degrees.count;
    return LESSER(
        best->solution->finest + 1,
        op->extrapolating || op->inner_jumps || best->solution->load->singular_source ? 4 : 3);
}

/* Whether three changes of one sign fail to shrink, at a steady rate. */
static bool diverges(const double *by_level, int levels)
{
    if (levels < 4)
        return false;
    const double last = by_level[0] - by_level[1], middle = by_level[1] - by_level[2],
                 seen = last / middle, before = middle / (by_level[2] - by_level[3]);
    return fabs(last) > 1e-6 * fabs(by_level[0]) && fmin(seen, before) > 0.97 &&
           fabs(seen - before) < 0.03;
}

/* Where a degree leaves only a small share of the last change, the next is within this multiple of
 * that share. */
static const double SMOOTH_SAFETY = 4;
/* Of the energy's changes: on a part with singular edges; and the least that a single number is
 * believed to follow. */
static const double USUAL_RATIO = 0.3, LEAST_RATIO = 0.0035;

/* Of the energy's last two changes; two degrees do not show it. */
static double energy_ratio(const best_solution *best)
{
    return best->solution->degrees.count > 2
               ? fmin(best->energy.last / (best->energy.before + DBL_MIN), 1)
               : USUAL_RATIO;
}

/* A number's pollution falls as the energy's error does. Taking the same multiple of each one's
 * last change also keeps the fluxes in balance. What departs from that rate is in doubt, and so is
 * the whole last change, which may follow the rate by luck. Errors near a point fall as the
 * energy's root. */
quantity by_degrees(const best_solution *best, const double value[3], const double size[2])
{
    const series_sum energy = best->energy;
    const bool has_rate = best->solution->degrees.count > 2;
    const double last = value[0] - value[1], rest = energy.rest / (energy.last + DBL_MIN),
                 ratio = fmin(energy.last / (energy.before + DBL_MIN), 1),
                 departure = has_rate ? last - ratio * (value[1] - value[2]) : 0;
    const double if_slow = fmax(fmax(rest, 1) * size[0],
                                fmax(energy.doubt / (energy.last + DBL_MIN), 1) * fabs(last) +
                                    fmax(rest, 1) * fabs(departure)),
                 share = fmin(SMOOTH_SAFETY *
                                  fmax(fmax(sqrt(ratio), rest), size[0] / (size[1] + DBL_MIN)),
                              1),
                 doubt = fmax(share * if_slow, fmax((1 - share) * SMOOTH_SAFETY, 1) *
                                                   fmax(ratio, LEAST_RATIO) * size[1]);
    return (quantity){value[0] + rest * last, doubt, .change = last, .doubt = doubt};
}

void use_dual(const best_solution *best, series_sum dual, quantity *number)
{
    const double rest = best->energy.rest / (best->energy.last + DBL_MIN),
                 others = fmax(number->error - number->doubt, 0);
    number->doubt = fabs(rest * dual.last - dual.rest) + dual.doubt +
                    fmax(rest, 1) * fabs(number->change - dual.last);
    number->error = others + number->doubt;
}

void heed_dual(const best_solution *best, series_sum dual, quantity *number)
{
    quantity near = {.change = dual.last};
    use_dual(best, dual, &near);
    if (!number->is_given)
        number->error = fmax(number->error, near.error);
}

static double rest_at(double factor, double change)
{
    return SAFETY * change * fmin(factor, SLOWEST) / (1 - fmin(factor, SLOWEST));
}

/* The last, or what the earlier ones would have left of themselves. Extrapolation allows for slow
 * rates by its gain. */
static double linear_change(const best_solution *best, const double *by_level, int levels)
{
    const double factor =
        fmax(factor_of_order(2), is_extrapolated(best) ? 0 : best->pollution_factor);
    double size = 0;
    for (int l = LESSER(levels, 3) - 1; l > 0; l--)
        size = fmax(factor * size, fabs(by_level[l - 1] - by_level[l]));
    return size;
}

static quantity from_changes(const best_solution *best, const double *by_level, int levels,
                             bool is_given)
{
    if (is_polynomial(best))
        return levels > 1 ? by_degrees(best, by_level,
                                       (double[]){fabs(by_level[0] - by_level[1]),
                                                  levels > 2 ? fabs(by_level[1] - by_level[2]) : 0})
                          : (quantity){by_level[0], NAN};
    const bool improved = is_extrapolated(best);
    /* Level 0 is its own extrapolation. */
    const int count = improved ? LESSER(levels, 3) : levels;
    double value[4] = {0}, change[3] = {0};
    for (int l = 0; l < count; l++) {
        value[l] =
            improved && l + 1 < levels ? extrapolated(by_level[l], by_level[l + 1]) : by_level[l];
        if (l > 0)
            change[l - 1] = fabs(value[l - 1] - value[l]);
    }
    if (count < 2 || (best->solution->finest > 3 && diverges(by_level, levels)))
        return (quantity){value[0], count < 2 ? NAN : INFINITY};
    const double pollution = count > 2 ? pollution_bar(best, is_given ? 0 : best->pollution_factor,
                                                       value[0] - value[1], value[1] - value[2])
                                       : 0,
                 luck = !improved ? 0
                                  : SPIKY * change[1] +
                                        (is_given ? 0 : rest_at(best->factor, change[0]) / 4),
                 bar = hypot(error_bar(best, change) + pollution, luck);
    return (quantity){value[0], bar, .change = linear_change(best, by_level, levels)};
}

quantity with_error_bar(const best_solution *best, const double *by_level, int levels,
                        bool is_given)
{
    quantity made = from_changes(best, by_level, levels, is_given);
    made.is_given = is_given;
    return made;
}

/* The changes at one point may fall fast by luck, so the norm's rates count too: there, and in all.
 */
double bar_of_probe(const best_solution *best, const point_value near[3], double own_factor)
{
    const double bar = error_bar(best, (double[]){near[0].value, near[1].value, near[2].value}),
                 pollution = pollution_bar(best, best->pollution_factor, near[0].gradient.x[0],
                                           near[1].gradient.x[0] *
                                               fmin(1, near[0].value / LUCKY / near[1].value));
    if (!is_extrapolated(best))
        return bar + pollution;
    return hypot(hypot(bar, pollution), rest_at((best->factor + own_factor) / 2, near[0].value) +
                                            SPIKY / 3 * near[1].value);
}

/* The part's size over the width of a reaction's layers, or 1. Their errors are that much steeper.
 */
static double screening(const discrete_operator *op)
{
    double sum[3] = {0};
    for (int e = 0; e < op->domain->mesh.element_count; e++) {
        const double measure =
            op->operators[e].reaction > 0 ? simplex_measure(&op->fields[e].map.shape) : 0;
        sum[0] += measure;
        sum[1] += measure * op->operators[e].reaction;
        sum[2] += measure * op->operators[e].kappa;
    }
    FROM_ROOT(op->ranks, sum);
    return sqrt(1 + pow(sum[0], 2.0 / op->domain->mesh.dim) * sum[1] / (sum[2] + DBL_MIN));
}

/* A false energy is a false flux through u's range. Extrapolation leaves the product of the linear
 * error and its own. */
typical_errors typical_errors_of(const error_estimate *estimate, int norm, double range,
                                 double flow)
{
    const best_solution *best = &estimate->best;
    const discrete_operator *op = best->solution->op;
    const bool in_energy = norm == NORM_ENERGY;
    range += DBL_MIN;
    flow += DBL_MIN;
    const double volume = total_volume(op),
                 linear = estimate->error / (is_extrapolated(best) ? best->gain : 1),
                 share = in_energy ? linear / range * (estimate->error / flow)
                                   : estimate->error / sqrt(volume) / range,
                 steeper = in_energy || is_polynomial(best) ? 1 : screening(op);
    return (typical_errors){steeper * share * flow, fmin(share, 1) * range};
}

/* Fitted to tools/campaign. Multiples of the typical error. */
static const double FLUX_BY_LEVELS = 3, FLUX_BY_DEGREES = 2.5, MEAN_BY_DEGREES = 0.2;
/* What a flux's own change of second order may hide of itself: without and with a singularity, and
 * in each without and with extrapolation, whose gain then multiplies it. The same for a mean. */
static const double FLUX_HIDES[2][2] = {{0.45, 1.1}, {1.5, 3}}, MEAN_HIDES[2] = {0.3, 9};

/* `least` is NaN if there is no estimate. */
static void raise_doubt(quantity *number, double least)
{
    if (number->is_given || !(least > 0))
        return;
    const double raised = hypot(number->error, least);
    number->doubt += raised - number->error;
    number->error = raised;
}

/* A mesh that is made for a goal leaves large errors elsewhere, so the number's own change sets a
 * limit. Degrees give their goals duals instead. */
void doubt_flux(const best_solution *best, double typical, quantity *flux)
{
    const bool improved = is_extrapolated(best);
    const double hidden = FLUX_HIDES[best->pollution_factor > 0][improved] *
                          (improved ? best->gain : 1) * flux->change;
    raise_doubt(flux, is_polynomial(best) ? FLUX_BY_DEGREES * energy_ratio(best) * typical
                                          : fmin(FLUX_BY_LEVELS * typical, hidden));
}

/* A mean is smoother than u, and gains about twice the orders. */
void doubt_mean(const best_solution *best, double typical, quantity *mean)
{
    const double hidden = MEAN_HIDES[is_extrapolated(best)] * mean->change;
    raise_doubt(mean, is_polynomial(best)     ? MEAN_BY_DEGREES * energy_ratio(best) * typical
                      : is_extrapolated(best) ? fmin(best->gain * best->gain * typical, hidden)
                                              : hidden);
}
