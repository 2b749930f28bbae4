/* What it means for the solve that parts of the operator differ by many orders of magnitude. */
#ifndef KLMG_CONDITIONING_H
#define KLMG_CONDITIONING_H

#include "src/discretise/operator.h"

/* Once the operators are set: finds the null space and the rows' scales, and refuses a contrast
 * in kappa that doubles cannot carry. Collective. */
status assess_conditioning(discrete_operator *op);

/* Collective, once the grid is there. Sets inner_contrast, or refuses it. */
status measure_inner_contrast(discrete_operator *op);

#endif
