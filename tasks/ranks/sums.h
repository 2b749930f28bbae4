/* Sums and per-element values whose bits do not depend on how the elements are shared out. All are
 * collective. */
#ifndef KLMG_SUMS_H
#define KLMG_SUMS_H

#include "tasks/ranks/communicator.h"

/* This rank's rows. Each adds its first `width` values to the totals of its bucket. */
typedef struct {
    const double *value;
    int count, stride, width;
    const int *bucket; /* by row; NULL for one bucket */
    int bucket_count;
} sum_terms;

/* In fixed point, with 104 bits below the largest term of each total and none below 2^-1003, so
 * that the order does not matter. A total with a term that is not finite is NaN. The messages' size
 * does not depend on the terms' number, which may be up to 2^27. */
status comm_sum(const communicator *ranks, sum_terms terms, double *total);

/* Modulo 2^64. */
uint64_t comm_wrapping_sum(const communicator *ranks, uint64_t own);

/* Each rank has filled those of its `count` rows whose places in a list of all are from first[rank]
 * to first[rank + 1] - 1, and afterwards has its others too. They are meant for indicators, and are
 * rounded to 29 bits, also on one rank. Columns of zeros do not travel. */
typedef struct {
    double *value;
    int stride, width; /* the second at most 4 */
    int count;
    const int *listed, *first;
} shared_rows;

status comm_share_rows(const communicator *ranks, shared_rows rows);

#endif
