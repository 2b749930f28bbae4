/* The operations of multigrid, as passes and exchanges. */
#include "tasks/layout.h"

#include <float.h>
#include <string.h>

/* Between primitives the smoother is Jacobi's, and several sweeps of that do best with Chebyshev's
 * weights. The pair suits eigenvalues from 0.3 to the bound of safe_diagonal. */
static const double PAIRED_WEIGHTS[2] = {1.8, 0.7}, LARGEST_EIGENVALUE = 1.82;

/* With more, round-off would grow too far on the way. */
enum { MOST_CHEBYSHEV_SWEEPS = 12 };

/* For lines: a pair for eigenvalues from 0.6 to 2.4, and a single one. Both are stable up to 3,
 * which is the number of lines that meet a cell. */
static const double LINE_WEIGHTS[3] = {1.158, 0.468, 2.0 / 3};

/* One of Chebyshev's weights for eigenvalues from `least` to `largest`. Large and small ones take
 * turns, so that no error grows much on the way. */
static double chebyshev_weight(int sweep, int sweeps, double least, double largest)
{
    const int root = sweep % 2 ? sweep / 2 : sweeps - 1 - sweep / 2;
    return 2 / (largest + least + (largest - least) * cos(M_PI * (root + 0.5) / sweeps));
}

/* A tetrahedron's lowest levels are nearly all skin. Where an interior's sweeps come between the
 * skin's, only a pair still acts as a polynomial. */
static double skin_weight(int dim, int level, int sweep, int sweeps)
{
    if (sweeps > 2 && sweeps <= MOST_CHEBYSHEV_SWEEPS && dim == 3 && level <= 2)
        return chebyshev_weight(sweep, sweeps, 0.65 / sweeps, LARGEST_EIGENVALUE);
    return sweep < sweeps / 2 * 2 ? PAIRED_WEIGHTS[sweep % 2] : 1;
}

static pass_request on_equation(int level, int stages, const grid_vector *u, const grid_vector *b)
{
    return (pass_request){
        .level = level, .stages = stages, .u = u, .b = b, .form = FORM_OPERATOR, .scale = 1};
}

void submit_zero(hybrid_grid *grid, int level, const grid_vector *u)
{
    submit_pass(grid, (pass_request){.level = level, .stages = STAGE_ZERO, .u = u});
}

void submit_combine(hybrid_grid *grid, int level, double keep, const grid_vector *y, double scale,
                    const grid_vector *x)
{
    submit_pass(
        grid,
        (pass_request){
            .level = level, .stages = STAGE_COMBINE, .u = y, .b = x, .scale = scale, .keep = keep});
}

void submit_interpolate(hybrid_grid *grid, int level, const grid_vector *u,
                        const grid_vector *coarse)
{
    submit_pass(grid, (pass_request){
                          .level = level, .stages = STAGE_INTERPOLATE, .u = u, .coarse_u = coarse});
}

void submit_cubic(hybrid_grid *grid, int level, const grid_vector *u, const grid_vector *coarse)
{
    submit_pass(grid, (pass_request){.level = level,
                                     .stages = STAGE_INTERPOLATE | STAGE_CUBIC,
                                     .u = u,
                                     .coarse_u = coarse});
}

void submit_prolong_add(hybrid_grid *grid, int level, const grid_vector *u,
                        const grid_vector *coarse)
{
    submit_pass(
        grid, (pass_request){.level = level, .stages = STAGE_CORRECT, .u = u, .coarse_u = coarse});
}

void submit_boundary_values(hybrid_grid *grid, int level, const grid_vector *u,
                            const scalar_field *const *values)
{
    if (grid->pending.stages & (STAGE_IMPOSE | STAGE_UPDATE))
        flush_pending(grid);
    submit_dirichlet_values(grid, level, values);
    submit_pass(grid, (pass_request){.level = level, .stages = STAGE_IMPOSE, .u = u});
}

/* Leaves the increments that relax the skin in the patches' shared values. */
static void relax_skin(hybrid_grid *grid, pass_request request)
{
    request.stages |= STAGE_SKIN;
    submit_pass(grid, request);
    submit_exchange(grid, request.level, GATHER_RELAX);
    grid->level[request.level].relaxed_u = request.u;
    grid->level[request.level].relaxed_b = request.b;
}

static void relax_points(hybrid_grid *grid, int level, const grid_vector *u, const grid_vector *b,
                         smoothing_plan plan)
{
    pass_request request = on_equation(level, STAGE_SWEEP, u, b);
    request.by_shape = plan.by_shape;
    if (plan.joins && grid->pending.stages) {
        submit_pass(grid, request);
        plan.sweeps--;
    }
    request.stages |= STAGE_UPDATE;
    for (int sweep = 0; sweep < plan.sweeps; sweep++) {
        /* A residual norm has already made the increments. */
        if (grid->pending.stages || grid->level[level].relaxed_u != u ||
            grid->level[level].relaxed_b != b)
            relax_skin(grid, on_equation(level, 0, u, b));
        request.skin_weight = skin_weight(grid->plan.mesh->dim, level, sweep, plan.sweeps);
        submit_pass(grid, request);
    }
}

