/* The weights of a batch's elements: one stencil for each set of walls, or one for each node. */
#ifndef KLMG_BATCH_WEIGHTS_H
#define KLMG_BATCH_WEIGHTS_H

#include "codelets/cpu/cycle/batch_state.h"
#include "codelets/cpu/cycle/transpose.h"
#include "codelets/pointwise.h"

/* Calls f with every set of walls as a constant. */
#define EACH_WALLS(f)                                                                              \
    f(0) f(1) f(2) f(3) f(4) f(5) f(6) f(7) f(8) f(9) f(10) f(11) f(12) f(13) f(14)

INLINE int step_place(int d)
{
    return STEP[d][0] + ROW_STRIDE * STEP[d][1] + PLANE_STRIDE * STEP[d][2];
}

INLINE int walls_of_edge(int walls, int d)
{
    return walls & ~CROSSES[d % 2 ? d + 1 : d - 1];
}

INLINE void look_around(int dim, int walls, const lanes *node, lanes around[DIRECTIONS])
{
    UNROLLED
    for (int d = 0; d < direction_count(dim); d++)
        around[d] = node[CROSSES[d] & walls ? 0 : step_place(d)];
}

/* Node i of each lane's array goes to to[place * step]. */
INLINE void fetch_arrays(const double *const from[LANES], const lattice_places *nodes,
                         ptrdiff_t step, lanes *to)
{
    const int *place = nodes->place, size = nodes->size;
    for (int i = 0; i < size; i += LANES) {
        lanes row[LANES];
        load_transposed(from, i, row);
        UNROLLED
        for (int node = 0; node < LANES; node++)
            to[place[i + node] * step] = row[node];
    }
}

static void fetch(const element_batch *batch, const double *values, const lattice_places *nodes,
                  lanes *to)
{
    const double *from[LANES];
    for (int i = 0; i < nodes->size && !values; i++)
        to[nodes->place[i]] = splat(0);
    if (!values)
        return;
    for (int lane = 0; lane < LANES; lane++)
        from[lane] = values + batch->index[lane] * nodes->stride;
    fetch_arrays(from, nodes, 1, to);
}

/* Of the macro element's edge. */
INLINE int direction_of_edge(int edge)
{
    return 2 * edge + 1;
}

/* Terms that no element has are left out, which changes no bit. */
INLINE void add_terms(element_batch *batch, int dim, bool boxlike, const lanes *factor, int first,
                      int end)
{
    const stencil_basis *basis = batch->plan->basis;
    UNROLLED
    for (int walls = 0; walls < whole_part(dim); walls++) {
        UNROLLED
        for (int d = 1; d < direction_count(dim); d += 2) {
            if ((CROSSES[d] | CROSSES[d + 1]) & walls)
                continue;
            lanes sum = first ? batch->edge_weight[walls][d / 2] : splat(0);
            UNROLLED
            for (int t = first; t < end; t++)
                if (!boxlike || (direction_of_edge(t) == d && !is_left_out(d, true)))
                    sum += factor[t] * basis->term[t][walls][d];
            batch->edge_weight[walls][d / 2] = sum;
        }
        lanes sum = first ? batch->row_sum[walls] : splat(0);
        for (int t = first; t < end && first; t++)
            sum += factor[t] * basis->term[t][walls][ROW_SUM];
        batch->row_sum[walls] = sum;
    }
}

#define OF_LANE(lane) *(const double *)((const char *)element_of(batch, lane) + offset)

INLINE lanes numbers_at(const element_batch *batch, size_t offset)
{
    return (lanes){EACH_LANE(OF_LANE)};
}

#define NUMBERS(member, i)                                                                         \
    numbers_at(batch, offsetof(element_operator, member) + (size_t)(i) * sizeof(double))

INLINE bool any_lane(lane_mask mask)
{
    int64_t any = 0;
    for (int lane = 0; lane < LANES; lane++)
        any |= mask[lane];
    return any;
}

#define VARIES_IN(lane) element_of(batch, lane)->varies

