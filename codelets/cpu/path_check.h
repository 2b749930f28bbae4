/* Holds a vector path against the portable one, since a compiler, a library or a processor that
 * klmg has never met may get it wrong. */
#ifndef KLMG_PATH_CHECK_H
#define KLMG_PATH_CHECK_H

#include "codelets/cpu/kernels.h"

/* Tries the passes of a cycle, the functions of formulas and a dense solve, on made-up data. */
status check_path(const kernel_set *kernels, bool *agrees);

/* For other such checks. Values between 0.5 and 1, the same for the same seed; NULL without memory.
 */
double *made_up(pool *memory, int64_t count, int seed);
element_operator made_up_element(int dim);
/* But for round-off. */
bool values_agree(const double *expected, const double *found, int64_t count);

#endif
