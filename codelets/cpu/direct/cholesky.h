/* The steps of a sparse Cholesky factorisation, chunk by chunk, and solving with the factor. */
#ifndef KLMG_CHOLESKY_H
#define KLMG_CHOLESKY_H

#include "codelets/cpu/kernels.h"

enum { CELLS_PER_BLOCK = 512, LARGEST_CELL = 35 };

/* Each cell's matrix is square, of the pattern's cell size, and starts a stride. */
typedef struct {
    double *const *block;
    ptrdiff_t stride;
} cell_store;

static inline double *cell_values(cell_store cells, int cell)
{
    return cells.block[cell / CELLS_PER_BLOCK] + cell % CELLS_PER_BLOCK * cells.stride;
}

/* A chunk is assembled, then takes the update of each earlier one in turn, and then its own, which
 * finishes it. */
status assemble_chunk(const factor_plan *plan, int chunk, cell_store cells, double *values);
status update_chunk(const kernel_set *kernels, const factor_plan *plan, int source, int target,
                    double *source_values, double *target_values);

/* From the right-hand side to the solution. */
status substitute_chunks(const kernel_set *kernels, const factor_plan *plan, double *const *chunk,
                         double *x);

#endif
