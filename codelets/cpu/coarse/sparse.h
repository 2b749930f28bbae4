/* Solves a sparse, symmetric, positive definite system: by L D L^T if that is affordable, and else
 * by conjugate gradients with Notay's K-cycle on aggregates, whose cost is linear. */
#ifndef KLMG_SPARSE_H
#define KLMG_SPARSE_H

#include "codelets/cpu/coarse/sparse_matrix.h"

typedef struct sparse_solver {
    sparse_matrix matrix;
    double *b, *x;
    double tolerance; /* of conjugate gradients */
    int most_iterations;
    struct sparse_solver *coarser;
    int *aggregate; /* by row */
    bool factored;
    int *order, *factor_first, *factor_row, *diagonal_at;
    double *factor_value, *pivot, *work[3];
} sparse_solver;

/* Once the matrix and the tolerance are set. A factorisation may cost `affordable` operations. */
status sparse_prepare(sparse_solver *solver, double affordable, pool *memory);
/* From b, which it overwrites, to x. */
void sparse_solve(sparse_solver *solver);

#endif
