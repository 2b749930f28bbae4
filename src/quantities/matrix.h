/* The conductance or capacitance matrix. Each column is one more load on the run's operator, and is
 * its own dual. Columns are solved one at a time, so that they need no more memory than the run's
 * own solution. All functions are collective unless they say not. */
#ifndef KLMG_MATRIX_H
#define KLMG_MATRIX_H

#include "src/estimate/estimator.h"
#include "src/solve/multigrid.h"

/* All zero is an empty one. */
typedef struct {
    pool memory;
    int count;
    quantity *entry; /* row after row; symmetric, and without the outline's part of the bars */
    /* By column, where its error is made: of polynomials on rank 0; and of multigrid on the way to
     * a tolerance, with squares that add up to about 1. */
    remainder_estimate *remainder;
    error_cause **cause;
} solved_matrix;

typedef struct {
    const elliptic_problem *problem;
    const solver_options *options;
    const discrete_load *like; /* the problem's own, which need not be assembled */
    degree_range degrees;      /* or none, for multigrid */
    const multigrid_settings *settings;
} column_request;

/* *obstacle is as in direct_solve. Both results are to be released in any case. */
status solve_column(const column_request *request, int column, discrete_load *load,
                    discrete_solution *solution, const char **obstacle);
/* The fluxes through all the matrix's groups. */
status measure_column(const column_request *request, const best_solution *best, quantity *entry);

status solve_matrix(const column_request *request, solved_matrix *made, const char **obstacle);
void matrix_release(solved_matrix *made);

#endif
