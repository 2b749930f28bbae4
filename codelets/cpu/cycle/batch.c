#include "codelets/cpu/cycle/batch_skin.h"
#include "codelets/cpu/cycle/batch_weights.h"
#include "codelets/cpu/kernels.h"
#include "codelets/cpu/operator/facet_terms.h"

#include <stddef.h>

enum { CACHE_LINE = 64 };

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
INLINE lanes product_at(int dim, batch_kind kind, int walls, const lanes *weight,
                        const lanes *around)
{
    if (kind != BOXLIKE)
        return walls || kind == WEIGHED_BY_NODE ? apply_weights(dim, walls, weight, around)
                                                : apply_symmetric_weights(dim, weight, around);
    lanes sum[2] = {splat(0), splat(0)};
    UNROLLED
    for (int d = 1; d < DIRECTIONS; d++)
        if (!is_left_out(d, true) && !(CROSSES[d] & walls))
            sum[d % 2] += weight[d] * (around[d] - around[0]);
    return sum[0] + sum[1];
}

INLINE void sweep(const element_batch *batch, int dim, batch_kind kind)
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
    lanes *const u = batch->u, *const b = batch->r;
    const batch_ahead ahead = batch->ahead;
    for (int s = 0; s < most_sweeps; s++) {
        const lanes share = choose(sweeps > splat(s), relaxation, splat(0));
        lanes step = share / diagonal_of(dim, weight);
        for (const int *at = nodes->sorted, *end = at + nodes->first[1]; at < end; at++) {
            fetch_ahead(ahead, at - nodes->sorted);
            look_around(dim, 0, u + *at, around);
            if (kind == WEIGHED_BY_NODE) {
                weights_at(batch, dim, 0, *at, weight);
                step = share / diagonal_of(dim, weight);
            }
            u[*at] = around[0] + step * (b[*at] - product_at(dim, kind, 0, weight, around));
        }
    }
}

INLINE void take_residual(const element_batch *batch, int dim, batch_kind kind, int walls)
{
    const lattice_places *nodes = &batch->layout->fine;
    lanes weight[WEIGHTS], around[DIRECTIONS];
    const lanes *const u = batch->u;
    lanes *const r = batch->r;
    const double scale = batch->node_scale;
    const batch_ahead ahead = batch->ahead;
    node_weights(batch, dim, walls, weight);
    for (const int *at = nodes->sorted + nodes->first[walls],
                   *end = nodes->sorted + nodes->first[walls + 1];
         at < end; at++) {
        fetch_ahead(ahead, at - nodes->sorted);
        look_around(dim, walls, u + *at, around);
        if (kind == WEIGHED_BY_NODE)
            weights_at(batch, dim, walls, *at, weight);
        r[*at] -=
            (kind == WEIGHED_BY_NODE ? scale : 1) * product_at(dim, kind, walls, weight, around);
    }
}

