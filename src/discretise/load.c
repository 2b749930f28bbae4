/* The right-hand side, and the two things that a drifting part needs: a load that sums to zero, and
 * a mean for its solution. */
#include "codelets/cpu/data/load.h"
#include "codelets/cpu/measure/measure.h"
#include "src/discretise/operator.h"

/* A load may miss zero by round-off and by this many times the change between levels, which is
 * what its quadrature is worth. */
static const double QUADRATURE_SLACK = 3, ROUND_OFF = 1e-9;
/* The slack, as a share of the load, where there is no coarser level to compare with. */
static const double ONE_LEVEL_SLACK = 0.1;

enum { MOST_SAMPLED = 6 };

typedef struct {
    double sum[SUMS], volume;
} component_total;

static status total_by_component(const discrete_problem *discrete, int level, pool *memory,
                                 component_total **total)
{
    element_sums sums;
    component_total *own;
    int *component;
    TRY(grid_sums(discrete->grid, level, &sums));
    NEW_ON_ALL(discrete->ranks, memory, *total, discrete->component_count);
    NEW_ON_ALL(discrete->ranks, memory, own, discrete->own_count);
    NEW_ON_ALL(discrete->ranks, memory, component, discrete->own_count);
    for (int i = 0; i < discrete->own_count; i++) {
        COPY(own[i].sum, sums[i], SUMS);
        own[i].volume = discrete->fields[discrete->own[i]].volume;
        component[i] = discrete->component[discrete->own[i]];
    }
    return comm_sum(discrete->ranks,
                    (sum_terms){(const double *)own, discrete->own_count, SUMS + 1, SUMS + 1,
                                component, discrete->component_count},
                    (double *)*total);
}

/* Over the level's own cells, so that what is left of the load sums to zero. */
static double mean_load(const component_total *total)
{
    return total->sum[SUM_LOAD] / total->sum[SUM_VOLUME];
}

static double mean_solution(const component_total *total)
{
    return total->sum[SUM_INTEGRAL] / total->volume;
}

/* For each element its component's mean, or zero if that does not drift. */
static status spread_means(const discrete_problem *discrete, const component_total *total,
                           double (*mean_of)(const component_total *), pool *memory, double **mean)
{
    NEW_ON_ALL(discrete->ranks, memory, *mean, discrete->domain->mesh.element_count);
    for (int e = 0; e < discrete->domain->mesh.element_count; e++)
        if (discrete->drifting[discrete->component[e]].drifts)
            (*mean)[e] = mean_of(&total[discrete->component[e]]);
    return OK;
}

/* If it goes to LOAD, so does its restriction. */
static status run_load(const discrete_problem *discrete, int level, vector_name out, load_plan plan)
{
    submit_elements(discrete->grid,
                    (element_request){.level = level,
                                      .op = DOES_LOAD,
                                      .function = build_load,
                                      .context = &plan,
                                      .u = level < discrete->finest ? CORRECTION : SOLUTION,
                                      .out = out,
                                      .changes_u = true,
                                      .keeps_out = plan.only != NULL,
                                      .restricts = level > 0 && out == LOAD});
    return grid_wait(discrete->grid);
}

static status check_balance(const discrete_problem *discrete, int levels,
                            component_total *const total[3])
{
    for (int e = 0; e < discrete->domain->mesh.element_count; e++) {
        const int c = discrete->component[e];
        const double sum = total[0][c].sum[SUM_LOAD],
                     magnitude = total[0][c].sum[SUM_LOAD_MAGNITUDE];
        double uncertainty = levels == 1 ? ONE_LEVEL_SLACK * magnitude : 0;
        for (int l = 1; l < levels; l++)
            uncertainty = fmax(uncertainty,
                               QUADRATURE_SLACK / (l * l) *
                                   fabs(total[l][c].sum[SUM_LOAD] - total[l - 1][c].sum[SUM_LOAD]));
        const point at = discrete->fields[e].map.shape.corner[0];
        connected_part *part = &discrete->drifting[c];
        part->load = part->drifts && part->hold > 0 ? sum : 0;
        if (part->drifts && part->hold == 0 &&
            fabs(sum) > uncertainty + (ROUND_OFF + discrete->outline_uncertainty) * magnitude)
            return FAIL(BAD_INPUT,
                        "--source and --neumann are incompatible: with no Dirichlet, Robin or "
                        "reaction term on the part around (%g, %g, %g), their integrals and any "
                        "--power and --floating totals must add up to 0, but the imbalance "
                        "is %.6g (%.3g %% of the load)",
                        at.x[0], at.x[1], at.x[2], sum, 100 * fabs(sum) / magnitude);
    }
    return OK;
}

/* Coarse loads are restricted, since sampling an oscillating f coarsely is noise. But a jump in the
 * data is integrated to first order only, and each level of a curved mesh has its own volume. The
 * estimates must see both on the last levels. A varying alpha must meet the load at the same
 * points. */
static bool needs_own_loads(const discrete_problem *discrete)
{
    bool jumps = false;
    for (const element_fields *fields = discrete->fields;
         fields < discrete->fields + discrete->domain->mesh.element_count; fields++) {
        jumps |= fields->source->jumps;
        for (int v = 0; v < 4; v++)
            jumps |= fields->facet_load[v] && (fields->facet_load[v]->jumps ||
                                               (fields->facet[v] && fields->facet[v]->alpha &&
                                                !field_is_constant(fields->facet[v]->alpha)));
    }
    return as_on_root(discrete, jumps) || discrete->domain->whole.is_mapped;
}

