#include "codelets/cpu/cycle/batch_skin.h"
#include "codelets/cpu/kernels.h"
#include "codelets/pointwise.h"

#include <stddef.h>

enum { CACHE_LINE = 64 };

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

static void fetch(const element_batch *batch, const double *values, const lattice_places *nodes,
                  lanes *to)
{
    const double *from[LANES];
    const int *place = nodes->place, size = nodes->size;
    if (!values) {
        for (int i = 0; i < size; i++)
            to[place[i]] = splat(0);
        return;
    }
    for (int lane = 0; lane < LANES; lane++)
        from[lane] = values + batch->index[lane] * nodes->stride;
    for (int i = 0; i < size; i += LANES) {
        lanes row[LANES];
        load_transposed(from, i, row);
        UNROLLED
        for (int node = 0; node < LANES; node++)
            to[place[i + node]] = row[node];
    }
}

static void put_back(const element_batch *batch, double *values, const lattice_places *nodes,
                     lanes *from)
{
    double *to[LANES];
    const int *place = nodes->place, size = nodes->size;
    for (int lane = 0; lane < LANES; lane++)
        to[lane] = values + batch->index[lane] * nodes->stride;
    from[batch->layout->span - 1] = splat(0);
    for (int i = 0; i < size; i += LANES) {
        lanes row[LANES];
        UNROLLED
        for (int node = 0; node < LANES; node++)
            row[node] = from[place[i + node]];
        transpose(row);
        UNROLLED
        for (int lane = 0; lane < LANES; lane++)
            store(to[lane] + i, row[lane]);
    }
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

INLINE void make_weights(element_batch *batch, int dim)
{
    const double *unit = batch->unit_factor;
    const bool stiff = is_stiff((int)batch->plan->form);
    const lanes kappa = stiff ? NUMBERS(kappa, 0) : splat(0), volume = NUMBERS(volume, 0);
    lanes factor[TERMS];
    lane_mask has_robin = {0};
    UNROLLED
    for (int e = 0; e < edge_count(dim); e++)
        factor[e] = unit[e] * kappa * NUMBERS(edge, e);
    factor[TERM_MASS] = unit[TERM_MASS] * volume * (stiff ? NUMBERS(reaction, 0) : splat(1));
    factor[TERM_LUMPED] = unit[TERM_LUMPED] * volume;
    UNROLLED
    for (int v = 0; v < 4; v++) {
        factor[TERM_FACET + v] = unit[TERM_FACET + v] * NUMBERS(robin, v);
        has_robin |= factor[TERM_FACET + v] != 0;
    }
    if (dim == 3 && batch->boxlike) {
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

INLINE void look_around(int dim, int walls, const lanes *node, lanes around[DIRECTIONS])
{
    UNROLLED
    for (int d = 0; d < direction_count(dim); d++)
        around[d] = node[CROSSES[d] & walls ? 0 : step_place(d)];
}

INLINE void fetch_ahead(batch_ahead ahead, ptrdiff_t node)
{
    __builtin_prefetch(ahead.u + node * ahead.step);
    __builtin_prefetch(ahead.b + node * ahead.step);
    __builtin_prefetch(ahead.skin + node * ahead.skin_step);
}

static void prolong(const element_batch *batch, int stages)
{
    const batch_layout *layout = batch->layout;
    lanes *u = batch->u;
    fetch(batch, batch->block->coarse_u, &layout->coarse, batch->spare);
    const double share = stages & STAGE_DIFFERENCE ? -0.5 : 0.5;
    for (int i = 0, size = batch->plan->shape->size; i < size; i++) {
        const int at = layout->fine.place[i];
        const lanes *middle = batch->spare + at;
        u[at] = (stages & STAGE_INTERPOLATE ? splat(0) : u[at]) +
                share * (middle[layout->to_parents[i]] + middle[-layout->to_parents[i]]);
    }
}

/* A row of the matrix times u. */
INLINE lanes product_at(int dim, bool boxlike, int walls, const lanes *weight, const lanes *around)
{
    if (!boxlike)
        return walls ? apply_weights(dim, walls, weight, around)
                     : apply_symmetric_weights(dim, weight, around);
    lanes sum[2] = {splat(0), splat(0)};
    UNROLLED
    for (int d = 1; d < DIRECTIONS; d++)
        if (!is_left_out(d, true) && !(CROSSES[d] & walls))
            sum[d % 2] += weight[d] * (around[d] - around[0]);
    return sum[0] + sum[1];
}

INLINE void sweep(const element_batch *batch, int dim, bool boxlike)
{
    const lattice_places *nodes = &batch->layout->fine;
    lanes weight[WEIGHTS], around[DIRECTIONS], relaxation, sweeps;
    int most_sweeps = 0;
    for (int lane = 0; lane < LANES; lane++) {
        const element_operator *element = element_of(batch, lane);
        relaxation[lane] = element->relaxation;
        sweeps[lane] = batch->plan->by_shape ? element->sweeps : 1;
        most_sweeps = GREATER(most_sweeps, (int)sweeps[lane]);
    }
    node_weights(batch, dim, 0, weight);
    const lanes step = relaxation / diagonal_of(dim, weight);
    lanes *const u = batch->u, *const b = batch->r;
    const batch_ahead ahead = batch->ahead;
    for (int s = 0; s < most_sweeps; s++) {
        const lanes own_step = choose(sweeps > splat(s), step, splat(0));
        for (const int *at = nodes->sorted, *end = at + nodes->first[1]; at < end; at++) {
            fetch_ahead(ahead, at - nodes->sorted);
            look_around(dim, 0, u + *at, around);
            u[*at] = around[0] + own_step * (b[*at] - product_at(dim, boxlike, 0, weight, around));
        }
    }
}

INLINE void take_residual(const element_batch *batch, int dim, bool boxlike, int walls)
{
    const lattice_places *nodes = &batch->layout->fine;
    lanes weight[WEIGHTS], around[DIRECTIONS];
    const lanes *const u = batch->u;
    lanes *const r = batch->r;
    const batch_ahead ahead = batch->ahead;
    node_weights(batch, dim, walls, weight);
    for (const int *at = nodes->sorted + nodes->first[walls],
                   *end = nodes->sorted + nodes->first[walls + 1];
         at < end; at++) {
        fetch_ahead(ahead, at - nodes->sorted);
        look_around(dim, walls, u + *at, around);
        r[*at] -= product_at(dim, boxlike, walls, weight, around);
    }
}

INLINE void take_residuals(const element_batch *batch, int dim, bool boxlike)
{
    const int stages = batch->plan->stages;
#define TAKE_RESIDUAL(walls)                                                                       \
    if ((walls) < whole_part(dim) && ((walls) || stages & STAGES_OF_WHOLE_RESIDUAL))               \
        take_residual(batch, dim, boxlike, walls);
    EACH_WALLS(TAKE_RESIDUAL)
}

INLINE void restrict_nodes(const element_batch *batch, int dim, int walls)
{
    const lattice_places *nodes = &batch->layout->coarse;
    lanes around[DIRECTIONS];
    for (int i = nodes->first[walls]; i < nodes->first[walls + 1]; i++) {
        look_around(dim, walls, batch->r + nodes->sorted[i], around);
        batch->spare[nodes->sorted[i]] = restricted_value(dim, walls, around);
    }
}

static lanes dot(const lanes *x, const lanes *y, const int *place, int count)
{
    lanes sum[2] = {{0}};
    for (int i = 0; i + 1 < count; i += 2) {
        sum[0] += x[place[i]] * y[place[i]];
        sum[1] += x[place[i + 1]] * y[place[i + 1]];
    }
    if (count % 2)
        sum[0] += x[place[count - 1]] * y[place[count - 1]];
    return sum[0] + sum[1];
}

INLINE void add_squares(element_batch *batch, int dim)
{
    const batch_layout *layout = batch->layout;
    const int n = batch->plan->shape->n;
    lanes weight[WEIGHTS], squares = splat(0);
    node_weights(batch, dim, 0, weight);
    const lanes diagonal = diagonal_of(dim, weight);
    /* Every fourth plane is enough for a scale. */
    for (int k = 0; k <= last_plane(dim, n); k += 4)
        squares +=
            dot(batch->u, batch->u, layout->fine.place + plane_offset(n, k), plane_size(n - k));
    batch->sums[SUM_SQUARES] = dot(batch->r, batch->r, layout->fine.sorted, layout->fine.first[1]);
    batch->sums[SUM_MAGNITUDE] = (dim == 3 ? 4.0 : 1.0) * diagonal * diagonal * squares;
}

INLINE void improve_solution(const element_batch *batch, int dim)
{
    const int stages = batch->plan->stages;
    if (stages & STAGES_PROLONGING)
        prolong(batch, stages);
    if (stages & STAGE_IMPOSE)
        receive_skin(batch, dim, batch->plan->shape->n, false);
    if (stages & STAGE_UPDATE)
        move_skin(batch, dim, false);
    if (stages & STAGE_SWEEP && batch->layout->fine.first[1])
        dim == 3 && batch->boxlike ? sweep(batch, 3, true) : sweep(batch, dim, false);
    if (stages & STAGES_WRITING_U)
        put_back(batch, batch->block->u, &batch->layout->fine, batch->u);
}

INLINE void use_residual(element_batch *batch, int dim)
{
    const batch_layout *layout = batch->layout;
    const int stages = batch->plan->stages, size = batch->plan->shape->size;
    if (stages & STAGE_PRODUCTS)
        batch->sums[SUM_CROSS] = dot(batch->u, batch->r, layout->fine.place, size);
    if (batch->plan->form != FORM_NONE)
        dim == 3 && batch->boxlike ? take_residuals(batch, 3, true)
                                   : take_residuals(batch, dim, false);
    if (stages & STAGE_SKIN)
        move_skin(batch, dim, true);
#define RESTRICT_NODES(walls)                                                                      \
    if ((walls) < whole_part(dim))                                                                 \
        restrict_nodes(batch, dim, walls);
    if (stages & STAGE_RESTRICT) {
        EACH_WALLS(RESTRICT_NODES)
        put_back(batch, batch->block->coarse_b, &layout->coarse, batch->spare);
    }
    if (stages & STAGE_STORE)
        put_back(batch, batch->block->out, &layout->fine, batch->r);
    if (stages & STAGE_SQUARES)
        add_squares(batch, dim);
    if (stages & STAGE_PRODUCTS)
        batch->sums[SUM_FORM] =
            dot(batch->u, batch->r, layout->fine.place, size) - batch->sums[SUM_CROSS];
    for (int lane = 0; lane < batch->count && stages & STAGES_SUMMING; lane++)
        for (int s = 0; s < SUMS; s++)
            batch->block->sums[batch->index[lane] * SUMS + s] =
                s < LENGTH(batch->sums) ? batch->sums[s][lane] : 0;
}

INLINE void run_stages(element_batch *batch, int dim)
{
    const int stages = batch->plan->stages, size = batch->plan->shape->size;
    const int *place = batch->layout->fine.place;
    const bool wants_residual = stages & (STAGE_SKIN | STAGES_OF_WHOLE_RESIDUAL);
    if (batch->plan->form != FORM_NONE)
        make_weights(batch, dim);
    for (int i = 0; i < size && stages & STAGE_ZERO; i++)
        batch->u[place[i]] = splat(0);
    if (batch->block->u && !(stages & (STAGE_ZERO | STAGE_INTERPOLATE)))
        fetch(batch, batch->block->u, &batch->layout->fine, batch->u);
    if (wants_residual || stages & STAGE_SWEEP)
        fetch(batch, batch->block->b, &batch->layout->fine, batch->r);
    improve_solution(batch, dim);
    if (wants_residual)
        use_residual(batch, dim);
}

static void run_batch(element_batch *batch)
{
    const lattice *shape = batch->plan->shape;
    const pass_data *block = batch->block;
    const ptrdiff_t next = batch->index[batch->count - 1] + 1;
    for (int lane = batch->count; lane < LANES; lane++)
        batch->index[lane] = next - 1;
    batch->ahead.u = (block->u ? block->u : block->b) + next * shape->stride;
    batch->ahead.b = block->b ? block->b + next * shape->stride : batch->ahead.u;
    batch->ahead.skin = block->skin ? block->skin + next * shape->skin_size : batch->ahead.u;
    shape->dim == 2 ? run_stages(batch, 2) : run_stages(batch, 3);
    batch->count = 0;
}

static bool is_boxlike(const pass_plan *plan, const element_operator *element)
{
    const double *edge = element->edge, *robin = element->robin;
    return plan->shape->dim == 3 && is_stiff((int)plan->form) && edge[1] == 0 && edge[3] == 0 &&
           edge[4] == 0 && element->reaction == 0 && robin[0] + robin[1] + robin[2] + robin[3] == 0;
}

/* Returns how many elements were of the batch's kind. */
static int run_kind(element_batch *batch, int count)
{
    const pass_data *block = batch->block;
    int taken = 0;
    for (int e = 0; e < count; e++) {
        const char *soon = (const char *)(block->element + e + 2 * (ptrdiff_t)LANES);
        for (size_t at = 0; at < sizeof *block->element; at += CACHE_LINE)
            __builtin_prefetch(soon + at);
        if (can_batch(batch->plan, &block->element[e], block->geometry) &&
            is_boxlike(batch->plan, &block->element[e]) == batch->boxlike) {
            batch->index[batch->count++] = e;
            taken++;
        }
        if (batch->count == LANES || (batch->count && e == count - 1))
            run_batch(batch);
    }
    return taken;
}

int ON_PATH(run_batches)(const pass_plan *plan, const pass_data *block, int count, double *scratch)
{
    static const element_operator unit = {
        .edge = {1, 1, 1, 1, 1, 1}, .volume = 1, .kappa = 1, .reaction = 1, .robin = {1, 1, 1, 1}};
    const lattice *shape = plan->shape;
    element_batch batch = {.plan = plan,
                           .layout = plan->batch,
                           .block = block,
                           .ahead.step = (LANES * shape->stride - 1) / shape->size + 1,
                           .ahead.skin_step = (LANES * shape->skin_size - 1) / shape->size + 1};
    if (!plan->batch)
        return count;
    form_terms(&unit, shape->dim, shape->n, (int)plan->form, plan->scale, true, batch.unit_factor);
    batch.u = (lanes *)(scratch + -(uintptr_t)scratch % sizeof(lanes) / sizeof(double));
    batch.r = batch.u + plan->batch->span;
    batch.spare = batch.r + plan->batch->span;
    int left = count;
    /* Each kind has its own batches, since their sums round differently. */
    for (int boxlike = 0; boxlike <= 1 && left > 0; boxlike++) {
        batch.boxlike = boxlike != is_boxlike(plan, block->element);
        left -= run_kind(&batch, count);
    }
    return left;
}
