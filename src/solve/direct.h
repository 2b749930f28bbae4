/* Solves with polynomials of high degree on the macro elements, by the operator's factors. Unlike
 * cycles on linear cells, neither minds flat elements. */
#ifndef KLMG_DIRECT_H
#define KLMG_DIRECT_H

#include "src/solve/solution.h"

static inline polynomial_load as_polynomial_load(const discrete_load *load)
{
    return (polynomial_load){load->element, load->dirichlet};
}

/* Collective. The degrees are among the operator's. `posed` has the load, which is not assembled,
 * and then so many dual ones. *obstacle is NULL, or says why this problem needs multigrid, and then
 * there is no solution. It is to be released in any case. */
status direct_solve(discrete_load *load, degree_range degrees, int dual_count,
                    const polynomial_load *posed, discrete_solution *solution,
                    const char **obstacle);

#endif
