/* Runs the stages of a pass as a pipeline over the planes, each a few planes behind the last. */
#include "codelets/cpu/kernels.h"
#include "codelets/cpu/rows.h"

#include <string.h>

enum { SHORT_ROW = 128 };

typedef struct {
    ring_factors rings;
    const pass_plan *plan;
    const pass_data *data;
    int dim, n, planes, stages;
    stencil form;
    double *difference[3], *residual[3]; /* rings of planes */
    double *skin_in, *skin_out;          /* in lattice order; they advance plane by plane */
    double sums[SUMS];
} pipeline;

static void make_stencil(const pass_plan *plan, const element_operator *element, stencil *form)
{
    const int dim = plan->shape->dim, n = plan->shape->n;
    double factor[TERMS];
    const double *term[TERMS];
    int terms = 0;
    form->varies = form_terms(element, dim, n, (int)plan->form, plan->scale, false, factor);
    for (int t = 0; t < TERMS; t++) {
        factor[terms] = factor[t];
        term[terms] = (const double *)plan->basis->term[t];
        terms += factor[t] != 0;
    }
    for (int at = 0; at < whole_part(dim) * WEIGHTS; at += WEIGHTS) {
        lanes sum[WEIGHTS / LANES] = {{0}};
        for (int t = 0; t < terms; t++) {
            UNROLLED
            for (int slot = 0; slot < WEIGHTS; slot += LANES)
                sum[slot / LANES] += factor[t] * load(term[t] + at + slot);
        }
        UNROLLED
        for (int slot = 0; slot < WEIGHTS; slot += LANES)
            store(form->weight[at / WEIGHTS] + slot, sum[slot / LANES]);
    }
    for (int cell = 0; form->varies && cell < star_size(dim); cell++)
        for (int c = 0; c < dim; c++)
            form->star[cell][c] = star_weight(plan->basis, element, dim, n, plan->scale, cell, c);
    form->star_mass = form->varies ? star_mass(element, dim, n, plan->scale) : 0;
}

void ON_PATH(combine)(int64_t count, double a, const double *x, double b, const double *y,
                      double *out)
{
    int64_t i = 0;
    for (; i + LANES <= count; i += LANES)
        store(out + i, a * load(x + i) + b * load(y + i));
    if (i < count)
        store_first((int)(count - i), out + i, a * load(x + i) + b * load(y + i));
}

double ON_PATH(dot)(int count, const double *x, const double *y)
{
    lanes sum[4] = {{0}};
    int i = 0;
    for (; i + 4 * LANES <= count; i += 4 * LANES) {
        UNROLLED
        for (int s = 0, at = i; s < 4; s++, at += LANES)
            sum[s] += load(x + at) * (y ? load(y + at) : splat(1));
    }
    for (; i < count; i += LANES)
        sum[0] += keep_first(LESSER(count - i, LANES), load(x + i) * (y ? load(y + i) : splat(1)));
    return lane_sum(sum[0] + sum[1] + (sum[2] + sum[3]));
}

typedef enum { SKIN_ADD, SKIN_IMPOSE, SKIN_READ } skin_action;

INLINE void meet_skin_node(skin_action action, double *node, double *skin)
{
    if (action == SKIN_ADD)
        *node += *skin;
    else if (action == SKIN_READ)
        *skin = *node;
    else if (!isnan(*skin))
        *node = *skin;
}

INLINE double *walk_skin(const pipeline *p, skin_action action, int k, double *plane, double *skin)
{
    const int side = p->n - k;
    const bool all_skin = p->dim == 3 && k == 0;
    for (int i = 0; i < (all_skin ? plane_size(side) : side + 1); i++)
        meet_skin_node(action, plane + i, skin++);
    plane += side + 1;
    for (int last = side - 1; last >= 0 && !all_skin; plane += last + 1, last--) {
        meet_skin_node(action, plane, skin++);
        if (last > 0)
            meet_skin_node(action, plane + last, skin++);
    }
    return skin;
}

