/* From a number's changes between levels or degrees to its error bar. */
#ifndef KLMG_BARS_H
#define KLMG_BARS_H

#include "codelets/cpu/measure/measure.h"
#include "src/estimate/estimator.h"

/* Roache's factor of safety. */
static const double SAFETY = 1.25;

/* Of the sizes of what the last correction adds to a number, at least this share counts, whatever
 * cancels. */
static const double UNCANCELLED = 0.2;

/* Those, from the finest down, that a bar is made from. */
int compared_levels(const best_solution *best);
/* From a value on the finest level and up to three coarser ones, which it extrapolates if the
 * result is. */
quantity with_error_bar(const best_solution *best, const double *by_level, int levels,
                        bool is_given);

/* From the last three changes: their size around the point, with the change at it as the first
 * entry of the gradient. `own_factor` is that of its element's error. */
double bar_of_probe(const best_solution *best, const point_value near[3], double own_factor);
/* `size` has those of the last two changes, around the number if it is at a point. */
quantity by_degrees(const best_solution *best, const double value[3], const double size[2]);

/* What the norm's error would do to a flux and to a value, if u has this range and this flow. */
typedef struct {
    double flux, value;
} typical_errors;

/* Collective. */
typical_errors typical_errors_of(const error_estimate *estimate, int norm, double range,
                                 double flow);

/* Several errors may cancel in a number's changes, but not in the norm of u's. These widen its bar
 * by what the norm's error would do to it, which is `typical`. */
void doubt_flux(const best_solution *best, double typical, quantity *flux);
void doubt_mean(const best_solution *best, double typical, quantity *mean);

/* Gives a number from polynomials the bar that the remainder of its own dual allows. */
void use_dual(const best_solution *best, series_sum dual, quantity *number);
/* Only widens it, by the dual of a number near it. */
void heed_dual(const best_solution *best, series_sum dual, quantity *number);

#endif