static void relax_lines(hybrid_grid *grid, element_exchange kind, int level, const grid_vector *u,
                        const grid_vector *b, int sweeps)
{
    for (int sweep = 0; sweep < sweeps; sweep++) {
        element_request request = {.level = level,
                                   .op = DOES_SMOOTH,
                                   .function = condense_lines,
                                   .scale = 1,
                                   .weight = LINE_WEIGHTS[sweep < sweeps / 2 * 2 ? sweep % 2 : 2],
                                   .u = u,
                                   .b = b,
                                   .access = ELEMENTS_CONDENSE_LINES,
                                   .exchange = kind};
        submit_elements(grid, request);
        submit_bundle_exchange(grid, level, kind);
        request.function = expand_lines;
        request.b = NULL;
        request.access = ELEMENTS_EXPAND_LINES;
        submit_elements(grid, request);
    }
}

void submit_smooth(hybrid_grid *grid, int level, const grid_vector *u, const grid_vector *b,
                   smoothing_plan plan)
{
    if (!grid->only_lines)
        relax_points(grid, level, u, b, plan);
    for (element_exchange kind = WITH_LINES; kind <= WITH_GLUED; kind++)
        if (has_exchange(grid, kind))
            relax_lines(grid, kind, level, u, b, plan.by_shape ? 2 : plan.sweeps);
}

void submit_restrict_residual(hybrid_grid *grid, int level, const grid_vector *u,
                              const grid_vector *b, const grid_vector *coarse)
{
    pass_request request = on_equation(level, STAGE_RESTRICT, u, b);
    request.coarse_b = coarse;
    submit_pass(grid, request);
}

void submit_restrict(hybrid_grid *grid, int level, const grid_vector *b, const grid_vector *coarse)
{
    submit_pass(
        grid, (pass_request){.level = level, .stages = STAGE_RESTRICT, .b = b, .coarse_b = coarse});
}

void submit_residual(hybrid_grid *grid, int level, const grid_vector *u, const grid_vector *b,
                     const grid_vector *out)
{
    pass_request request = on_equation(level, STAGE_STORE, u, b);
    request.out = out;
    submit_pass(grid, request);
}

void submit_square(hybrid_grid *grid, int level, bilinear_form form, const grid_vector *u,
                   const grid_vector *coarse)
{
    const int stages = STAGE_PRODUCTS | (coarse ? STAGE_DIFFERENCE : 0);
    submit_pass(grid,
                (pass_request){level, stages, u, .coarse_u = coarse, .form = form, .scale = -1});
}

void submit_reading(hybrid_grid *grid, int level, operation op, element_function *function,
                    void *context, const grid_vector *u)
{
    submit_elements(grid, (element_request){level, op, function, context, .u = u});
}

static void fetch_sums(hybrid_grid *grid, int l)
{
    const grid_level *level = &grid->level[l];
    /* The last block tends to finish last, so the thread sleeps only once. */
    for (int block = level->block_count - 1; block >= 0; block--) {
        const data_buffer *sums = &level->sums[block];
        buffer_acquire(grid->runtime, sums);
        memcpy(grid->sums + (ptrdiff_t)block * level->block_size, sums->values,
               (size_t)sums->count * sizeof(double));
        buffer_release(sums);
    }
}

status grid_sums(hybrid_grid *grid, int level, element_sums *sums)
{
    fetch_sums(grid, level);
    *sums = (element_sums)grid->sums;
    return runtime_outcome(grid->runtime);
}

static status add_up(hybrid_grid *grid, int first, int width, double *total)
{
    TRY(runtime_outcome(grid->runtime));
    return comm_sum(grid->runtime->ranks,
                    (sum_terms){grid->sums[0] + first, grid->count, SUMS, width}, total);
}

status grid_total(hybrid_grid *grid, int level, int which, double *total)
{
    fetch_sums(grid, level);
    return add_up(grid, which, 1, total);
}

status grid_wait(hybrid_grid *grid)
{
    flush_pending(grid);
    runtime_drain();
    return runtime_outcome(grid->runtime);
}

static void scale_interior_squares(hybrid_grid *grid)
{
    for (int e = 0; e < grid->count; e++) {
        const double scale = squared_scale(grid->plan.interior_scale[grid->index[e]], 1);
        grid->sums[e][SUM_SQUARES] *= scale;
        grid->sums[e][SUM_MAGNITUDE] *= scale;
    }
}

static void add_skin_squares(hybrid_grid *grid, const grid_level *level)
{
    double(*sums)[SUMS] = grid->sums;
    for (int p = level->patch_count - 1; p >= 0; p--) {
        const patch *own = &level->points.patch[p];
        buffer_acquire(grid->runtime, &own->squares);
        for (const owned_squares *part = own->owned; part < own->owned + own->owned_count; part++)
            sums[part->element][SUM_SQUARES] += part->scale * own->squares.values[part->entry];
        buffer_release(&own->squares);
    }
}

status grid_residual(hybrid_grid *grid, int level, const grid_vector *u, const grid_vector *b,
                     const grid_vector *out, residual_size *size)
{
    pass_request request = on_equation(level, STAGE_SQUARES | (out ? STAGE_STORE : 0), u, b);
    request.out = out;
    relax_skin(grid, request);
    fetch_sums(grid, level);
    scale_interior_squares(grid);
    add_skin_squares(grid, &grid->level[level]);
    double total[2];
    TRY(add_up(grid, SUM_SQUARES, 2, total));
    *size = (residual_size){sqrt(total[SUM_SQUARES]), DBL_EPSILON * sqrt(total[SUM_MAGNITUDE])};
    return OK;
}
