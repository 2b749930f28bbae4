/* What to refine after a solve with polynomials. A goal's error is the sum of what the elements
 * contribute, so those stand where the squares of a norm do. For rank 0. */
#ifndef KLMG_GOAL_MARKING_H
#define KLMG_GOAL_MARKING_H

#include "src/adapt/forecast.h"

/* As mark_causes. */
status mark_for_goals(const planner_input *input, pool *memory, element_marking *marking);

#endif
