#include "tasks/ranks/sums.h"

#include <string.h>

/* Whole numbers in doubles, whose sums are exact. */
enum { LIMBS = 4, LIMB_BITS = 26, LEAST_EXPONENT = -900 };

/* Of the rows from `first` on that go to one bucket. */
static int end_of_run(sum_terms terms, int first)
{
    int end = terms.bucket ? first + 1 : terms.count;
    while (end < terms.count && terms.bucket[end] == terms.bucket[first])
        end++;
    return end;
}

static int total_of(sum_terms terms, int row, int column)
{
    return (terms.bucket ? terms.bucket[row] * terms.width : 0) + column;
}

static double largest_size(const double *value, int count, ptrdiff_t stride, double largest)
{
    for (int row = 0; row < count; row++) {
        const double size = fabs(value[row * stride]);
        if (!(size <= largest))
            largest = isnan(size) ? INFINITY : size;
    }
    return largest;
}

/* Two conversions take the four limbs. */
static void add_limbs(const double *value, int count, ptrdiff_t stride, double scale, double *limb)
{
    const int64_t base = (int64_t)1 << LIMB_BITS;
    int64_t sum[LIMBS] = {0};
    for (int row = 0; row < count && scale > 0; row++) {
        const double scaled = value[row * stride] * scale * (double)base;
        const int64_t high = (int64_t)scaled,
                      low = (int64_t)((scaled - (double)high) * (double)(base * base));
        sum[0] += high / base;
        sum[1] += high % base;
        sum[2] += low / base;
        sum[3] += low % base;
    }
    for (int l = 0; l < LIMBS; l++)
        limb[l] += (double)sum[l];
}

/* A power of two that takes every term of a total below 2^LIMB_BITS; or 0. */
static void find_scales(const communicator *ranks, sum_terms terms, int totals, double *scale)
{
    for (int first = 0, end; first < terms.count; first = end) {
        end = end_of_run(terms, first);
        for (int column = 0; column < terms.width; column++) {
            double *largest = &scale[total_of(terms, first, column)];
            *largest = largest_size(terms.value + (ptrdiff_t)first * terms.stride + column,
                                    end - first, terms.stride, *largest);
        }
    }
    comm_allreduce(ranks, COMM_MAX, scale, totals);
    for (int t = 0; t < totals; t++)
        scale[t] = isinf(scale[t])
                       ? 0
                       : ldexp(1, LIMB_BITS - 1 - GREATER(ilogb(scale[t]), LEAST_EXPONENT));
}

static void add_up(const communicator *ranks, sum_terms terms, int totals, double (*limb)[LIMBS],
                   double *total)
{
    double *scale = total;
    CLEAR(scale, totals);
    find_scales(ranks, terms, totals, scale);
    for (int first = 0, end; first < terms.count; first = end) {
        end = end_of_run(terms, first);
        for (int column = 0; column < terms.width; column++) {
            const int t = total_of(terms, first, column);
            add_limbs(terms.value + (ptrdiff_t)first * terms.stride + column, end - first,
                      terms.stride, scale[t], limb[t]);
        }
    }
    comm_allreduce(ranks, COMM_SUM, limb[0], totals * LIMBS);
    for (int t = 0; t < totals; t++) {
        /* The largest limbs first, so that what cancels does so exactly. */
        double sum = 0;
        for (int l = 0; l < LIMBS; l++)
            sum += ldexp(limb[t][l], -l * LIMB_BITS);
        total[t] = scale[t] > 0 ? sum / scale[t] : NAN;
    }
}

status comm_sum(const communicator *ranks, sum_terms terms, double *total)
{
    enum { FEW = 16 };
    SCOPED_POOL(scratch);
    const int totals = GREATER(terms.bucket_count, 1) * terms.width;
    double few[FEW][LIMBS] = {{0}}, (*limb)[LIMBS] = few;
    if (totals > FEW)
        NEW_ON_ALL(ranks, &scratch, limb, totals);
    add_up(ranks, terms, totals, limb, total);
    return OK;
}

uint64_t comm_wrapping_sum(const communicator *ranks, uint64_t own)
{
    double piece[4];
    uint64_t sum = 0;
    for (int p = 0; p < 4; p++)
        piece[p] = (double)(own >> 16 * p & 0xffff);
    comm_allreduce(ranks, COMM_SUM, piece, 4);
    for (int p = 0; p < 4; p++)
        sum += (uint64_t)piece[p] << 16 * p;
    return sum;
}

/* A double's leading bytes. */
enum { KEPT_BYTES = 5, DROPPED_BITS = 64 - 8 * KEPT_BYTES };

static uint64_t leading_bits(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return (bits + (isfinite(value) ? 1U << (DROPPED_BITS - 1) : 0)) >> DROPPED_BITS;
}

static double from_leading_bits(uint64_t bits)
{
    double value;
    bits <<= DROPPED_BITS;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static bool is_own(const communicator *ranks, shared_rows rows, ptrdiff_t row)
{
    return rows.listed[row] >= rows.first[ranks->rank] &&
           rows.listed[row] < rows.first[ranks->rank + 1];
}

static void share_column(const communicator *ranks, shared_rows rows, double *column,
                         unsigned char (*packed)[KEPT_BYTES])
{
    for (ptrdiff_t row = 0; row < rows.count; row++) {
        const uint64_t bits = leading_bits(column[row * rows.stride]);
        for (int b = 0; b < KEPT_BYTES; b++)
            packed[rows.listed[row]][b] = (unsigned char)(bits >> 8 * b);
    }
    comm_allgather(ranks, packed, sizeof *packed, rows.first);
    for (ptrdiff_t row = 0; row < rows.count; row++) {
        uint64_t bits = 0;
        for (int b = 0; b < KEPT_BYTES; b++)
            bits |= (uint64_t)packed[rows.listed[row]][b] << 8 * b;
        column[row * rows.stride] = from_leading_bits(bits);
    }
}

status comm_share_rows(const communicator *ranks, shared_rows rows)
{
    SCOPED_POOL(scratch);

    unsigned char(*packed)[KEPT_BYTES];
    double is_used[4] = {0};
    NEW_ON_ALL(ranks, &scratch, packed, rows.first[ranks->size]);
    for (ptrdiff_t row = 0; row < rows.count; row++)
        for (int column = 0; column < rows.width && is_own(ranks, rows, row); column++)
            is_used[column] += rows.value[row * rows.stride + column] != 0;
    comm_allreduce(ranks, COMM_MAX, is_used, rows.width);
    for (int column = 0; column < rows.width; column++) {
        if (is_used[column] > 0)
            share_column(ranks, rows, rows.value + column, packed);
        for (ptrdiff_t e = 0; e < rows.count && is_used[column] == 0; e++)
            rows.value[e * rows.stride + column] = 0;
    }
    return OK;
}
