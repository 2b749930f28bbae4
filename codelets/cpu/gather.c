/* Sums the elements' parts of each shared vertex, edge and face, and relaxes it. */
#include "codelets/cpu/kernels.h"
#include "codelets/cpu/lanes.h"

INLINE lanes sum_sources(const gather_source *source, int sources, double *const *inputs, int i)
{
    lanes sum = load(inputs[source[0].buffer] + source[0].offset + i);
    for (int s = 1; s < sources; s++)
        sum += load(inputs[source[s].buffer] + source[s].offset + i);
    return sum;
}

/* Writes the residual over the diagonal; returns the residual's squares. */
INLINE double scale_residual(const gather_source *source, int sources, double *const *inputs,
                             int count, const double *inverse_diagonal, double *out)
{
    lanes squares = splat(0);
    for (int i = 0; i < count; i += LANES) {
        const lanes residual =
            keep_first(LESSER(count - i, LANES), sum_sources(source, sources, inputs, i));
        squares += residual * residual;
        store_first(count - i, out + i, residual * load(inverse_diagonal + i));
    }
    return lane_sum(squares);
}

/* A row holds the lattice's nodes 1, 2, ...; the even ones are done, and the odd ones follow. */
static void relax_odd_nodes(double *row, int count, double coupling)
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

void ON_PATH(run_gather)(const gather_plan *plan, gather_mode mode, double *const *inputs,
                         const double *inverse_diagonal, double *out, double *squares)
{
    for (int e = 0; e < plan->entry_count; e++) {
        const gather_entry *entry = &plan->entry[e];
        const gather_source *source = plan->source + entry->first_source;
        const int count = entry->source_count ? primitive_size(entry->dim, plan->n) : 0;
        double *values = out + entry->offset;
        if (mode != GATHER_RELAX) {
            for (int i = 0; i < count; i += LANES) {
                const lanes sum = sum_sources(source, entry->source_count, inputs, i);
                store_first(count - i, values + i, mode == GATHER_INVERT ? 1 / sum : sum);
            }
            continue;
        }
        squares[e] = scale_residual(source, entry->source_count, inputs, count,
                                    inverse_diagonal + entry->offset, values);
        if (count && entry->dim == 1)
            relax_odd_nodes(values, count, entry->coupling[0]);
        if (count && entry->dim == 2)
            relax_face(values, plan->n, entry->coupling);
    }
}