bool blends_varying_load(const discrete_problem *discrete)
{
    bool varies = false;
    for (int e = 0; e < discrete->domain->mesh.element_count; e++)
        varies |= !field_is_constant(discrete->fields[e].source);
    return as_on_root(discrete, varies) && discrete->extrapolating && !needs_own_loads(discrete);
}

static void submit_coarser_loads(const discrete_problem *discrete, int from, int to)
{
    for (int level = from; level > to; level--)
        submit_pass(discrete->grid,
                    (pass_request){.level = level, .stages = STAGE_RESTRICT, .b = LOAD});
}

/* Extrapolation would multiply the quadrature's error of fourth order by four if each level had its
 * own load, and no difference would show it if all had the finest's. So the level below gets a
 * fifth of its own, which cancels that error. Those under it get what makes each pair extrapolate
 * as if it were the last. CORRECTION carries that from level to level. */
static status blend_load(const discrete_problem *discrete, int level, load_plan plan)
{
    hybrid_grid *grid = discrete->grid;
    const double own = 0.2, carried = level + 1 == discrete->finest ? 1 - own : 1;
    if (level + 1 < discrete->finest)
        submit_pass(grid,
                    (pass_request){.level = level + 1, .stages = STAGE_RESTRICT, .b = CORRECTION});
    TRY(run_load(discrete, level, SOLUTION, plan));
    submit_combine(grid, level, carried, LOAD, own, SOLUTION);
    submit_combine(grid, level, 0, CORRECTION, 4, LOAD);
    submit_combine(grid, level, 1, CORRECTION, -4 * (1 - own), SOLUTION);
    return OK;
}

/* An estimate's trend takes a fourth level, where a curved mesh's volume is off the most, and a
 * fifth if it extrapolates. */
static int sampled_levels(const discrete_problem *discrete)
{
    return LESSER(discrete->finest + 1, discrete->extrapolating             ? MOST_SAMPLED
                                        : discrete->domain->whole.is_mapped ? 4
                                        : discrete->singular_source         ? 4
                                        : needs_own_loads(discrete)         ? 3
                                                                            : 1);
}

/* Mixed loads take too much to make again. */
static bool keeps_loads(const discrete_problem *discrete)
{
    return discrete->extrapolating || discrete->singular_source;
}

/* A singular source is integrated to a low order too, but only the elements near it need their own
 * loads. On a drifting part those would not add up to zero. */
static const bool *sampled_elements(const discrete_problem *discrete)
{
    return needs_own_loads(discrete) || discrete->extrapolating || discrete->has_null_space
               ? NULL
               : discrete->singular_source;
}

status build_loads(const discrete_problem *discrete, double *source)
{
    SCOPED_POOL(scratch);
    component_total *total[MOST_SAMPLED] = {0};
    const int finest = discrete->finest, levels = LESSER(finest + 1, 3),
              sampled = sampled_levels(discrete);
    const bool blending = discrete->extrapolating && !needs_own_loads(discrete);
    for (int l = 0; l < GREATER(levels, sampled) && discrete->has_null_space; l++) {
        TRY(run_load(discrete, finest - l, LOAD, (load_plan){.wants_sums = true}));
        TRY(total_by_component(discrete, finest - l, &scratch, &total[l]));
    }
    if (total[0])
        TRY(comm_agree(discrete->ranks, check_balance(discrete, levels, total)));
    for (int l = 0; l < sampled; l++) {
        load_plan plan = {.only = l ? sampled_elements(discrete) : NULL};
        if (total[l])
            TRY(spread_means(discrete, total[l], mean_load, &scratch, (double **)&plan.excess));
        TRY(l && blending ? blend_load(discrete, finest - l, plan)
                          : run_load(discrete, finest - l, LOAD, plan));
        if (l == 0) {
            TRY(grid_total(discrete->grid, finest, SUM_SOURCE, source));
            *source += discrete->power;
        }
        if (l == 0 || !keeps_loads(discrete))
            continue;
        TRY(grid_add_vector(discrete->grid, finest - l, KEPT_LOAD));
        submit_combine(discrete->grid, finest - l, 0, KEPT_LOAD, 1, LOAD);
    }
    submit_coarser_loads(discrete, finest - sampled + blending, 0);
    return OK;
}

status restore_load(const discrete_problem *discrete, int level)
{
    if (keeps_loads(discrete))
        submit_combine(discrete->grid, level, 0, LOAD, 1, KEPT_LOAD);
    else if (needs_own_loads(discrete))
        return run_load(discrete, level, LOAD, (load_plan){0});
    else
        submit_coarser_loads(discrete, level + 1, level);
    return OK;
}

status set_means(const discrete_problem *discrete)
{
    for (int level = 0; level <= discrete->finest && discrete->has_null_space; level++) {
        SCOPED_POOL(scratch);
        component_total *total;
        double *mean;
        submit_elements(discrete->grid, (element_request){.level = level,
                                                          .op = DOES_NORM,
                                                          .function = summarise_solution,
                                                          .u = SOLUTION});
        TRY(total_by_component(discrete, level, &scratch, &total));
        TRY(spread_means(discrete, total, mean_solution, &scratch, &mean));
        for (int e = 0; e < discrete->domain->mesh.element_count; e++) {
            const connected_part *part = &discrete->drifting[discrete->component[e]];
            mean[e] -= part->load != 0 ? part->load / part->hold : 0;
        }
        submit_elements(discrete->grid, (element_request){.level = level,
                                                          .op = DOES_VECTOR,
                                                          .function = subtract_constant,
                                                          .context = mean,
                                                          .u = SOLUTION,
                                                          .changes_u = true});
        TRY(grid_wait(discrete->grid));
    }
    return OK;
}
