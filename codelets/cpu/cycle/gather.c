/* Sums the elements' parts of each shared vertex, edge and face, and relaxes it. */
#include "codelets/cpu/kernels.h"
#include "codelets/cpu/lanes.h"

/* The processor follows longer runs by itself. */
enum { FETCHED_NODES = 24 };

INLINE const double *values_of(const gather_source *source, double *const *inputs, int i)
{
    const gather_source *soon = source + SOURCES_AHEAD;
    if (i < FETCHED_NODES)
        __builtin_prefetch(inputs[soon->buffer] + soon->offset + i);
    return inputs[source->buffer] + source->offset + i;
}

INLINE lanes sum_sources(const gather_source *source, int sources, double *const *inputs, int i)
{
    lanes sum = load(values_of(source, inputs, i));
    for (int s = 1; s < sources; s++)
        sum += load(values_of(source + s, inputs, i));
    return sum;
}

/* Writes the residual over the diagonal, and up to a vector of the next entry, which is yet to
 * come. Returns the residual's squares. */
INLINE double scale_residual(const gather_source *source, int sources, double *const *inputs,
                             int count, const double *inverse_diagonal, double *out)
{
    lanes squares = splat(0);
#pragma GCC unroll 6
    for (int i = 0; i < count; i += LANES) {
        const lanes residual =
            keep_first(LESSER(count - i, LANES), sum_sources(source, sources, inputs, i));
        squares += residual * residual;
        store(out + i, residual * load(inverse_diagonal + i));
    }
    return lane_sum(squares);
}

/* A row holds the lattice's nodes 1, 2, ...; the even ones are done, and the odd ones follow. */
INLINE void relax_odd_nodes(double *row, int count, double coupling)
{
    if (count < 2)
        return;
    row[0] -= coupling * row[1];
    for (int i = 2; i + 1 < count; i += 2)
        row[i] -= coupling * (row[i - 1] + row[i + 1]);
    if (count % 2)
        row[count - 1] -= coupling * row[count - 2];
}

/* One row of a face, between two that are done. The later has one node fewer, the earlier one more.
 */
static void relax_between_rows(double *row, int count, bool has_earlier, const double coupling[3])
{
    const double *later = row + count, *earlier = row - count - 1;
    for (int i = 0; i < count; i += LANES) {
        const lanes straight = keep_first(LESSER(count - 1 - i, LANES), load(later + i));
        const lanes slanted = choose(first_lanes(i == 0), splat(0), load(later + i - 1));
        lanes value = load(row + i) - coupling[1] * straight - coupling[2] * slanted;
        if (has_earlier)
            value -= coupling[1] * load(earlier + i) + coupling[2] * load(earlier + i + 1);
        store_first(count - i, row + i, value);
    }
}

static void relax_face(double *values, int n, const double coupling[3])
{
    const int side = n - 3;
    for (int j = 1; j <= side; j += 2)
        relax_odd_nodes(values + row_offset(side, j), side - j + 1, coupling[0]);
    for (int j = 0; j <= side; j += 2)
        relax_between_rows(values + row_offset(side, j), side - j + 1, j > 0, coupling);
    for (int j = 0; j <= side; j += 2)
        relax_odd_nodes(values + row_offset(side, j), side - j + 1, coupling[0]);
}

/* The same order on a face of a few nodes, which then stay in registers. */
INLINE void relax_small_face(double *values, int n, const double coupling[3])
{
    UNROLLED
    for (int colour = 1; colour < 4; colour++) {
        UNROLLED
        for (int j = 2 - colour / 2; j < n - 1; j += 2) {
            UNROLLED
            for (int i = 2 - colour % 2; i + j < n; i += 2) {
                double value = values[row_offset(n - 3, j - 1) + i - 1];
                UNROLLED
                for (int d = 1; d < direction_count(2); d++) {
                    const int p = i + STEP[d][0], q = j + STEP[d][1];
                    if (p > 0 && q > 0 && p + q < n && p % 2 + q % 2 * 2 < colour)
                        value -= coupling[(d - 1) / 2] * values[row_offset(n - 3, q - 1) + p - 1];
                }
                values[row_offset(n - 3, j - 1) + i - 1] = value;
            }
        }
    }
}

INLINE double relax_node(const gather_source *source, int sources, double *const *inputs,
                         const double *inverse_diagonal, double *out)
{
    double residual = *values_of(source, inputs, 0);
    for (int s = 1; s < sources; s++)
        residual += *values_of(source + s, inputs, 0);
    *out = residual * *inverse_diagonal;
    return residual * residual;
}

/* `n` is a constant if it is small. */
INLINE void relax_entries(const gather_plan *plan, int n, bool small, double *const *inputs,
                          const double *inverse_diagonal, double *out, double *squares)
{
    for (int e = 0; e < plan->entry_count; e++) {
        const gather_entry *entry = &plan->entry[e];
        const gather_source *source = plan->source + entry->first_source;
        const int sources = entry->source_count;
        const double *inverse = inverse_diagonal + entry->offset;
        double *values = out + entry->offset;

        if (sources == 0) {
            squares[e] = 0;
        } else if (entry->dim == 0 || n == 2) {
            squares[e] = relax_node(source, sources, inputs, inverse, values);
        } else if (entry->dim == 1) {
            squares[e] = scale_residual(source, sources, inputs, n - 1, inverse, values);
            relax_odd_nodes(values, n - 1, entry->coupling[0]);
        } else {
            squares[e] =
                scale_residual(source, sources, inputs, primitive_size(2, n), inverse, values);
            small ? relax_small_face(values, n, entry->coupling)
                  : relax_face(values, n, entry->coupling);
        }
    }
}

static void sum_entries(const gather_plan *plan, bool invert, double *const *inputs, double *out)
{
    for (const gather_entry *entry = plan->entry; entry < plan->entry + plan->entry_count;
         entry++) {
        const int count = entry->source_count ? primitive_size(entry->dim, plan->n) : 0;
        for (int i = 0; i < count; i += LANES) {
            const lanes sum =
                sum_sources(plan->source + entry->first_source, entry->source_count, inputs, i);
            store_first(count - i, out + entry->offset + i, invert ? 1 / sum : sum);
        }
    }
}

void ON_PATH(run_gather)(const gather_plan *plan, gather_mode mode, double *const *inputs,
                         const double *inverse_diagonal, double *out, double *squares)
{
    if (mode != GATHER_RELAX)
        sum_entries(plan, mode == GATHER_INVERT, inputs, out);
    else if (plan->n == 2)
        relax_entries(plan, 2, true, inputs, inverse_diagonal, out, squares);
    else if (plan->n == 4)
        relax_entries(plan, 4, true, inputs, inverse_diagonal, out, squares);
    else if (plan->n == 8)
        relax_entries(plan, 8, true, inputs, inverse_diagonal, out, squares);
    else
        relax_entries(plan, plan->n, false, inputs, inverse_diagonal, out, squares);
    if (mode == GATHER_LINES)
        solve_lines(plan->line_nodes, plan->line_node_count, out);
}
