/* A coarser matrix for a sparse one, on aggregates of strongly coupled unknowns. */
#ifndef KLMG_AGGREGATION_H
#define KLMG_AGGREGATION_H

#include "codelets/cpu/coarse/sparse_matrix.h"

/* Gives each row its aggregate, and sums the matrix over them. */
status aggregate_matrix(const sparse_matrix *fine, pool *memory, int *aggregate,
                        sparse_matrix *coarse);

#endif
