/* A solution, with the poorer ones that its error is judged by. */
#ifndef KLMG_SOLUTION_H
#define KLMG_SOLUTION_H

#include "src/discretise/load.h"
#include "src/problem/answers.h"
#include "tasks/polynomials.h"

/* All zero is an empty one. The operator and the load must outlive it. */
typedef struct {
    const discrete_operator *op;
    const discrete_load *load;
    int finest;     /* the load's */
    grid_vector *u; /* from multigrid, each level has its own solution */
    convergence cycles;

    /* From multigrid. */
    grid_vector *correction; /* on the level below the finest, the last that the cycles made */
    double algebraic_share;  /* the error that they left, over that */

    /* From a direct solve. */
    pool memory;
    degree_range degrees;
    int dual_count;
    grid_vector *lower[MOST_DEGREES - 1];
    polynomial_results polynomials;
} discrete_solution;

/* The solution so many levels or degrees below the best. */
static inline element_request request_below(const discrete_solution *solution, int less)
{
    if (solution->degrees.count)
        return (element_request){solution->finest, DOES_OUTPUT,
                                 .u = less ? solution->lower[less - 1] : solution->u};
    return (element_request){solution->finest - less, DOES_OUTPUT, .u = solution->u};
}

static inline void solution_release(discrete_solution *solution)
{
    vector_destroy(&solution->u);
    vector_destroy(&solution->correction);
    for (int less = 1; less < MOST_DEGREES; less++)
        vector_destroy(&solution->lower[less - 1]);
    pool_release(&solution->memory);
    *solution = (discrete_solution){0};
}

#endif
