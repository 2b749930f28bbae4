/* The operations of multigrid, as passes and exchanges. */
#include "tasks/layout.h"

#include <float.h>
#include <string.h>

/* Between primitives the smoother is Jacobi's, and two sweeps of that do best with Chebyshev's
 * weights. These suit eigenvalues from 0.3 to the bound of safe_diagonal. */
static const double PAIRED_WEIGHTS[2] = {1.8, 0.7};

static pass_request on_equation(int level, int stages, vector_name u, vector_name b)
{
    return (pass_request){level, stages, u, b, .form = FORM_OPERATOR, .scale = 1};
}

void submit_zero(grid *g, int level, vector_name u)
{
    submit_pass(g, (pass_request){level, STAGE_ZERO, .u = u});
}

void submit_combine(grid *g, int level, double keep, vector_name y, double scale, vector_name x)
{
    submit_pass(g, (pass_request){level, STAGE_COMBINE, y, x, .scale = scale, .keep = keep});
}

void submit_interpolate(grid *g, int level, vector_name u, vector_name coarse)
{
    submit_pass(g, (pass_request){level, STAGE_INTERPOLATE, u, .coarse_u = coarse});
}

void submit_cubic(grid *g, int level, vector_name u, vector_name coarse)
{
    submit_pass(g, (pass_request){level, STAGE_INTERPOLATE | STAGE_CUBIC, u, .coarse_u = coarse});
}

void submit_prolong_add(grid *g, int level, vector_name u, vector_name coarse)
{
    submit_pass(g, (pass_request){level, STAGE_CORRECT, u, .coarse_u = coarse});
}

void submit_boundary_values(grid *g, int level, vector_name u)
{
    if (g->pending.stages & (STAGE_IMPOSE | STAGE_UPDATE))
        flush_pending(g);
    submit_dirichlet_values(g, level);
    submit_pass(g, (pass_request){level, STAGE_IMPOSE, .u = u});
}

/* Leaves the increments that relax the skin in the patches' shared values. */
static void relax_skin(grid *g, pass_request request)
{
    request.stages |= STAGE_SKIN;
    submit_pass(g, request);
    submit_exchange(g, request.level, GATHER_RELAX);
    g->level[request.level].relaxed_u = request.u;
    g->level[request.level].relaxed_b = request.b;
}

void submit_smooth(grid *g, int level, vector_name u, vector_name b, int sweeps, bool by_shape)
{
    for (int sweep = 0; sweep < sweeps; sweep++) {
        /* A residual norm has already made the increments. */
        if (g->pending.stages || g->level[level].relaxed_u != u || g->level[level].relaxed_b != b)
            relax_skin(g, on_equation(level, 0, u, b));
        pass_request request = on_equation(level, STAGE_UPDATE | STAGE_SWEEP, u, b);
        request.by_shape = by_shape;
        request.skin_weight = sweep < sweeps / 2 * 2 ? PAIRED_WEIGHTS[sweep % 2] : 1;
        submit_pass(g, request);
    }
}

void submit_restrict_residual(grid *g, int level, vector_name u, vector_name b)
{
    submit_pass(g, on_equation(level, STAGE_RESTRICT, u, b));
}

static double (*own_sums(const grid *g))[SUMS]
{
    return g->listed_sums + g->plan.first[g->rt->ranks->rank];
}

static void fetch_sums(grid *g, int l)
{
    const grid_level *level = &g->level[l];
    /* The last block tends to finish last, so the thread sleeps only once. */
    for (int block = level->block_count - 1; block >= 0; block--) {
        const buffer *sums = &level->sums[block];
        buffer_acquire(sums);
        memcpy(own_sums(g) + (ptrdiff_t)block * level->block_size, sums->values,
               (size_t)sums->count * sizeof(double));
        buffer_release(sums);
    }
}

static status share_sums(grid *g)
{
    TRY(runtime_outcome(g->rt));
    team_share(g->rt->ranks, g->listed_sums, sizeof *g->listed_sums, g->plan.first);
    for (int i = 0; i < g->plan.mesh->element_count; i++)
        COPY(g->sums[g->plan.order[i]], g->listed_sums[i], SUMS);
    return OK;
}

static double add_up(const grid *g, int which)
{
    double total = 0;
    for (int e = 0; e < g->plan.mesh->element_count; e++)
        total += g->sums[e][which];
    return total;
}

status grid_sums(grid *g, int level, element_sums *sums)
{
    fetch_sums(g, level);
    *sums = (element_sums)g->sums;
    return share_sums(g);
}

status grid_total(grid *g, int level, int which, double *total)
{
    fetch_sums(g, level);
    TRY(share_sums(g));
    *total = add_up(g, which);
    return OK;
}

status grid_wait(grid *g)
{
    flush_pending(g);
    runtime_drain();
    return runtime_outcome(g->rt);
}

/* Each primitive's squares count for the first element around it. */
static void add_skin_squares(grid *g, const grid_level *level)
{
    for (int p = level->patch_count - 1; p >= 0; p--) {
        const buffer *squares = &level->patch[p].squares;
        buffer_acquire(squares);
        for (int e = p * level->patch_size; e < LESSER(g->count, (p + 1) * level->patch_size); e++)
            for (int part = 1; part < whole_part(level->shape.dim); part++)
                if (g->operators[e].owned >> part & 1 && level->entry[e][part] >= 0)
                    own_sums(g)[e][SUM_SQUARES] += squares->values[level->entry[e][part]];
        buffer_release(squares);
    }
}

status grid_residual(grid *g, int level, vector_name u, vector_name b, vector_name out,
                     residual_size *size)
{
    pass_request request = on_equation(level, STAGE_SQUARES | (out ? STAGE_STORE : 0), u, b);
    request.out = out;
    relax_skin(g, request);
    fetch_sums(g, level);
    add_skin_squares(g, &g->level[level]);
    TRY(share_sums(g));
    *size =
        (residual_size){sqrt(add_up(g, SUM_SQUARES)), DBL_EPSILON * sqrt(add_up(g, SUM_MAGNITUDE))};
    return OK;
}
