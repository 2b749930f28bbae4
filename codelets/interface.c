#include "codelets/interface.h"

#include <string.h>

/* The skin's share of the interior's over-relaxation. */
static const double SKIN_SHARE = 0.67;
/* At one half the roughest error would keep its size. */
static const double SAFETY = 0.55;

double skin_relaxation(const element_operator *element)
{
    return 1 + SKIN_SHARE * (element->relaxation - 1);
}

/* Neighbours on other primitives move at the same time. The smoother converges if twice its
 * diagonal exceeds the matrix's plus the weights to those. */
double safe_diagonal(const lattice *shape, const element_operator *element, lattice_node node,
                     const double weight[WEIGHTS])
{
    const int dim = shape->dim, n = shape->n;
    const double relaxed = weight[DIAGONAL] / skin_relaxation(element);
    if (part_dim(node.walls) == 0 && node.i != 1 && node.j != 1 && node.k != 1 &&
        node.i + node.j + node.k != n - 1)
        return relaxed;
    double simultaneous = 0;
    for (int d = 1; d < direction_count(dim); d++) {
        const int walls =
            node_walls(dim, n, node.i + STEP[d][0], node.j + STEP[d][1], node.k + STEP[d][2]);
        if (!(CROSSES[d] & node.walls) && walls && walls != node.walls &&
            !(element->fixed >> (whole_part(dim) ^ walls) & 1))
            simultaneous += fabs(weight[d]);
    }
    return fmax(relaxed, SAFETY * (weight[DIAGONAL] + simultaneous));
}

static void sum_sources(const gather_source *source, int sources, double *const *inputs, int count,
                        double *restrict out)
{
    COPY(out, inputs[source[0].buffer] + source[0].offset, count);
    for (int s = 1; s < sources; s++) {
        const double *from = inputs[source[s].buffer] + source[s].offset;
        for (int i = 0; i < count; i++)
            out[i] += from[i];
    }
}

static double scale_residual(int count, const double *inverse_diagonal, double *restrict values)
{
    double squares[4] = {0};
    int i = 0;
    for (; i + 4 <= count; i += 4)
        for (int lane = 0; lane < 4; lane++)
            squares[lane] += values[i + lane] * values[i + lane];
    for (; i < count; i++)
        squares[0] += values[i] * values[i];
    for (i = 0; i < count; i++)
        values[i] *= inverse_diagonal[i];
    return squares[0] + squares[1] + squares[2] + squares[3];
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

static void relax_face(double *values, int n, const double coupling[3])
{
    const int side = n - 3;
    for (int j = 1; j <= side; j += 2)
        relax_odd_nodes(values + row_offset(side, j), side - j + 1, coupling[0]);
    for (int j = 0; j <= side; j += 2) {
        const int count = side - j + 1;
        double *row = values + row_offset(side, j);
        for (int i = 0; i < count && j > 0; i++)
            row[i] -= coupling[1] * row[i - count - 1] + coupling[2] * row[i - count];
        for (int i = 0; i < count - 1; i++)
            row[i] -= coupling[1] * row[i + count];
        for (int i = 1; i < count; i++)
            row[i] -= coupling[2] * row[i + count - 1];
        relax_odd_nodes(row, count, coupling[0]);
    }
}

void run_gather(const gather_plan *plan, gather_mode mode, double *const *inputs,
                const double *inverse_diagonal, double *out, double *squares)
{
    for (int e = 0; e < plan->entry_count; e++) {
        const gather_entry *entry = &plan->entry[e];
        const int count = primitive_size(entry->dim, plan->n);
        double *values = out + entry->offset;
        if (mode == GATHER_RELAX)
            squares[e] = 0;
        if (entry->source_count == 0)
            continue;
        sum_sources(plan->source + entry->first_source, entry->source_count, inputs, count, values);
        for (int i = 0; i < count && mode == GATHER_INVERT; i++)
            values[i] = 1 / values[i];
        if (mode != GATHER_RELAX)
            continue;
        squares[e] = scale_residual(count, inverse_diagonal + entry->offset, values);
        if (entry->dim == 1)
            relax_odd_nodes(values, count, entry->coupling[0]);
        if (entry->dim == 2)
            relax_face(values, plan->n, entry->coupling);
    }
}
