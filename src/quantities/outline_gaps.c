#include "src/quantities/outline_gaps.h"

#include "codelets/cpu/data/jumps.h"
#include "mesh/outline/outline.h"

enum { MOST_SAMPLES = 500, TO_A_FACET = 64 };
/* The gap is known about as well as the moves are. */
static const double GAP_SAFETY = 1.5;
/* A flux that a move changes by still less is one that the balance fixes. */
static const double MOST_LUCK = 10;
static const double ON_THE_OUTLINE = 0.8;

typedef struct {
    int count, *element;
    point *at;
    /* On rank 0. */
    facet_gap *gap; /* its width is the volume that the sample stands for */
} gap_samples;

/* On every so many of the facets that move and have a group. */
static status choose_samples(const macro_mesh *mesh, pool *memory, gap_samples *samples)
{
    SCOPED_POOL(scratch);
    facet_gap *gap;
    int count;
    TRY(list_gaps(mesh, &scratch, &gap, &count));
    samples->count = (int)LESSER((int64_t)TO_A_FACET * count, MOST_SAMPLES);
    NEW(memory, samples->gap, samples->count);
    for (int s = 0; s < samples->count; s++) {
        const facet_gap own = gap[(int64_t)s * count / samples->count];
        const element_map map = mesh_map(mesh, own.element);
        const simplex facet = simplex_part(&map.shape, own.part);
        const point on = scattered_point(&facet, s);
        samples->element[s] = own.element;
        samples->at[s] =
            map_moved(&map, point_step(on, 1e-3, point_minus(simplex_centre(&map.shape), on)));
        samples->gap[s] = own;
        samples->gap[s].width *= straight_measure(&map, own.part) * count / samples->count;
    }
    return OK;
}

/* An element that is nearly folded may hide a point. */
static void keep_located(gap_samples *samples)
{
    int kept = 0;
    for (int s = 0; s < samples->count; s++) {
        samples->element[kept] = samples->element[s];
        samples->at[kept] = samples->at[s];
        if (samples->gap)
            samples->gap[kept] = samples->gap[s];
        kept += samples->element[s] >= 0;
    }
    samples->count = kept;
}

static status add_samples(const elliptic_problem *problem, const gap_samples *samples,
                          const point_value *found, gap_integrals *by_group)
{
    const macro_mesh *mesh = &problem->mesh;
    for (int s = 0; s < samples->count; s++) {
        const facet_gap gap = samples->gap[s];
        const int *label = mesh->element[gap.element].label;
        const material *own = &problem->material[label[whole_part(mesh->dim)]];
        const scalar_field *const field[2] = {own->source, own->reaction};
        double value[2] = {field[0]->constant, field[1]->constant};
        for (int i = 0; i < 2; i++)
            if (field[i]->code.length)
                TRY(field_value(kernels_of(PATH_PORTABLE), field[i], samples->at[s], &value[i]));
        const double source = fabs(value[0] - value[1] * found[s].value);
        for (int rest = label[gap.part]; rest; rest = mesh->label[rest].rest) {
            gap_integrals *sum = &by_group[mesh->label[rest].group];
            sum->of_gradient += gap.width * point_length(found[s].gradient);
            sum->of_source += isfinite(source) ? gap.width * source : 0;
        }
    }
    return OK;
}

status integrate_gaps(const elliptic_problem *problem, const best_solution *best, pool *memory,
                      gap_integrals **by_group)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &problem->mesh;
    const partitioned_mesh *domain = best->solution->op->domain;
    const communicator *ranks = best->solution->op->ranks;
    gap_samples samples = {0};
    point_value *found;
    NEW_ON_ALL(ranks, memory, *by_group, mesh->group_count + 1);
    if (!mesh->curved_count || !mesh->move_count)
        return OK;
    NEW_ON_ALL(ranks, &scratch, samples.element, MOST_SAMPLES);
    NEW_ON_ALL(ranks, &scratch, samples.at, MOST_SAMPLES);
    NEW_ON_ALL(ranks, &scratch, found, MOST_SAMPLES);
    TRY(comm_agree(ranks, ranks->rank ? OK : choose_samples(mesh, &scratch, &samples)));
    FROM_ROOT(ranks, samples.count);
    comm_broadcast(ranks, samples.element, (size_t)samples.count * sizeof *samples.element);
    comm_broadcast(ranks, samples.at, (size_t)samples.count * sizeof *samples.at);
    if (domain->whole.element_count != mesh->element_count)
        TRY(domain_locate(domain, ranks, samples.count, samples.at, samples.element));
    keep_located(&samples);
    TRY(evaluate_in(best, samples.count, samples.at, samples.element, found));
    TRY(comm_agree(ranks, ranks->rank ? OK : add_samples(problem, &samples, found, *by_group)));
    comm_broadcast(ranks, *by_group, (size_t)mesh->group_count * sizeof **by_group);
    return OK;
}

/* A flux changes by about the share that u does, and by what the gap would add to the source. */
gap_bars bars_of_gap(gap_integrals gap, const group_result *group, const quantity *flux,
                     double range, double moved)
{
    if (!(gap.of_gradient > 0 && range > 0))
        return (gap_bars){0};
    const double mean = GAP_SAFETY * gap.of_gradient / group->size;
    return (gap_bars){mean, fmax(fmin(mean / range * flux->gross, MOST_LUCK * moved),
                                 flux->is_given ? 0 : gap.of_source)};
}

status widen_probes(const macro_mesh *mesh, int count, const point *at, const point_value *found,
                    double *bar)
{
    SCOPED_POOL(scratch);
    outline_nearby *nearby;
    if (!mesh->curved_count || count == 0)
        return OK;
    NEW(&scratch, nearby, count);
    TRY(survey_outline_at(mesh, count, at, nearby));
    for (int p = 0; p < count; p++)
        bar[p] =
            fmax(bar[p], nearby[p].nearness * nearby[p].width * point_length(found[p].gradient));
    return OK;
}

/* A gradient on the outline is off by about the angle between that and the true one. A gap of
 * degree p + 1 or p + 2 has a slope of up to about 8 p^2 times its width over its length (Markov).
 */
status widen_gradients(const macro_mesh *mesh, double share, largest_gradient *by_group)
{
    SCOPED_POOL(scratch);
    const int count = mesh->group_count + 1, order = mesh_order(mesh);
    point *at;
    outline_nearby *nearby;
    if (!mesh->move_count)
        return OK;
    NEW(&scratch, at, count);
    NEW(&scratch, nearby, count);
    for (int g = 0; g < count; g++)
        at[g] = by_group[g].at;
    TRY(survey_outline_at(mesh, count, at, nearby));
    for (int g = 0; g < count; g++) {
        largest_gradient *own = &by_group[g];
        own->geometry = own->value * (8 * order * order * nearby[g].tilt + share);
        own->error += own->geometry;
        /* The corners of a polygon that stands for a curve are not the part's. */
        if (own->singular && order == 1 && nearby[g].nearness > ON_THE_OUTLINE)
            *own = (largest_gradient){own->value, NAN, own->at, false, NAN};
    }
    return OK;
}
