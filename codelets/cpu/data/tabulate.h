/* A formula on a lattice whose nodes take few values of a coordinate, as in a box or an extruded
 * layer. Whatever depends on that coordinate alone is evaluated once for each value. */
#ifndef KLMG_TABULATE_H
#define KLMG_TABULATE_H

#include "codelets/cpu/kernels.h"

/* Leaves made->table_count at 0 if tables would not pay. */
status tabulate_program(const kernel_set *kernels, const program *code, const simplex *shape, int n,
                        pool *memory, tabulated_program *made);

#endif
