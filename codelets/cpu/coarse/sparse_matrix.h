/* A sparse matrix, and its assembly. */
#ifndef KLMG_SPARSE_MATRIX_H
#define KLMG_SPARSE_MATRIX_H

#include "base/base.h"

typedef struct {
    int size;
    int *first, *column; /* by rows, ascending; both triangles */
    double *value;
    /* Summed apart, since it is all that holds a good conductor in an insulator, and may be
     * below the diagonal's last digit. */
    double *row_sum;
} sparse_matrix;

/* Once first[row + 1] is the most entries beside a row's diagonal. `filled` gets each row's end. */
status sparse_make_room(sparse_matrix *matrix, int *filled, pool *memory);
void sparse_add(sparse_matrix *matrix, int *filled, int row, int column, double value);
/* Closes the gaps between the rows and sorts each. */
void sparse_compact(sparse_matrix *matrix, const int *filled);

#endif
