/* Solves a sparse, symmetric, positive definite system: by L D L^T if that is affordable, and else
 * by conjugate gradients. */
#ifndef KLMG_SPARSE_H
#define KLMG_SPARSE_H

#include "base/base.h"

typedef struct {
    int size;
    int *first, *column; /* by rows, ascending; both triangles */
    double *value;
    /* Summed apart, since it is all that holds a good conductor in an insulator, and may be
     * below the diagonal's last digit. */
    double *row_sum;
} sparse_matrix;

typedef struct {
    sparse_matrix matrix;
    double *b, *x;
    double tolerance; /* of conjugate gradients */
    bool factored;
    int *order, *factor_first, *factor_row, *diagonal_at;
    double *factor_value, *pivot, *work[3];
} sparse_solver;

/* Once the matrix and the tolerance are set. A factorisation may cost `affordable` operations. */
status sparse_prepare(sparse_solver *solver, double affordable, pool *memory);
/* From b, which it overwrites, to x. */
void sparse_solve(sparse_solver *solver);

#endif