/* From shared order to lattice order. Nodes that the stage leaves alone get a neutral value. */
static void unpack_shared(const pipeline *p)
{
    const lattice *shape = p->plan->shape;
    const bool imposing = p->stages & STAGE_IMPOSE;
    for (int part = 1; part < whole_part(p->dim); part++) {
        const int *position =
            shape->to_lattice_order[p->data->element->orientation[part]] + shape->part_offset[part];
        const int count = primitive_size(part_dim(part), p->n);
        const double *from = p->data->shared + p->data->slot[part];
        const double weight = imposing ? 1 : p->plan->skin_weight;
        double *to = p->skin_in;
        if ((p->data->element->fixed >> part & 1) == imposing)
            for (int i = 0; i < count; i++)
                to[position[i]] = weight * from[i];
        else
            for (int i = 0; i < count; i++)
                to[position[i]] = imposing ? NAN : 0;
    }
}

static void pack_skin(const lattice *shape, const element_operator *element, const double *from,
                      double *skin)
{
    for (int part = 1; part < whole_part(shape->dim); part++) {
        const int *position = shape->to_lattice_order[element->orientation[part]];
        const int first = shape->part_offset[part];
        const int count = element->fixed >> part & 1 ? 0 : primitive_size(part_dim(part), shape->n);
        for (int i = first; i < first + count; i++)
            skin[i] = from[position[i]];
    }
}

/* Plane k of u and the one before it of b, which is what the pipeline will fetch next. */
static lookahead look_at(const pipeline *p, int k)
{
    const double *u = p->data->u, *b = p->data->b ? p->data->b : u;
    const double *kappa = p->data->kappa ? p->data->kappa : u;
    if (p->dim == 2) {
        const int rows_ahead = LESSER(4 * p->n, 1024);
        return (lookahead){u + rows_ahead, b + rows_ahead, kappa + rows_ahead};
    }
    return (lookahead){u + plane_offset(p->n, LESSER(k, p->n)),
                       b + plane_offset(p->n, LESSER(k - 1, p->n)),
                       kappa + plane_offset(p->n, LESSER(k, p->n))};
}

static void fill_plane(pipeline *p, int k)
{
    const int size = plane_size(p->n - k);
    double *u = p->data->u + plane_offset(p->n, k);
    if (p->stages & STAGE_ZERO)
        CLEAR(u, size);
    if (p->stages & STAGE_COMBINE) {
        const double *b = p->data->b + plane_offset(p->n, k);
        ON_PATH(combine)(size, p->plan->keep, p->plan->keep == 0 ? b : u, p->plan->scale, b, u);
    }
    if (p->stages & STAGE_CORRECT) {
        /* The skin reads b at the rows' ends. Between short rows a whole stream is faster. */
        lookahead ahead = look_at(p, k + 1);
        if (p->dim == 2 || p->n - k > SHORT_ROW)
            ahead.b = ahead.u;
        ON_PATH(correct_plane)(p->data->coarse_u, p->n, k, u, ahead);
    } else if (p->stages & STAGE_CUBIC) {
        ON_PATH(cubic_plane)(p->data->coarse_u, p->n, k, u, look_at(p, k + 1).u);
    } else if (p->stages & STAGE_INTERPOLATE) {
        ON_PATH(prolong_plane)(p->data->coarse_u, p->n, k, u, look_at(p, k + 1).u);
    } else if (p->stages & STAGE_DIFFERENCE) {
        ON_PATH(difference_plane)
        (p->data->coarse_u, p->n, k, u, p->difference[k % 3], look_at(p, k + 1));
    }
    if (p->stages & STAGE_IMPOSE)
        p->skin_in = walk_skin(p, SKIN_IMPOSE, k, u, p->skin_in);
    if (p->stages & STAGE_UPDATE)
        p->skin_in = walk_skin(p, SKIN_ADD, k, u, p->skin_in);
}

static window ring_window(double *const ring[3], int k)
{
    return (window){ring[(k + 2) % 3], ring[k % 3], ring[(k + 1) % 3]};
}

static plane_view view_plane(const pipeline *p, int k)
{
    const pass_data *data = p->data;
    return (plane_view){.dim = p->dim,
                        .side = p->n - k,
                        .walls = (p->dim == 3 && k == 0) << 3,
                        .form = &p->form,
                        .rings = &p->rings,
                        .u = p->stages & STAGE_DIFFERENCE
                                 ? ring_window(p->difference, k)
                                 : lattice_window(data->u, p->dim, p->n, k),
                        .kappa = lattice_window(data->kappa, p->dim, p->n, k),
                        .reaction = lattice_window(data->reaction, p->dim, p->n, k),
                        .b = data->b ? data->b + plane_offset(p->n, k) : NULL};
}

