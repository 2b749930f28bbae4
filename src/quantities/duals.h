/* Where each goal's error is made. That error is the sum over the elements of the solution's energy
 * error times that of the goal's dual solution. */
#ifndef KLMG_DUALS_H
#define KLMG_DUALS_H

#include "src/quantities/results.h"

/* Collective. Replaces the squares of the causes that `from` has. Their sum's root is then as many
 * times the norm's tolerance as the goals are off theirs. The duals are solved on the lower levels
 * of the same grid, of whose vectors only the finest level's result is kept. */
status weigh_causes(const result_request *request, const memory_budget *budget,
                    const goal_result *goals, error_estimate *from);

#endif