INLINE lane_mask lanes_where(const element_batch *batch, int varies)
{
    return ((lane_mask){EACH_LANE(VARIES_IN)} & varies) != 0;
}

/* `left_out` has the coefficients that count only where they are constant. */
INLINE void make_weights(element_batch *batch, int dim, int left_out)
{
    const double *unit = batch->unit_factor;
    const bool stiff = is_stiff((int)batch->plan->form);
    const lanes volume = NUMBERS(volume, 0);
    lanes kappa = stiff ? NUMBERS(kappa, 0) : splat(0),
          reaction = stiff ? NUMBERS(reaction, 0) : splat(1);
    if (left_out) {
        kappa = choose(lanes_where(batch, left_out & KAPPA_VARIES), splat(0), kappa);
        reaction = choose(lanes_where(batch, left_out & REACTION_VARIES), splat(0), reaction);
    }
    lanes factor[TERMS];
    lane_mask has_robin = {0};
    UNROLLED
    for (int e = 0; e < edge_count(dim); e++)
        factor[e] = unit[e] * kappa * NUMBERS(edge, e);
    factor[TERM_MASS] = unit[TERM_MASS] * volume * reaction;
    factor[TERM_LUMPED] = unit[TERM_LUMPED] * volume;
    UNROLLED
    for (int v = 0; v < 4; v++) {
        factor[TERM_FACET + v] = unit[TERM_FACET + v] * NUMBERS(robin, v);
        has_robin |= factor[TERM_FACET + v] != 0;
    }
    if (dim == 3 && batch->kind == BOXLIKE) {
        add_terms(batch, 3, true, factor, 0, edge_count(3));
        return;
    }
    add_terms(batch, dim, false, factor, 0, edge_count(dim));
    if (!stiff || any_lane(factor[TERM_MASS] != 0))
        add_terms(batch, dim, false, factor, TERM_MASS, TERM_FACET);
    if (any_lane(has_robin))
        add_terms(batch, dim, false, factor, TERM_FACET, TERMS);
}

INLINE void node_weights(const element_batch *batch, int dim, int walls, lanes weight[WEIGHTS])
{
    weight[ROW_SUM] = batch->row_sum[walls];
    UNROLLED
    for (int d = 1; d < direction_count(dim); d++)
        weight[d] = CROSSES[d] & walls ? splat(0)
                                       : batch->edge_weight[walls_of_edge(walls, d)][(d - 1) / 2];
}

/* Without a reaction, the row sums are not worth their fetching. */
INLINE void fetch_curved_weights(element_batch *batch, int dim)
{
    const pass_data *block = batch->block;
    const ptrdiff_t stride = stored_stride(dim, batch->plan->shape->n);
    const double *from[LANES];
    batch->has_row_sums = false;
    batch->node_scale = batch->plan->scale;
    for (int lane = 0; lane < LANES; lane++) {
        const element_operator *element = element_of(batch, lane);
        batch->has_row_sums |= element->reaction != 0 || element->varies & REACTION_VARIES;
        from[lane] = block->geometry + weights_offset(dim, element->order) +
                     (ptrdiff_t)(element->curve - block->element->curve) * block->geometry_stride;
    }
    for (int a = 0; a < weight_array_count(dim); a++) {
        if (a || batch->has_row_sums)
            fetch_arrays(from, &batch->layout->fine, WEIGHT_ARRAYS, batch->of_node[0] + a);
        for (int lane = 0; lane < LANES; lane++)
            from[lane] += stride;
    }
}

/* An edge in an even direction is kept at its other end. */
INLINE void weights_at(const element_batch *batch, int dim, int walls, int place,
                       lanes weight[WEIGHTS])
{
    weight[ROW_SUM] = batch->has_row_sums ? batch->of_node[place][0] : splat(0);
    UNROLLED
    for (int d = 1; d < direction_count(dim); d++)
        weight[d] = CROSSES[d] & walls
                        ? splat(0)
                        : batch->of_node[place + (d % 2 ? 0 : step_place(d))][(d + 1) / 2];
}

#endif
