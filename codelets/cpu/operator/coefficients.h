/* What the operator needs on one macro element before a solve. */
#ifndef KLMG_COEFFICIENTS_H
#define KLMG_COEFFICIENTS_H

#include "codelets/cpu/element.h"

/* The skin_diagonals kernel. */
element_function measure_skin_diagonals;
/* out = the coefficient's nodal values, which are checked; only in elements where it varies. One
 * that is a vector comes as b. */
element_function sample_kappa, sample_reaction;

enum { SUM_CORNER_MEAN, SUM_HIGHEST };
/* Of a coefficient that is the vector u. */
element_function survey_coefficient;

/* Whether a coefficient has one value on the lattice, up to the last bit. */
status is_constant_inside(const kernel_set *kernels, const scalar_field *field,
                          const element_map *map, int n, double value, bool *constant);

/* Leaves in sums[0] the greatest kappa at the interior nodes over the least. The skin is left out,
 * since kappa may fall to nothing at a wall and do no harm. */
element_function measure_contrast;

#endif
