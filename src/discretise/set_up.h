/* The stages of discretise, in their order. An excerpt's rim looks like boundary, so only rank 0
 * finds faults there. */
#ifndef KLMG_SET_UP_H
#define KLMG_SET_UP_H

#include "src/discretise/operator.h"

/* The Dirichlet and floating primitives, and the coarse level's leaders. */
status set_constraints(discrete_problem *discrete, const elliptic_problem *problem);

/* Collective. The loads of powers and of floating groups. */
status set_powers(discrete_problem *discrete, const elliptic_problem *problem);

/* Once kappa is known: Neumann and Robin data, sheets and contacts. */
status set_facets(discrete_problem *discrete, const elliptic_problem *problem);

#endif
