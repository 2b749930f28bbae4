#include "codelets/cpu/coarse/sparse_matrix.h"

status sparse_make_room(sparse_matrix *matrix, int *filled, pool *memory)
{
    for (int row = 0; row < matrix->size; row++) {
        filled[row] = matrix->first[row];
        matrix->first[row + 1] += matrix->first[row] + 1;
    }
    NEW(memory, matrix->column, matrix->first[matrix->size]);
    NEW(memory, matrix->value, matrix->first[matrix->size]);
    NEW(memory, matrix->row_sum, matrix->size);
    return OK;
}

void sparse_add(sparse_matrix *matrix, int *filled, int row, int column, double value)
{
    int at = matrix->first[row];
    while (at < filled[row] && matrix->column[at] != column)
        at++;
    filled[row] += at == filled[row];
    matrix->column[at] = column;
    matrix->value[at] += value;
}

void sparse_compact(sparse_matrix *matrix, const int *filled)
{
    int count = 0;
    for (int row = 0; row < matrix->size; row++) {
        const int old_first = matrix->first[row];
        matrix->first[row] = count;
        for (int from = old_first; from < filled[row]; from++) {
            const int column = matrix->column[from];
            const double value = matrix->value[from];
            int to = count++;
            for (; to > matrix->first[row] && matrix->column[to - 1] > column; to--) {
                matrix->column[to] = matrix->column[to - 1];
                matrix->value[to] = matrix->value[to - 1];
            }
            matrix->column[to] = column;
            matrix->value[to] = value;
        }
    }
    matrix->first[matrix->size] = count;
}
