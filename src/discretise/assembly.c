/* The vector of a load, and the two things that a singular part needs: a load that sums to zero,
 * and a mean for its solution. */
#include "codelets/cpu/measure/measure.h"
#include "src/discretise/set_up.h"

/* A load may miss zero by round-off and by this many times the change between levels, which is
 * what its quadrature is worth. */
static const double QUADRATURE_SLACK = 3, ROUND_OFF = 1e-9;
/* The slack, as a share of the load, where there is no coarser level to compare with. */
static const double ONE_LEVEL_SLACK = 0.1;

/* Of a level in its blended load. */
static const double OWN_SHARE = 0.2;

enum { MOST_SAMPLED = 6 };

typedef struct {
    double sum[SUMS], volume;
} component_total;

static status total_by_component(const discrete_operator *op, int level, pool *memory,
                                 component_total **total)
{
    element_sums sums;
    component_total *own;
    int *component;
    TRY(grid_sums(op->grid, level, &sums));
    NEW_ON_ALL(op->ranks, memory, *total, op->component_count);
    NEW_ON_ALL(op->ranks, memory, own, op->own_count);
    NEW_ON_ALL(op->ranks, memory, component, op->own_count);
    for (int i = 0; i < op->own_count; i++) {
        COPY(own[i].sum, sums[i], SUMS);
        own[i].volume = op->fields[op->own[i]].volume;
        component[i] = op->component[op->own[i]];
    }
    return comm_sum(op->ranks,
                    (sum_terms){(const double *)own, op->own_count, SUMS + 1, SUMS + 1, component,
                                op->component_count},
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

/* For each element its component's mean, or zero if that is not singular. */
static status spread_means(const discrete_operator *op, const component_total *total,
                           double (*mean_of)(const component_total *), pool *memory, double **mean)
{
    NEW_ON_ALL(op->ranks, memory, *mean, op->domain->mesh.element_count);
    for (int e = 0; e < op->domain->mesh.element_count; e++)
        if (op->part[op->component[e]].is_singular)
            (*mean)[e] = mean_of(&total[op->component[e]]);
    return OK;
}

/* A load while its vector is made. */
typedef struct {
    discrete_load *load;
    const grid_vector *source; /* if f is one */
    grid_vector *samples;      /* of f; between two levels it carries the blend */
} load_assembly;

/* If it goes to the load's own vector, so does its restriction. */
static status run_load(const load_assembly *assembly, int level, const grid_vector *out,
                       load_plan plan)
{
    const discrete_load *load = assembly->load;
    plan.element = load->element;
    submit_elements(load->op->grid,
                    (element_request){.level = level,
                                      .op = DOES_LOAD,
                                      .function = build_load,
                                      .context = &plan,
                                      .access = ELEMENTS_CHANGE_U,
                                      .u = assembly->samples,
                                      .b = assembly->source,
                                      .out = out,
                                      .coarse_b = level > 0 && out == load->b ? out : NULL});
    return grid_wait(load->op->grid);
}

static status check_balance(discrete_load *load, int levels, component_total *const total[3])
{
    const discrete_operator *op = load->op;
    NEW(&load->memory, load->balance, op->component_count);
    for (int e = 0; e < op->domain->mesh.element_count; e++) {
        const int c = op->component[e];
        const double sum = total[0][c].sum[SUM_LOAD],
                     magnitude = total[0][c].sum[SUM_LOAD_MAGNITUDE];
        double uncertainty = levels == 1 ? ONE_LEVEL_SLACK * magnitude : 0;
        for (int l = 1; l < levels; l++)
            uncertainty = fmax(uncertainty,
                               QUADRATURE_SLACK / (l * l) *
                                   fabs(total[l][c].sum[SUM_LOAD] - total[l - 1][c].sum[SUM_LOAD]));
        const point at = op->fields[e].map.shape.corner[0];
        const connected_part *part = &op->part[c];
        load->balance[c] = part->is_singular && part->hold > 0 ? sum : 0;
        if (!part->is_singular || part->hold != 0)
            continue;
        uncertainty += ROUND_OFF * magnitude;
        if (fabs(sum) * load->imbalance.magnitude >= fabs(load->imbalance.sum) * magnitude)
            load->imbalance = (load_imbalance){c, sum, magnitude, uncertainty};
        if (fabs(sum) > uncertainty + load->tolerated_imbalance * magnitude)
            return FAIL(BAD_INPUT,
                        "--source and --neumann are incompatible: with no Dirichlet, Robin or "
                        "reaction term on the part around %s, their integrals and any "
                        "--power and --floating totals must add up to 0, but the imbalance "
                        "is %.6g (%.3g %% of the load)",
                        format_place(at).text, sum, 100 * fabs(sum) / magnitude);
    }
    return OK;
}

/* Coarse loads are restricted, since sampling an oscillating f coarsely is noise. But a jump in the
 * data is integrated to first order only, and each level of a curved mesh has its own volume. The
 * estimates must see both on the last levels. A varying alpha must meet the load at the same
 * points. */
static bool needs_own_loads(const discrete_load *load)
{
    const discrete_operator *op = load->op;
    bool jumps = false;
    for (int e = 0; e < op->domain->mesh.element_count; e++) {
        const element_load *own = &load->element[e];
        jumps |= own->source->jumps;
        for (int v = 0; v < 4; v++) {
            const facet_term *term = op->fields[e].facet[v];
            jumps |= own->facet[v] && (own->facet[v]->jumps ||
                                       (term && term->alpha && !field_is_constant(term->alpha)));
        }
    }
    return as_on_root(op, jumps) || op->domain->whole.is_mapped;
}

/* Levels that all have the finest one's load share its error of quadrature. A tolerance cannot
 * leave that out, so the levels that it compares then have their own. */
static bool must_show_quadrature(const discrete_load *load)
{
    bool varies = false;
    for (int e = 0; e < load->op->domain->mesh.element_count && load->is_judged; e++) {
        const element_load *own = &load->element[e];
        varies |= !field_is_constant(own->source);
        for (int v = 0; v < 4; v++)
            varies |= own->facet[v] && !field_is_constant(own->facet[v]);
    }
    return as_on_root(load->op, varies);
}

bool blends_varying_load(const discrete_load *load)
{
    bool varies = false;
    for (int e = 0; e < load->op->domain->mesh.element_count; e++)
        varies |= !field_is_constant(load->element[e].source);
    return as_on_root(load->op, varies) && load->op->extrapolating && !needs_own_loads(load);
}

/* Extrapolation would multiply the quadrature's error of fourth order by four if each level had its
 * own load, and no difference would show it if all had the finest's. So the level below gets a
 * fifth of its own, which cancels that error. Those under it get what makes each pair extrapolate
 * as if it were the last. */
static status blend_load(const load_assembly *assembly, int level, load_plan plan)
{
    const discrete_load *load = assembly->load;
    const grid_vector *carried = assembly->samples;
    hybrid_grid *grid = load->op->grid;
    SCOPED_VECTOR(own);
    TRY(vector_create(grid, level, level, &own));
    if (level + 1 < load->finest)
        submit_restrict(grid, level + 1, carried, load->b);
    TRY(run_load(assembly, level, own, plan));
    submit_combine(grid, level, level + 1 == load->finest ? 1 - OWN_SHARE : 1, load->b, OWN_SHARE,
                   own);
    submit_combine(grid, level, 0, carried, 4, load->b);
    submit_combine(grid, level, 1, carried, -4 * (1 - OWN_SHARE), own);
    return OK;
}

/* A singular source is integrated to a low order too. An estimate's trend takes a fourth level,
 * where that and a curved mesh's volume are off the most, and a fifth if it extrapolates. */
static int sampled_levels(const discrete_load *load)
{
    const int wanted = load->op->extrapolating                                      ? MOST_SAMPLED
                       : load->op->domain->whole.is_mapped || load->singular_source ? 4
                       : needs_own_loads(load) || must_show_quadrature(load)        ? 3
                                                                                    : 1;
    return LESSER(load->finest + 1, wanted);
}

static status build_levels(const load_assembly *assembly)
{
    SCOPED_POOL(scratch);
    discrete_load *load = assembly->load;
    const discrete_operator *op = load->op;
    component_total *total[MOST_SAMPLED] = {0};
    const int finest = load->finest, levels = LESSER(finest + 1, 3), sampled = sampled_levels(load);
    const bool blending = op->extrapolating && !needs_own_loads(load);
    for (int l = 0; l < GREATER(levels, sampled) && op->has_null_space; l++) {
        TRY(run_load(assembly, finest - l, load->b, (load_plan){.wants_sums = true}));
        TRY(total_by_component(op, finest - l, &scratch, &total[l]));
    }
    if (total[0]) {
        TRY(comm_agree(op->ranks, check_balance(load, levels, total)));
        FROM_ROOT(op->ranks, load->imbalance);
    }
    for (int l = 0; l < sampled; l++) {
        load_plan plan = {0};
        if (total[l])
            TRY(spread_means(op, total[l], mean_load, &scratch, (double **)&plan.excess));
        TRY(l && blending ? blend_load(assembly, finest - l, plan)
                          : run_load(assembly, finest - l, load->b, plan));
        if (l < 2)
            TRY(grid_total(op->grid, finest - l, SUM_SOURCE, &load->source[l]));
    }
    const double own_share = sampled < 2 ? 0 : blending ? OWN_SHARE : 1;
    load->source[1] =
        load->source[0] + own_share * (load->source[1] - load->source[0]) + load->power;
    load->source[0] += load->power;
    for (int level = finest - sampled + blending; level > 0; level--)
        submit_restrict(op->grid, level, load->b, load->b);
    return OK;
}

/* No residual shows the rows of floating groups, which every coarse solve satisfies. But they may
 * have all of the load, and so count in the scale. */
static double floating_load(const discrete_load *load)
{
    const discrete_operator *op = load->op;
    const int whole = whole_part(op->domain->mesh.dim);
    double sum = 0;
    bool has_volume = false;
    for (int e = 0; e < op->domain->mesh.element_count; e++) {
        const int floats = op->operators[e].floats;
        has_volume |= floats >> whole & 1;
        for (int part = 1; part <= whole && load->element[e].power; part++)
            sum += floats >> part & 1 ? fabs(load->element[e].power[part]) : 0;
    }
    return fmax(sum, has_volume ? fabs(load->source[0]) : 0);
}

static status find_source_vector(const discrete_load *load, const grid_vector **source)
{
    for (int e = 0; e < load->op->domain->mesh.element_count; e++)
        TRY(note_vector(load->op, load->element[e].source, source));
    return OK;
}

status load_assemble(discrete_load *load)
{
    const discrete_operator *op = load->op;
    SCOPED_VECTOR(work);
    residual_size size;
    TRY(vector_create(op->grid, 0, load->finest, &load->b));
    TRY(vector_create(op->grid, 0, load->finest, &work));
    load_assembly assembly = {.load = load, .samples = work};
    TRY(comm_agree(op->ranks, find_source_vector(load, &assembly.source)));
    TRY(build_levels(&assembly));
    submit_zero(op->grid, load->finest, work);
    submit_boundary_values(op->grid, load->finest, work, load->dirichlet);
    TRY(grid_residual(op->grid, load->finest, work, load->b, NULL, &size));
    load->zero_residual = hypot(size.norm, floating_load(load));
    FROM_ROOT(op->ranks, load->zero_residual);
    return grid_wait(op->grid);
}

status set_means(const discrete_load *load, const grid_vector *u)
{
    const discrete_operator *op = load->op;
    for (int level = 0; level <= load->finest && op->has_null_space; level++) {
        SCOPED_POOL(scratch);
        component_total *total;
        double *mean;
        submit_reading(op->grid, level, DOES_NORM, summarise_solution, NULL, u);
        TRY(total_by_component(op, level, &scratch, &total));
        TRY(spread_means(op, total, mean_solution, &scratch, &mean));
        for (int e = 0; e < op->domain->mesh.element_count; e++) {
            const int c = op->component[e];
            mean[e] -= load->balance[c] != 0 ? load->balance[c] / op->part[c].hold : 0;
        }
        submit_elements(op->grid, (element_request){.level = level,
                                                    .op = DOES_VECTOR,
                                                    .function = subtract_constant,
                                                    .context = mean,
                                                    .access = ELEMENTS_CHANGE_U,
                                                    .u = u});
        TRY(grid_wait(op->grid));
    }
    return OK;
}
