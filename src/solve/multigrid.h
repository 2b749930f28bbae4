/* Full multigrid, with as many cycles as each level needs and conjugate gradients around them where
 * they contract badly. */
#ifndef KLMG_MULTIGRID_H
#define KLMG_MULTIGRID_H

#include "src/discretise/operator.h"
#include "src/problem/answers.h"
#include "src/solve/cycle.h"

typedef struct {
    const discrete_problem *discrete;
    const solver_options *options;
    run_monitor *monitor;
    double krylov_bytes, allowed_bytes; /* on the fullest rank */
    double zero_residual, source;       /* the second is the integral of f */
    multigrid_cycle cycle;
    bool accelerating;
    convergence finest;
} multigrid_solver;

/* Collective, as is the next. Builds the load, and measures the residual of a zero guess. */
status multigrid_load(multigrid_solver *multigrid);
/* Leaves each level's solution in its SOLUTION. Fails unless the finest has converged. */
status multigrid_solve(multigrid_solver *multigrid);
/* The error that a solve's cycles left, as a share of their last correction. */
double multigrid_share_left(const multigrid_solver *multigrid);

#endif
