/* Runs the stages of a pass as a pipeline over the planes, each a few planes behind the last. */
#include "codelets/cpu/cycle/rows.h"
#include "codelets/cpu/kernels.h"
#include "codelets/cpu/operator/facet_terms.h"

weight_kernel ON_PATH(exact_weights), ON_PATH(fitted_weights);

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
    weight_planes weights; /* these are for a curved element */
    weight_kernel *make_weights;
    int weighed_planes;
} plane_pipeline;

static void make_stencil(const pass_plan *plan, const pass_data *data, stencil *form)
{
    const element_operator *element = data->element;
    const int dim = plan->shape->dim, n = plan->shape->n;
    double factor[TERMS];
    const double *term[TERMS];
    int terms = 0;
    form->varies = form_terms(element, dim, n, (int)plan->form, plan->scale,
                              element->varies & CURVED && !data->geometry, factor);
    if (form->varies & CURVED)
        return;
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

INLINE double *walk_skin(const plane_pipeline *pipeline, skin_action action, int k, double *plane,
                         double *skin)
{
    const int side = pipeline->n - k;
    const bool all_skin = pipeline->dim == 3 && k == 0;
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
static void unpack_shared(const plane_pipeline *pipeline)
{
    const lattice *shape = pipeline->plan->shape;
    const bool imposing = pipeline->stages & STAGE_IMPOSE;
    const int taken =
        imposing ? dirichlet_parts(pipeline->data->element) : ~pipeline->data->element->fixed;
    for (int part = 1; part < whole_part(pipeline->dim); part++) {
        const int *position = shape->to_lattice_order[pipeline->data->element->orientation[part]] +
                              shape->part_offset[part];
        const int count = primitive_size(part_dim(part), pipeline->n);
        const double *from = pipeline->data->shared + pipeline->data->slot[part];
        const double weight = imposing ? 1 : pipeline->plan->skin_weight;
        double *to = pipeline->skin_in;
        if (taken >> part & 1)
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
static lookahead look_at(const plane_pipeline *pipeline, int k)
{
    const double *u = pipeline->data->u, *b = pipeline->data->b ? pipeline->data->b : u;
    const double *kappa = pipeline->data->kappa ? pipeline->data->kappa : u;
    if (pipeline->dim == 2) {
        const int rows_ahead = LESSER(4 * pipeline->n, 1024);
        return (lookahead){u + rows_ahead, b + rows_ahead, kappa + rows_ahead};
    }
    return (lookahead){u + plane_offset(pipeline->n, LESSER(k, pipeline->n)),
                       b + plane_offset(pipeline->n, LESSER(k - 1, pipeline->n)),
                       kappa + plane_offset(pipeline->n, LESSER(k, pipeline->n))};
}

static void fill_plane(plane_pipeline *pipeline, int k)
{
    const int size = plane_size(pipeline->n - k);
    double *u = pipeline->data->u + plane_offset(pipeline->n, k);
    if (pipeline->stages & STAGE_ZERO)
        CLEAR(u, size);
    if (pipeline->stages & STAGE_COMBINE) {
        const double *b = pipeline->data->b + plane_offset(pipeline->n, k);
        ON_PATH(combine)
        (size, pipeline->plan->keep, pipeline->plan->keep == 0 ? b : u, pipeline->plan->scale, b,
         u);
    }
    if (pipeline->stages & STAGE_CORRECT) {
        /* The skin reads b at the rows' ends. Between short rows a whole stream is faster. */
        lookahead ahead = look_at(pipeline, k + 1);
        if (pipeline->dim == 2 || pipeline->n - k > SHORT_ROW)
            ahead.b = ahead.u;
        ON_PATH(correct_plane)(pipeline->data->coarse_u, pipeline->n, k, u, ahead);
    } else if (pipeline->stages & STAGE_CUBIC) {
        ON_PATH(cubic_plane)
        (pipeline->data->coarse_u, pipeline->n, k, u, look_at(pipeline, k + 1).u);
    } else if (pipeline->stages & STAGE_INTERPOLATE) {
        ON_PATH(prolong_plane)
        (pipeline->data->coarse_u, pipeline->n, k, u, look_at(pipeline, k + 1).u);
    } else if (pipeline->stages & STAGE_DIFFERENCE) {
        ON_PATH(difference_plane)
        (pipeline->data->coarse_u, pipeline->n, k, u, pipeline->difference[k % 3],
         look_at(pipeline, k + 1));
    }
    if (pipeline->stages & STAGE_IMPOSE)
        pipeline->skin_in = walk_skin(pipeline, SKIN_IMPOSE, k, u, pipeline->skin_in);
    if (pipeline->stages & STAGE_UPDATE)
        pipeline->skin_in = walk_skin(pipeline, SKIN_ADD, k, u, pipeline->skin_in);
}

static window ring_window(double *const ring[3], int k)
{
    return (window){ring[(k + 2) % 3], ring[k % 3], ring[(k + 1) % 3]};
}

static void plan_weights(plane_pipeline *pipeline, int sweeps, double *scratch)
{
    const pass_plan *plan = pipeline->plan;
    const bool is_operator = plan->form == FORM_OPERATOR,
               stored = is_operator && stores_weights(pipeline->dim, pipeline->n);
    pipeline->weights = stored ? stored_weights(plan->shape, pipeline->data)
                               : weight_ring(plan->shape, plan->form, pipeline->data, sweeps,
                                             scratch + straight_scratch_size(plan->shape));
    pipeline->make_weights = is_operator && pipeline->data->geometry[GEOMETRY_DEGREE] > 0
                                 ? ON_PATH(fitted_weights)
                                 : ON_PATH(exact_weights);
    pipeline->weighed_planes = stored ? pipeline->planes : 0;
}

static window weights_around(plane_pipeline *pipeline, int k)
{
    for (int *next = &pipeline->weighed_planes; *next <= k; ++*next)
        pipeline->make_weights(
            &pipeline->weights, *next,
            !(pipeline->plan->stages & (STAGE_SWEEP | STAGES_OF_WHOLE_RESIDUAL)));
    const double *here = weight_plane(&pipeline->weights, k);
    return (window){k > 0 ? weight_plane(&pipeline->weights, k - 1) : here, here, here};
}

static plane_view view_plane(plane_pipeline *pipeline, int k)
{
    const pass_data *data = pipeline->data;
    const bool curved = pipeline->form.varies & CURVED;
    return (plane_view){.dim = pipeline->dim,
                        .side = pipeline->n - k,
                        .walls = (pipeline->dim == 3 && k == 0) << 3,
                        .form = &pipeline->form,
                        .rings = &pipeline->rings,
                        .u = pipeline->stages & STAGE_DIFFERENCE
                                 ? ring_window(pipeline->difference, k)
                                 : lattice_window(data->u, pipeline->dim, pipeline->n, k),
                        .kappa = lattice_window(data->kappa, pipeline->dim, pipeline->n, k),
                        .reaction = lattice_window(data->reaction, pipeline->dim, pipeline->n, k),
                        .weights = curved ? weights_around(pipeline, k) : (window){0},
                        .weight_stride = curved ? pipeline->weights.stride : 0,
                        .scale = pipeline->plan->scale,
                        .b = data->b ? data->b + plane_offset(pipeline->n, k) : NULL};
}

static void relax(plane_pipeline *pipeline, int k, int wanted_plane)
{
    if (pipeline->n - k < 3 || (pipeline->dim == 3 && k == 0))
        return;
    const plane_view plane = view_plane(pipeline, k);
    ON_PATH(relax_plane)
    (&plane, pipeline->data->u + plane_offset(pipeline->n, k), pipeline->data->element->relaxation,
     look_at(pipeline, wanted_plane));
}

/* Every fourth plane is enough for a scale. */
static void add_magnitude(plane_pipeline *pipeline, const plane_view *plane, int k)
{
    if (k % 4)
        return;
    const int size = plane_size(plane->side);
    const element_operator *element = pipeline->data->element;
    double diagonal =
        operator_weight(pipeline->plan->basis, element, pipeline->dim, pipeline->n, 0, DIAGONAL);
    if (pipeline->form.varies & KAPPA_VARIES)
        diagonal *= ON_PATH(dot)(size, plane->kappa.here, NULL) / size / element->kappa;
    pipeline->sums[SUM_MAGNITUDE] += (pipeline->dim == 3 ? 4 : 1) * diagonal * diagonal *
                                     ON_PATH(dot)(size, plane->u.here, plane->u.here);
}

static void add_products(plane_pipeline *pipeline, const plane_view *plane, const double *r)
{
    const int size = plane_size(plane->side);
    const double cross = plane->b ? ON_PATH(dot)(size, plane->u.here, plane->b) : 0;
    pipeline->sums[SUM_FORM] += ON_PATH(dot)(size, plane->u.here, r) - cross;
    pipeline->sums[SUM_CROSS] += cross;
}

/* Restricts around the even plane k, whose neighbours' residuals must be known. */
static void restrict_around(const plane_pipeline *pipeline, int k)
{
    const double *stored =
        pipeline->plan->form == FORM_NONE ? pipeline->data->b : pipeline->data->out;
    ON_PATH(restrict_plane)
    (pipeline->dim,
     stored ? lattice_window(stored, pipeline->dim, pipeline->n, k)
            : ring_window(pipeline->residual, k),
     pipeline->n - k, (pipeline->dim == 3 && k == 0) << 3,
     pipeline->data->coarse_b + plane_offset(pipeline->n / 2, k / 2));
}

static void finish_plane(plane_pipeline *pipeline, int k, int wanted_plane)
{
    const plane_view plane = view_plane(pipeline, k);
    lookahead ahead = look_at(pipeline, wanted_plane);
    /* A triangle that was just read is in the cache, and the next one follows it in memory. */
    if (pipeline->dim == 2 && pipeline->stages & (STAGE_SWEEP | STAGE_DIFFERENCE) &&
        pipeline->stages & STAGES_OF_WHOLE_RESIDUAL)
        ahead.u = ahead.b = pipeline->data->u + pipeline->plan->shape->stride;
    double *r = (double *)plane.b;
    double *squares = pipeline->stages & STAGE_SQUARES ? &pipeline->sums[SUM_SQUARES] : NULL;
    if (squares)
        add_magnitude(pipeline, &plane, k);
    if (pipeline->plan->form != FORM_NONE) {
        if (!(pipeline->stages & (STAGE_RESTRICT | STAGE_STORE | STAGE_PRODUCTS))) {
            double of_plane = 0;
            pipeline->skin_out = ON_PATH(residual_skin)(&plane, pipeline->skin_out,
                                                        squares ? &of_plane : NULL, ahead);
            if (squares)
                *squares += of_plane;
            return;
        }
        r = pipeline->stages & STAGE_STORE
                ? pipeline->data->out + plane_offset(pipeline->n, k)
                : pipeline->residual[pipeline->stages & STAGE_RESTRICT ? k % 3 : 0];
        const double of_plane = ON_PATH(residual_plane)(&plane, r, ahead);
        if (squares)
            *squares += of_plane;
    }
    if (pipeline->stages & STAGE_SKIN)
        pipeline->skin_out = walk_skin(pipeline, SKIN_READ, k, r, pipeline->skin_out);
    if (pipeline->stages & STAGE_PRODUCTS)
        add_products(pipeline, &plane, r);
    if (pipeline->stages & STAGE_RESTRICT && (k % 2 || k == pipeline->planes - 1))
        restrict_around(pipeline, k - k % 2);
}

/* A sweep relaxes an even plane and then the odd one before it, which is the order of the eight
 * colours. Each stage may read the planes below `ready`, which the stage before has finished. */
static void run_planes(plane_pipeline *pipeline, int sweeps)
{
    int next_even[MAX_SWEEPS] = {0}, finished = 0;
    const bool finishing = pipeline->stages & (STAGE_SKIN | STAGES_OF_WHOLE_RESIDUAL);
    for (int k = 0; k < pipeline->planes; k++) {
        if (pipeline->data->u)
            fill_plane(pipeline, k);
        const bool last = k == pipeline->planes - 1;
        int ready = k + 1;
        for (int s = 0; s < sweeps; s++) {
            for (; last ? next_even[s] < pipeline->planes : next_even[s] + 1 < ready;
                 next_even[s] += 2) {
                relax(pipeline, next_even[s], k + 1);
                if (next_even[s] > 0)
                    relax(pipeline, next_even[s] - 1, k + 2);
            }
            ready = next_even[s] - 1;
        }
        for (; finishing && (last ? finished < pipeline->planes : finished + 1 < ready); finished++)
            finish_plane(pipeline, finished, k + 1);
    }
}

static void lay_out_scratch(plane_pipeline *pipeline, double *scratch)
{
    const ptrdiff_t plane = plane_size(pipeline->n) + LATTICE_SLACK;
    const ptrdiff_t skin = pipeline->plan->shape->skin_size + LATTICE_SLACK;
    pipeline->skin_in = scratch;
    pipeline->skin_out = scratch + skin;
    double *planes = scratch + 2 * skin;
    for (int r = 0; r < 3; r++) {
        pipeline->difference[r] = planes + (pipeline->dim == 2 ? 0 : r) * plane;
        pipeline->residual[r] = planes + (pipeline->dim == 2 ? 1 : 3 + r) * plane;
    }
}

void ON_PATH(run_pass)(const pass_plan *plan, const pass_data *data, double *scratch)
{
    plane_pipeline pipeline;
    pipeline.plan = plan;
    pipeline.data = data;
    pipeline.dim = plan->shape->dim;
    pipeline.n = plan->shape->n;
    pipeline.planes = last_plane(pipeline.dim, pipeline.n) + 1;
    pipeline.stages = plan->stages & ~(data->element->fixed ? 0 : STAGE_IMPOSE);
    CLEAR(pipeline.sums, SUMS);
    pipeline.form.varies = 0;
    if (plan->form != FORM_NONE)
        make_stencil(plan, data, &pipeline.form);
    if (pipeline.form.varies == KAPPA_VARIES)
        make_ring_factors(pipeline.dim, &pipeline.form, &pipeline.rings);
    lay_out_scratch(&pipeline, scratch);
    double *skin = pipeline.skin_out;
    if (pipeline.stages & (STAGE_IMPOSE | STAGE_UPDATE))
        unpack_shared(&pipeline);
    const int sweeps = !(pipeline.stages & STAGE_SWEEP) ? 0
                       : plan->by_shape                 ? data->element->sweeps
                                                        : 1;
    if (pipeline.form.varies & CURVED)
        plan_weights(&pipeline, sweeps, scratch);
    run_planes(&pipeline, sweeps);
    if (data->element->stored && plan->form == FORM_OPERATOR &&
        plan->stages & (STAGE_SKIN | STAGES_OF_WHOLE_RESIDUAL))
        add_facet_residuals(plan, data, skin, pipeline.sums);
    if (pipeline.stages & STAGE_SKIN)
        pack_skin(plan->shape, data->element, skin, data->skin);
    if (pipeline.stages & STAGES_SUMMING)
        COPY(data->sums, pipeline.sums, SUMS);
}

static void node_weights(plane_pipeline *pipeline, lattice_node node, double weight[WEIGHTS])
{
    if (!pipeline->form.varies) {
        COPY(weight, pipeline->form.weight[node.walls], WEIGHTS);
        return;
    }
    const plane_view plane = view_plane(pipeline, node.k);
    const int varying = pipeline->form.varies & CURVED ? CURVED : ANY_VARIES;
    const row_view row = view_row(&plane, node.j, node.walls, varying);
    lanes wide[WEIGHTS];
    pipeline->dim == 2
        ? varying_weights(2, &pipeline->form, &row, node.i, node.walls, true, varying, wide)
        : varying_weights(3, &pipeline->form, &row, node.i, node.walls, true, varying, wide);
    for (int d = 0; d < direction_count(pipeline->dim); d++)
        weight[d] = wide[d][0];
    weight[DIAGONAL] = diagonal_of(pipeline->dim, wide)[0];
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
    plane_pipeline pipeline = {.plan = plan,
                               .data = data,
                               .dim = shape->dim,
                               .n = shape->n,
                               .planes = last_plane(shape->dim, shape->n) + 1};
    make_stencil(plan, data, &pipeline.form);
    if (pipeline.form.varies & CURVED)
        plan_weights(&pipeline, 0, scratch);
    double known[SURROUNDINGS] = {0};
    for (int s = 0; s < shape->skin_size; s++) {
        double weight[WEIGHTS],
            *diagonal = &known[surroundings_of(pipeline.n, shape->skin_node[s])];
        if (*diagonal == 0 || pipeline.form.varies || data->element->stored) {
            node_weights(&pipeline, shape->skin_node[s], weight);
            add_own_facet_weights(shape, data, shape->skin_node[s], weight);
            *diagonal = safe_diagonal(shape, data->element, shape->skin_node[s], weight);
        }
        scratch[s] = *diagonal;
    }
    pack_skin(shape, data->element, scratch, data->skin);
}
