#include "src/estimate/misplaced_jumps.h"

#include "codelets/cpu/data/jumps.h"
#include "codelets/cpu/data/kinks.h"
#include "codelets/cpu/measure/measure.h"

#include <float.h>

/* The share of its range by which u changes, for each share of false energy. */
static const double OF_RANGE = 0.5;

/* An element that conducts wrongly by some share changes the energy by that share of its own. */
enum { SUM_FALSE_LOAD, SUM_ENERGY, SUM_FALSE_ENERGY };

static bool jumps(const scalar_field *field)
{
    return field && field->jumps && field->code.length;
}

static bool kinks(const scalar_field *field)
{
    return field && field->kinks && field->code.length;
}

static const scalar_field *fixed_value(const discrete_load *load, int e, int v)
{
    const partitioned_mesh *domain = load->op->domain;
    return load->dirichlet[domain->topology.primitive[e][facet_part(domain->mesh.dim, v)]];
}

static const scalar_field *varying_film(const discrete_load *load, int e, int v)
{
    return load->op->fields[e].facet[v] ? load->op->fields[e].facet[v]->alpha : NULL;
}

/* The load of a film is mostly balanced by the film itself. */
static const scalar_field *given_flux(const discrete_load *load, int e, int v)
{
    const facet_term *term = load->op->fields[e].facet[v];
    return (term && term->alpha) || load->op->operators[e].robin[v] != 0
               ? NULL
               : load->element[e].facet[v];
}

static double relative_gap(const double pair[2])
{
    return fabs(pair[0] - pair[1]) / (fmax(pair[0], pair[1]) + DBL_MIN);
}

static status weigh_loads(const element_view *view, const discrete_load *load, double *sum)
{
    SCOPED_POOL(scratch);
    const element_fields *fields = view->fields;
    const int dim = view->shape->dim;
    const bool absorbs = load->op->operators[view->index].varies & REACTION_VARIES;
    const scalar_field *const field[2] = {load->element[view->index].source,
                                          absorbs ? fields->reaction : NULL};
    double miss, *at_nodes;
    compared_means means;
    for (int i = 0; i < 2; i++) {
        if (!jumps(field[i]))
            continue;
        const lattice_survey u = view->kernels->survey(view->shape->size, view->data.u);
        TRY(compare_means(view->kernels, field[i], &fields->map, view->shape, &scratch, &at_nodes,
                          &means));
        *sum += fabs(means.of_field[0] - means.of_field[1]) * fields->volume *
                (i ? fabs(u.sum) / view->shape->size : 1);
    }
    for (int v = 0; v <= dim; v++) {
        if (!jumps(given_flux(load, view->index, v)))
            continue;
        TRY(miss_on_facet(view->kernels, given_flux(load, view->index, v), &fields->map,
                          facet_part(dim, v), view->shape->n, &miss));
        *sum += miss;
    }
    return OK;
}

/* Adds `factor` times the miss of the field's integral. */
static status add_miss(const element_view *view, const scalar_field *field, int part, double factor,
                       double *sum)
{
    sampled_mean found;
    if (!kinks(field))
        return OK;
    TRY(weigh_kinks(view->kernels, field, &view->fields->map, part, view->shape->n, &found));
    *sum += factor * found.miss * straight_measure(&view->fields->map, part);
    return OK;
}

/* A false boundary value drives a flux across about its element. */
static status weigh_tables(const element_view *view, const discrete_load *load, double *sum)
{
    const int dim = view->shape->dim, e = view->index;
    const element_operator *element = &load->op->operators[e];
    const double u =
        fabs(view->kernels->survey(view->shape->size, view->data.u).sum) / view->shape->size;
    TRY(add_miss(view, load->element[e].source, whole_part(dim), 1, sum));
    TRY(add_miss(view, view->fields->reaction, whole_part(dim), u, sum));
    for (int v = 0; v <= dim; v++) {
        TRY(add_miss(view, load->element[e].facet[v], facet_part(dim, v), 1, sum));
        TRY(add_miss(view, varying_film(load, e, v), facet_part(dim, v), u, sum));
        TRY(add_miss(view, fixed_value(load, e, v), facet_part(dim, v),
                     element->kappa / simplex_longest_edge(&view->fields->map.shape), sum));
    }
    return OK;
}

static bool has_tables(const discrete_load *load, int e)
{
    bool any = kinks(load->element[e].source) || kinks(load->op->fields[e].reaction);
    for (int v = 0; v <= load->op->domain->mesh.dim; v++)
        any |= kinks(load->element[e].facet[v]) || kinks(varying_film(load, e, v)) ||
               kinks(fixed_value(load, e, v));
    return any;
}

