#include "codelets/cpu/coarse/aggregation.h"

#include <math.h>

/* A coupling is strong from this share of the strongest at either of its ends. */
static const double STRONG = 0.25;

static bool is_strong(const sparse_matrix *matrix, const double *strongest, int row, int at)
{
    return -matrix->value[at] > STRONG * fmax(strongest[row], strongest[matrix->column[at]]);
}

/* A row starts an aggregate with its strong neighbours, if it has some and all are free. */
static bool start_aggregate(const sparse_matrix *matrix, const double *strongest, int row,
                            int number, int *aggregate)
{
    bool any = false;
    for (int at = matrix->first[row]; at < matrix->first[row + 1]; at++) {
        if (is_strong(matrix, strongest, row, at) && aggregate[matrix->column[at]] >= 0)
            return false;
        any |= is_strong(matrix, strongest, row, at);
    }
    for (int at = matrix->first[row]; at < matrix->first[row + 1] && any; at++)
        if (matrix->column[at] == row || is_strong(matrix, strongest, row, at))
            aggregate[matrix->column[at]] = number;
    return any;
}

static int closest_aggregate(const sparse_matrix *matrix, int row, const int *aggregate)
{
    int closest = -1;
    double coupling = 0;
    for (int at = matrix->first[row]; at < matrix->first[row + 1]; at++) {
        if (aggregate[matrix->column[at]] >= 0 && -matrix->value[at] > coupling) {
            coupling = -matrix->value[at];
            closest = aggregate[matrix->column[at]];
        }
    }
    return closest;
}

static status choose_aggregates(const sparse_matrix *matrix, int *aggregate, int *count)
{
    SCOPED_POOL(scratch);
    double *strongest;
    int *started;
    NEW(&scratch, strongest, matrix->size);
    NEW(&scratch, started, matrix->size);
    for (int row = 0; row < matrix->size; row++) {
        started[row] = -1;
        for (int at = matrix->first[row]; at < matrix->first[row + 1]; at++)
            strongest[row] = fmax(strongest[row], -matrix->value[at]);
    }
    *count = 0;
    for (int row = 0; row < matrix->size; row++)
        *count += started[row] < 0 && start_aggregate(matrix, strongest, row, *count, started);
    for (int row = 0; row < matrix->size; row++) {
        aggregate[row] = started[row] >= 0 ? started[row] : closest_aggregate(matrix, row, started);
        if (aggregate[row] < 0)
            aggregate[row] = (*count)++;
    }
    return OK;
}

status aggregate_matrix(const sparse_matrix *fine, pool *memory, int *aggregate,
                        sparse_matrix *coarse)
{
    SCOPED_POOL(scratch);
    int *filled;
    TRY(choose_aggregates(fine, aggregate, &coarse->size));
    NEW(memory, coarse->first, coarse->size + 1);
    NEW(&scratch, filled, coarse->size);
    for (int row = 0; row < fine->size; row++)
        coarse->first[aggregate[row] + 1] += fine->first[row + 1] - fine->first[row];
    TRY(sparse_make_room(coarse, filled, memory));
    /* The diagonal follows from the row's sum, so the couplings inside an aggregate never cancel.
     */
    for (int row = 0; row < fine->size; row++) {
        const int own = aggregate[row];
        coarse->row_sum[own] += fine->row_sum[row];
        sparse_add(coarse, filled, own, own, fine->row_sum[row]);
        for (int at = fine->first[row]; at < fine->first[row + 1]; at++) {
            if (aggregate[fine->column[at]] == own)
                continue;
            sparse_add(coarse, filled, own, aggregate[fine->column[at]], fine->value[at]);
            sparse_add(coarse, filled, own, own, -fine->value[at]);
        }
    }
    sparse_compact(coarse, filled);
    return OK;
}
