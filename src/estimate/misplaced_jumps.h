/* What it does to the solution that the nodes misplace jumps in the data. */
#ifndef KLMG_MISPLACED_JUMPS_H
#define KLMG_MISPLACED_JUMPS_H

#include "src/estimate/hidden_data.h"
#include "src/solve/solution.h"

/* Collective. Adds to the false sources and values that `found` has. */
status weigh_jumps(const discrete_solution *solution, int norm, hidden_data *found);

#endif