/* A flow along a jump feels the mean of kappa, and one across it that of its inverse. */
static status weigh_element(const element_view *view, void *context)
{
    SCOPED_POOL(scratch);
    const discrete_load *load = context;
    const element_fields *fields = view->fields;
    const element_operator *element = &load->op->operators[view->index];
    double *sums = view->data.sums, *kappa = NULL;
    compared_means means = {0};
    TRY(weigh_loads(view, load, &sums[SUM_FALSE_LOAD]));
    if (has_tables(load, view->index))
        TRY(weigh_tables(view, load, &sums[SUM_FALSE_LOAD]));
    if (!load->op->inner_jumps && !load->op->inner_kinks)
        return OK;
    if (element->varies & KAPPA_VARIES && jumps(fields->kappa))
        TRY(compare_means(view->kernels, fields->kappa, &fields->map, view->shape, &scratch, &kappa,
                          &means));
    sums[SUM_ENERGY] = (kappa ? 1 : element->kappa) *
                       conducted_energy(&fields->map, view->shape->n, view->data.u, kappa);
    sums[SUM_FALSE_ENERGY] =
        sums[SUM_ENERGY] * fmax(relative_gap(means.of_field), relative_gap(means.of_inverse));
    if (!kinks(fields->kappa))
        return OK;
    sampled_mean found;
    TRY(weigh_kinks(view->kernels, fields->kappa, &fields->map, whole_part(view->shape->dim),
                    view->shape->n, &found));
    sums[SUM_FALSE_ENERGY] += sums[SUM_ENERGY] * found.miss / (fabs(found.mean) + DBL_MIN);
    return OK;
}

static bool may_have_jumps(const discrete_load *load)
{
    bool any = load->op->inner_jumps || load->op->inner_kinks;
    for (int e = 0; e < load->op->domain->mesh.element_count && !any; e++) {
        any = jumps(load->element[e].source) || has_tables(load, e);
        for (int v = 0; v < 4; v++)
            any |= jumps(given_flux(load, e, v));
    }
    return as_on_root(load->op, any);
}

static status measure_range(const discrete_solution *solution, double *range)
{
    const discrete_operator *op = solution->op;
    double extreme[2] = {-INFINITY, -INFINITY};
    element_sums sums;
    submit_reading(op->grid, solution->finest, DOES_NORM, summarise_solution, NULL, solution->u);
    TRY(grid_sums(op->grid, solution->finest, &sums));
    for (int i = 0; i < op->own_count; i++) {
        extreme[0] = fmax(extreme[0], -sums[i][SUM_LEAST]);
        extreme[1] = fmax(extreme[1], sums[i][SUM_GREATEST]);
    }
    comm_allreduce(op->ranks, COMM_MAX, extreme, 2);
    *range = extreme[0] + extreme[1];
    return OK;
}

static status add_false_energy(const discrete_solution *solution, int norm, hidden_data *found)
{
    SCOPED_POOL(scratch);
    const discrete_operator *op = solution->op;
    double *of_element, energy, false_energy, range;
    NEW_ON_ALL(op->ranks, &scratch, of_element, op->domain->mesh.element_count);
    TRY(share_sum(op, solution->finest, SUM_FALSE_ENERGY, of_element));
    TRY(grid_total(op->grid, solution->finest, SUM_ENERGY, &energy));
    TRY(grid_total(op->grid, solution->finest, SUM_FALSE_ENERGY, &false_energy));
    if (!(false_energy > 0))
        return OK;
    TRY(measure_range(solution, &range));
    found->false_share = false_energy / energy;
    const double value = OF_RANGE * range * found->false_share,
                 square = norm == NORM_ENERGY ? false_energy : value * value * total_volume(op) / 4;
    found->false_value += value;
    for (int e = 0; e < op->domain->mesh.element_count; e++)
        found->false_square[e] += square * (of_element[e] / false_energy);
    return OK;
}

status weigh_jumps(const discrete_solution *solution, int norm, hidden_data *found)
{
    const discrete_operator *op = solution->op;
    const double before = found->false_value;
    if (!may_have_jumps(solution->load))
        return OK;
    submit_reading(op->grid, solution->finest, DOES_NORM, weigh_element, (void *)solution->load,
                   solution->u);
    TRY(add_false_sources(solution->load, SUM_FALSE_LOAD, norm, found));
    if (op->inner_jumps || op->inner_kinks)
        TRY(add_false_energy(solution, norm, found));
    found->has_jumps = found->false_value > before;
    return OK;
}