static void relax(pipeline *p, int k, int wanted_plane)
{
    if (p->n - k < 3 || (p->dim == 3 && k == 0))
        return;
    const plane_view plane = view_plane(p, k);
    ON_PATH(relax_plane)
    (&plane, p->data->u + plane_offset(p->n, k), p->data->element->relaxation,
     look_at(p, wanted_plane));
}

/* Every fourth plane is enough for a scale. */
static void add_magnitude(pipeline *p, const plane_view *plane, int k)
{
    if (k % 4)
        return;
    const int size = plane_size(plane->side);
    const element_operator *element = p->data->element;
    double diagonal = operator_weight(p->plan->basis, element, p->dim, p->n, 0, DIAGONAL);
    if (p->form.varies & KAPPA_VARIES)
        diagonal *= ON_PATH(dot)(size, plane->kappa.here, NULL) / size / element->kappa;
    p->sums[SUM_MAGNITUDE] += (p->dim == 3 ? 4 : 1) * diagonal * diagonal *
                              ON_PATH(dot)(size, plane->u.here, plane->u.here);
}

static void add_products(pipeline *p, const plane_view *plane, const double *r)
{
    const int size = plane_size(plane->side);
    const double cross = plane->b ? ON_PATH(dot)(size, plane->u.here, plane->b) : 0;
    p->sums[SUM_FORM] += ON_PATH(dot)(size, plane->u.here, r) - cross;
    p->sums[SUM_CROSS] += cross;
}

/* Restricts around the even plane k, whose neighbours' residuals must be known. */
static void restrict_around(const pipeline *p, int k)
{
    const double *stored = p->plan->form == FORM_NONE ? p->data->b : p->data->out;
    ON_PATH(restrict_plane)
    (p->dim, stored ? lattice_window(stored, p->dim, p->n, k) : ring_window(p->residual, k),
     p->n - k, (p->dim == 3 && k == 0) << 3, p->data->coarse_b + plane_offset(p->n / 2, k / 2));
}

static void finish_plane(pipeline *p, int k, int wanted_plane)
{
    const plane_view plane = view_plane(p, k);
    lookahead ahead = look_at(p, wanted_plane);
    /* A triangle that was just read is in the cache, and the next one follows it in memory. */
    if (p->dim == 2 && p->stages & (STAGE_SWEEP | STAGE_DIFFERENCE) &&
        p->stages & STAGES_OF_WHOLE_RESIDUAL)
        ahead.u = ahead.b = p->data->u + p->plan->shape->stride;
    double *r = (double *)plane.b;
    double *squares = p->stages & STAGE_SQUARES ? &p->sums[SUM_SQUARES] : NULL;
    if (squares)
        add_magnitude(p, &plane, k);
    if (p->plan->form != FORM_NONE) {
        if (!(p->stages & (STAGE_RESTRICT | STAGE_STORE | STAGE_PRODUCTS))) {
            p->skin_out = ON_PATH(residual_skin)(&plane, p->skin_out, squares, ahead);
            return;
        }
        r = p->stages & STAGE_STORE ? p->data->out + plane_offset(p->n, k)
                                    : p->residual[p->stages & STAGE_RESTRICT ? k % 3 : 0];
        const double of_plane = ON_PATH(residual_plane)(&plane, r, ahead);
        if (squares)
            *squares += of_plane;
    }
    if (p->stages & STAGE_SKIN)
        p->skin_out = walk_skin(p, SKIN_READ, k, r, p->skin_out);
    if (p->stages & STAGE_PRODUCTS)
        add_products(p, &plane, r);
    if (p->stages & STAGE_RESTRICT && (k % 2 || k == p->planes - 1))
        restrict_around(p, k - k % 2);
}

/* A sweep relaxes an even plane and then the odd one before it, which is the order of the eight
 * colours. Each stage may read the planes below `ready`, which the stage before has finished. */
static void run_planes(pipeline *p, int sweeps)
{
    int next_even[MAX_SWEEPS] = {0}, finished = 0;
    const bool finishing = p->stages & (STAGE_SKIN | STAGES_OF_WHOLE_RESIDUAL);
    for (int k = 0; k < p->planes; k++) {
        if (p->data->u)
            fill_plane(p, k);
        const bool last = k == p->planes - 1;
        int ready = k + 1;
        for (int s = 0; s < sweeps; s++) {
            for (; last ? next_even[s] < p->planes : next_even[s] + 1 < ready; next_even[s] += 2) {
                relax(p, next_even[s], k + 1);
                if (next_even[s] > 0)
                    relax(p, next_even[s] - 1, k + 2);
            }
            ready = next_even[s] - 1;
        }
        for (; finishing && (last ? finished < p->planes : finished + 1 < ready); finished++)
            finish_plane(p, finished, k + 1);
    }
}

