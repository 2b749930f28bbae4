/* The right-hand side, and the two things that a floating part needs: a load that sums to zero, and
 * a solution whose mean is zero. */
#include "codelets/cpu/measure.h"
#include "src/solve/discretisation.h"

/* A load may miss zero by round-off and by this many times the change between levels, which is
 * what its quadrature is worth. */
static const double QUADRATURE_ALLOWANCE = 3, ROUND_OFF = 1e-9;
/* The allowance, as a share of the load, where there is no coarser level to compare with. */
static const double BLIND_ALLOWANCE = 0.1;

typedef struct {
    double sum[SUMS], volume;
} component_total;

static status total_by_component(const discretisation *d, int level, pool *memory,
                                 component_total **total)
{
    element_sums sums;
    TRY(grid_sums(d->g, level, &sums));
    NEW_ON_ALL(d->ranks, memory, *total, d->component_count);
    for (int e = 0; e < d->on->mesh.element_count; e++) {
        (*total)[d->component[e]].volume += d->operators[e].volume;
        for (int s = 0; s < SUMS; s++)
            (*total)[d->component[e]].sum[s] += sums[e][s];
    }
    return OK;
}

/* For each element its component's sum over its volume, or zero if that does not float. */
static status spread_means(const discretisation *d, const component_total *total, int which,
                           pool *memory, double **mean)
{
    NEW_ON_ALL(d->ranks, memory, *mean, d->on->mesh.element_count);
    for (int e = 0; e < d->on->mesh.element_count; e++)
        if (d->floats[d->component[e]])
            (*mean)[e] = total[d->component[e]].sum[which] / total[d->component[e]].volume;
    return OK;
}

static status run_load(const discretisation *d, int level, load_plan plan)
{
    submit_elements(d->g,
                    (element_request){level, DOES_LOAD, build_load, &plan, .u = SOLUTION,
                                      .out = LOAD, .changes_u = true, .restricts = level > 0});
    return grid_wait(d->g);
}

static status check_balance(const discretisation *d, int levels, component_total *const total[3])
{
    for (int e = 0; e < d->on->mesh.element_count; e++) {
        const int c = d->component[e];
        const double sum = total[0][c].sum[SUM_LOAD],
                     magnitude = total[0][c].sum[SUM_LOAD_MAGNITUDE];
        double doubt = levels == 1 ? BLIND_ALLOWANCE * magnitude : 0;
        for (int l = 1; l < levels; l++)
            doubt =
                fmax(doubt, QUADRATURE_ALLOWANCE / (l * l) *
                                fabs(total[l][c].sum[SUM_LOAD] - total[l - 1][c].sum[SUM_LOAD]));
        const point at = d->fields[e].shape.corner[0];
        if (d->floats[c] && fabs(sum) > doubt + ROUND_OFF * magnitude)
            return FAIL(BAD_INPUT,
                        "--source and --neumann are incompatible: with no Dirichlet, Robin or "
                        "reaction term on the part "
                        "around (%g, %g, %g), their integrals must add up to 0, but the imbalance "
                        "is %.6g (%.3g %% of the load)",
                        at.x[0], at.x[1], at.x[2], sum, 100 * fabs(sum) / magnitude);
    }
    return OK;
}

/* Coarse loads are restricted, since sampling an oscillating f coarsely is noise. But a jump in the
 * data is integrated to first order only, and the estimator must see that on the last levels. */
static bool data_may_jump(const discretisation *d)
{
    bool jumps = false;
    for (const element_fields *fields = d->fields; fields < d->fields + d->on->mesh.element_count;
         fields++) {
        jumps |= fields->source->jumps;
        for (int v = 0; v < 4; v++)
            jumps |= fields->facet_load[v] && fields->facet_load[v]->jumps;
    }
    return jumps;
}

status build_loads(const discretisation *d)
{
    SCOPED_POOL(scratch);
    component_total *total[3] = {0};
    const int levels = LESSER(d->finest + 1, 3), sampled = data_may_jump(d) ? levels : 1;
    for (int l = 0; l < levels && d->any_floats; l++) {
        TRY(run_load(d, d->finest - l, (load_plan){.wants_sums = true}));
        TRY(total_by_component(d, d->finest - l, &scratch, &total[l]));
    }
    if (total[0])
        TRY(check_balance(d, levels, total));
    for (int l = 0; l < sampled; l++) {
        double *excess = NULL;
        if (total[l])
            TRY(spread_means(d, total[l], SUM_LOAD, &scratch, &excess));
        TRY(run_load(d, d->finest - l, (load_plan){.excess = excess}));
    }
    submit_coarser_loads(d, d->finest - sampled, 0);
    return OK;
}

void submit_coarser_loads(const discretisation *d, int from, int to)
{
    for (int level = from; level > to; level--)
        submit_pass(d->g, (pass_request){level, STAGE_RESTRICT, .b = LOAD});
}

status remove_means(const discretisation *d)
{
    for (int level = 0; level <= d->finest && d->any_floats; level++) {
        SCOPED_POOL(scratch);
        component_total *total;
        double *mean;
        submit_elements(d->g,
                        (element_request){level, DOES_NORM, summarise_solution, .u = SOLUTION});
        TRY(total_by_component(d, level, &scratch, &total));
        TRY(spread_means(d, total, SUM_INTEGRAL, &scratch, &mean));
        submit_elements(d->g, (element_request){level, DOES_VECTOR, subtract_constant, mean,
                                                .u = SOLUTION, .changes_u = true});
        TRY(grid_wait(d->g));
    }
    return OK;
}
