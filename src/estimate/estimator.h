/* Error estimates from the solutions that full multigrid leaves on the coarser levels. */
#ifndef KLMG_ESTIMATOR_H
#define KLMG_ESTIMATOR_H

#include "src/estimate/extrapolation.h"
#include "src/estimate/hidden_data.h"
#include "src/estimate/remainder.h"
#include "src/problem/answers.h"

enum { LEAST_TRUSTED_LEVEL = 3 };

/* The error that one macro element causes, wherever it shows. */
typedef struct {
    double square, factor; /* as above */
    double spike_square;   /* that it would have at least, if the mesh around it were irregular */
    int focus;             /* the part of the element that is singular, or 0 */
    int corners;           /* of a part like the feature that it has inside, or 0 */
    bool steady;           /* the factor is slow, and was the same a level before */
} error_cause;

/* What results are read from, and what their error bars rest on. */
typedef struct {
    const discrete_solution *solution;
    const grid_vector *u; /* the solution's, or the extrapolated one if that has proved better */
    const grid_vector *change; /* of the second */
    double
        pollution_factor; /* by which a level multiplies that of the singularities; 0 without any */
    double factor;        /* by which a level multiplies the error in the norm */
    double gain;          /* what extrapolating leaves of that error */
    const local_error *local; /* by element, if there is an estimate */
    series_sum energy;        /* of polynomials */
} best_solution;

static inline best_solution as_solved(const discrete_solution *solution)
{
    return (best_solution){solution, solution->u};
}

static inline bool is_extrapolated(const best_solution *best)
{
    return best->u != best->solution->u;
}

static inline bool is_polynomial(const best_solution *best)
{
    return best->solution->degrees.count > 0;
}

/* Whether tiles give it between the nodes. */
static inline bool has_tiles(const best_solution *best)
{
    return is_extrapolated(best) || is_polynomial(best);
}

/* All zero is an empty one. The solution must outlive it. Numbers that the levels do not allow are
 * NaN. */
typedef struct {
    pool memory;
    best_solution best;
    extrapolation extrapolation; /* of a run that extrapolates */
    int count, level;            /* the first of the elements that the rank holds */

    double *
        distance[MAX_LEVELS]; /* [j][T]: the square of u_L - u_(L-j) on T; only for the indicator */
    double total_distance[MAX_LEVELS];
    local_error *local;             /* NULL on level 0 */
    local_error *linear, *improved; /* of a run that extrapolates; `local` is one of them */
    error_cause *cause;             /* once they are found */
    remainder_estimate
        *remainder; /* of polynomials, by goal; only rank 0 has the elements' parts */
    double error, solution_norm;
    double ceiling;      /* the root of all elements' worst */
    int unlocking_level; /* below it, flat elements can fool the estimate */
    bool asymptotic, round_off, at_jumps;
    bool extrapolated; /* all but the paper's estimates are of that solution */
    double fastest;    /* the factor by which a level multiplies the error of a smooth solution */
    /* Once the results are measured: each goal is met or out of reach; the solution has no limit.
     */
    bool goals_are_settled, has_no_limit;
    hidden_data hidden; /* with any, the ceiling is infinite */
    paper_estimates paper;
    double *true_squares; /* by element, once measured, if they are the indicator */
    double true_error;
} error_estimate;

static inline double fastest_factor(int norm, bool extrapolated)
{
    return !extrapolated         ? factor_of_order(norm == NORM_ENERGY ? 1 : 2)
           : norm == NORM_ENERGY ? 0.1
                                 : 0.05;
}

/* Collective, as is the next. */
status estimate_error(const discrete_solution *solution, const solver_options *options,
                      error_estimate *made);
/* From `total_distance`, which holds so many. */
void estimate_as_the_paper(error_estimate *made, int distances);
status measure_true_error(const elliptic_problem *problem, const solver_options *options,
                          error_estimate *made);
void estimate_release(error_estimate *made);

/* The error to get under; 0 without a tolerance. */
double wanted_error(const solver_options *options, const error_estimate *from);
/* What the error is surely under, with the margins that the estimate needs; perhaps infinite. */
double assured_error(const error_estimate *from);

bool has_indicators(const error_estimate *from, rule indicator);
/* The square of each element's indicator. */
void squared_indicators(const error_estimate *from, rule indicator, double *squares);
/* The fewest corners that hold most of these moments, unless that takes all; then 0. */
int focus_of(const double *moment, int dim);
/* So many levels finer. */
double predicted_error(const error_estimate *from, int ahead);
/* Collective; needs level 1. */
status find_causes(const solver_options *options, error_estimate *from);
/* Collective. By element: of a level's solution less the one below. */
status energy_of_difference(const discrete_solution *solution, int level, double *energy);

#endif