static void lay_out_scratch(pipeline *p, double *scratch)
{
    const ptrdiff_t plane = plane_size(p->n) + LATTICE_SLACK;
    const ptrdiff_t skin = p->plan->shape->skin_size + LATTICE_SLACK;
    p->skin_in = scratch;
    p->skin_out = scratch + skin;
    double *planes = scratch + 2 * skin;
    for (int r = 0; r < 3; r++) {
        p->difference[r] = planes + (p->dim == 2 ? 0 : r) * plane;
        p->residual[r] = planes + (p->dim == 2 ? 1 : 3 + r) * plane;
    }
}

void ON_PATH(run_pass)(const pass_plan *plan, const pass_data *data, double *scratch)
{
    pipeline p;
    p.plan = plan;
    p.data = data;
    p.dim = plan->shape->dim;
    p.n = plan->shape->n;
    p.planes = last_plane(p.dim, p.n) + 1;
    p.stages = plan->stages & ~(data->element->fixed ? 0 : STAGE_IMPOSE);
    CLEAR(p.sums, SUMS);
    p.form.varies = 0;
    if (plan->form != FORM_NONE)
        make_stencil(plan, data->element, &p.form);
    if (p.form.varies == KAPPA_VARIES)
        make_ring_factors(p.dim, &p.form, &p.rings);
    lay_out_scratch(&p, scratch);
    const double *skin = p.skin_out;
    if (p.stages & (STAGE_IMPOSE | STAGE_UPDATE))
        unpack_shared(&p);
    run_planes(&p, !(p.stages & STAGE_SWEEP) ? 0 : plan->by_shape ? data->element->sweeps : 1);
    if (p.stages & STAGE_SKIN)
        pack_skin(plan->shape, data->element, skin, data->skin);
    if (p.stages & STAGES_SUMMING)
        COPY(data->sums, p.sums, SUMS);
}

static void node_weights(const pipeline *p, lattice_node node, double weight[WEIGHTS])
{
    if (!p->form.varies) {
        COPY(weight, p->form.weight[node.walls], WEIGHTS);
        return;
    }
    const plane_view plane = view_plane(p, node.k);
    const row_view row = view_row(&plane, node.j, node.walls, ANY_VARIES);
    lanes wide[WEIGHTS];
    p->dim == 2 ? varying_weights(2, &p->form, &row, node.i, node.walls, true, ANY_VARIES, wide)
                : varying_weights(3, &p->form, &row, node.i, node.walls, true, ANY_VARIES, wide);
    for (int d = 0; d < direction_count(p->dim); d++)
        weight[d] = wide[d][0];
    weight[DIAGONAL] = diagonal_of(p->dim, wide)[0];
}

/* Nodes with the same number have the same walls, and so have their neighbours. */
enum { SURROUNDINGS = 3 * 3 * 3 * 3 };

static int surroundings_of(int n, lattice_node node)
{
    return 27 * LESSER(n - node.i - node.j - node.k, 2) + 9 * LESSER(node.i, 2) +
           3 * LESSER(node.j, 2) + LESSER(node.k, 2);
}

void ON_PATH(skin_diagonals)(const pass_plan *plan, const pass_data *data, double *scratch)
{
    const lattice *shape = plan->shape;
    pipeline p = {.plan = plan, .data = data, .dim = shape->dim, .n = shape->n};
    make_stencil(plan, data->element, &p.form);
    double known[SURROUNDINGS] = {0};
    for (int s = 0; s < shape->skin_size; s++) {
        double weight[WEIGHTS], *diagonal = &known[surroundings_of(p.n, shape->skin_node[s])];
        if (*diagonal == 0 || p.form.varies) {
            node_weights(&p, shape->skin_node[s], weight);
            *diagonal = safe_diagonal(shape, data->element, shape->skin_node[s], weight);
        }
        scratch[s] = *diagonal;
    }
    pack_skin(shape, data->element, scratch, data->skin);
}