INLINE void take_residuals(const element_batch *batch, int dim, batch_kind kind)
{
    const int stages = batch->plan->stages;
#define TAKE_RESIDUAL(walls)                                                                       \
    if ((walls) < whole_part(dim) && ((walls) || stages & STAGES_OF_WHOLE_RESIDUAL))               \
        take_residual(batch, dim, kind, walls);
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

INLINE void add_squares(element_batch *batch, int dim, lanes of_facets)
{
    const batch_layout *layout = batch->layout;
    const int n = batch->plan->shape->n;
    lanes weight[WEIGHTS], squares = splat(0);
    node_weights(batch, dim, 0, weight);
    const lanes diagonal = diagonal_of(dim, weight) *
                           (batch->kind == WEIGHED_BY_FIELDS ? batch->kappa_share : splat(1));
    /* Every fourth plane is enough for a scale. */
    for (int k = 0; k <= last_plane(dim, n); k += 4)
        squares +=
            dot(batch->u, batch->u, layout->fine.place + plane_offset(n, k), plane_size(n - k));
    batch->sums[SUM_SQUARES] = dot(batch->r, batch->r, layout->fine.sorted, layout->fine.first[1]);
    batch->sums[SUM_MAGNITUDE] = (dim == 3 ? 4.0 : 1.0) * diagonal * diagonal * squares + of_facets;
}

#define BY_KIND(f)                                                                                 \
    (dim == 3 && batch->kind == BOXLIKE ? f(batch, 3, BOXLIKE)                                     \
     : batch->kind >= WEIGHED_BY_NODE   ? f(batch, dim, WEIGHED_BY_NODE)                           \
                                        : f(batch, dim, STRAIGHT))

/* Few elements have stored facets, so they go lane by lane. Returns their SUM_MAGNITUDE. */
static lanes take_facet_residuals(const element_batch *batch)
{
    const pass_data *block = batch->block;
    const lattice *shape = batch->plan->shape;
    lanes magnitude = splat(0);
    for (int lane = 0; lane < batch->count; lane++) {
        const element_operator *element = element_of(batch, lane);
        if (!element->stored)
            continue;
        const pass_data own = {
            .element = element,
            .u = block->u + batch->index[lane] * shape->stride,
            .coarse_u = block->coarse_u
                            ? block->coarse_u + batch->index[lane] * batch->layout->coarse.stride
                            : NULL,
            .facets =
                block->facets + (ptrdiff_t)(element->first_facet - block->element->first_facet) *
                                    facet_stride(shape->dim, shape->n)};
        magnitude[lane] = add_facet_residuals_to(
            batch->plan, &own, (double *)batch->r + lane,
            (ptrdiff_t[]){LANES, (ptrdiff_t)LANES * ROW_STRIDE, (ptrdiff_t)LANES * PLANE_STRIDE});
    }
    /* The spare lanes write what the last does. */
    for (int lane = batch->count; lane < LANES && element_of(batch, lane)->stored; lane++)
        for (int i = 0; i < shape->size; i++)
            batch->r[batch->layout->fine.place[i]][lane] =
                batch->r[batch->layout->fine.place[i]][lane - 1];
    return magnitude;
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
        BY_KIND(sweep);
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
        BY_KIND(take_residuals);
    const lanes of_facets =
        batch->plan->form == FORM_OPERATOR ? take_facet_residuals(batch) : splat(0);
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
        add_squares(batch, dim, of_facets);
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
    if (batch->kind == WEIGHED_BY_FIELDS)
        ON_PATH(weigh_by_fields)(batch);
    if (batch->plan->form != FORM_NONE)
        make_weights(batch, dim, 0);
    if (batch->kind == WEIGHED_BY_NODE && (wants_residual || stages & STAGE_SWEEP))
        fetch_curved_weights(batch, dim);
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

static batch_kind kind_of(const pass_plan *plan, const element_operator *element)
{
    const double *edge = element->edge, *robin = element->robin;
    if (element->varies & CURVED && plan->form == FORM_OPERATOR)
        return WEIGHED_BY_NODE;
    if (element->varies & ANY_VARIES && is_stiff((int)plan->form))
        return WEIGHED_BY_FIELDS;
    return plan->shape->dim == 3 && is_stiff((int)plan->form) && edge[1] == 0 && edge[3] == 0 &&
                   edge[4] == 0 && element->reaction == 0 &&
                   robin[0] + robin[1] + robin[2] + robin[3] == 0
               ? BOXLIKE
               : STRAIGHT;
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
            kind_of(batch->plan, &block->element[e]) == batch->kind) {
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
    batch.of_node = (lanes(*)[WEIGHT_ARRAYS])(batch.spare + plan->batch->span);
    int left = count;
    for (int turn = 0; turn < BATCH_KINDS && left > 0; turn++) {
        batch.kind = (kind_of(plan, block->element) + (unsigned)turn) % BATCH_KINDS;
        left -= run_kind(&batch, count);
    }
    return left;
}
