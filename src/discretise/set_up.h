/* The stages of making an operator and a load. An excerpt's rim looks like boundary, so only rank 0
 * finds faults there. */
#ifndef KLMG_SET_UP_H
#define KLMG_SET_UP_H

#include "src/discretise/load.h"

/* The Dirichlet and floating primitives, and the coarse level's leaders. */
status set_constraints(discrete_operator *op, const elliptic_problem *problem);
/* Collective. Kappa and c. Names in the plan those that are vectors. */
status set_coefficients(discrete_operator *op, const elliptic_problem *problem, grid_plan *plan);
/* Once kappa is known: films, sheets and contacts. */
status set_facets(discrete_operator *op, const elliptic_problem *problem);

/* Collective, as is the next. Finds the null space and the rows' scales, and refuses a contrast in
 * kappa that doubles cannot carry. */
status assess_conditioning(discrete_operator *op);
/* Once the grid is there. Sets inner_contrast, or refuses it. */
status measure_inner_contrast(discrete_operator *op);

/* Sets *vector to the field's, if that has one. A task reads one for all its elements. */
status note_vector(const discrete_operator *op, const scalar_field *field,
                   const grid_vector **vector);

status set_dirichlet_values(discrete_load *load, const elliptic_problem *problem);
/* Collective. The loads of powers and of floating groups. */
status set_powers(discrete_load *load, const elliptic_problem *problem);

#endif
