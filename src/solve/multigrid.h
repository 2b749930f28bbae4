/* Full multigrid, with as many cycles as each level needs and conjugate gradients around them where
 * they contract badly. */
#ifndef KLMG_MULTIGRID_H
#define KLMG_MULTIGRID_H

#include "src/discretise/memory_plan.h"
#include "src/solve/solution.h"

/* The first four are the options of those names. */
typedef struct {
    int cycles, smooth[2], polish;
    double residual;
    bool for_goals;   /* the mesh is made for single numbers */
    bool accelerated; /* from the start */
    const memory_budget
        *budget; /* that conjugate gradients must fit; NULL if they are planned for */
    const run_monitor *monitor; /* or NULL */
} multigrid_settings;

/* Cycles until the algebraic error is small beside the discretisation's. */
static const multigrid_settings DEFAULT_MULTIGRID = {ABSENT, {ABSENT, ABSENT}, POLISH_AUTO};

/* Collective. The load must be assembled. Fails unless the finest level has converged; the solution
 * is to be released even then. */
status multigrid_solve(const discrete_operator *op, const discrete_load *load,
                       const multigrid_settings *settings, discrete_solution *solution);

#endif
