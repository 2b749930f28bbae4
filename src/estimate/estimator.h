/* Error estimates from the solutions that full multigrid leaves on the coarser levels. */
#ifndef KLMG_ESTIMATOR_H
#define KLMG_ESTIMATOR_H

#include "src/problem/answers.h"
#include "src/solve/discretisation.h"

/* One macro element's convergence. */
typedef struct {
    double square; /* of its error on the level solved */
    double factor; /* by which one more level, or one refinement, multiplies that error */
    double worst;  /* the square at the slowest convergence that the levels leave possible */
    double doubt;  /* by how much the square may be off */
} local_error;

/* All zero is an empty one. Numbers that the levels do not allow are NaN. */
typedef struct {
    pool memory;
    int count, level;
    double *distance[MAX_LEVELS]; /* [j][T]: the square of u_L - u_(L-j) on T */
    local_error *local;           /* NULL on level 0 */
    double error, solution_norm;
    double ceiling;      /* the root of all elements' worst */
    int unlocking_level; /* below it, flat elements can fool the estimate */
    bool asymptotic, round_off;
    paper_estimates paper;
    double *true_squares; /* by element, once measured */
    double true_error;
} error_estimate;

/* By which a level multiplies the error of a smooth solution. */
static inline double fastest_factor(int norm)
{
    return norm == NORM_ENERGY ? 0.5 : 0.25;
}

/* Collective, as is the next. Overwrites LOAD and CORRECTION below the finest level. */
status estimate_error(const discrete_problem *discrete, const solver_options *options,
                      error_estimate *made);
status measure_true_error(const discrete_problem *discrete, const elliptic_problem *problem,
                          int norm, error_estimate *made);
void estimate_release(error_estimate *made);

bool has_indicators(const error_estimate *from, rule indicator);
/* The square of each element's indicator. */
void squared_indicators(const error_estimate *from, rule indicator, double *squares);
/* The square of an element's error, `ahead` levels finer. */
double predicted_square(const local_error *local, int ahead);
double predicted_error(const error_estimate *from, int ahead);
/* Collective; needs two levels. Moves `square`, the squared L2 error `ahead` levels finer or the
 * doubt about it, from the elements that show it to those that cause it. Gives the factor by which
 * refining each would multiply the root of its share. */
status attribute_pollution(const discrete_problem *discrete, const error_estimate *from, int ahead,
                           double *square, double *factor);

#endif
