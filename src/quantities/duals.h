/* Where each goal's error is made. That error is the sum over the elements of the solution's energy
 * error times that of the goal's dual solution. */
#ifndef KLMG_DUALS_H
#define KLMG_DUALS_H

#include "src/quantities/results.h"

/* Collective. Replaces the squares of the causes that `from` has. Their sum's root is then as many
 * times the norm's tolerance as the goals are off theirs. A dual is an ordinary solve on the
 * lower levels of the same operator. */
status weigh_causes(const result_request *request, const goal_result *goals, error_estimate *from);

/* Collective. As direct_solve, with each goal's dual. */
status solve_with_duals(const result_request *request, discrete_load *load,
                        discrete_solution *solution, const char **obstacle);

#endif
