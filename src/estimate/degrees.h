/* Error estimates from the solutions of three degrees on one mesh. */
#ifndef KLMG_DEGREES_H
#define KLMG_DEGREES_H

#include "src/estimate/estimator.h"

/* Collective. As estimate_error; it gives the causes their focus too. */
status estimate_by_degrees(const discrete_solution *solution, error_estimate *made);

#endif
