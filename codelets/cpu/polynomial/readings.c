#include "codelets/cpu/polynomial/readings.h"

#include "codelets/cpu/measure/measure.h"
#include "codelets/cpu/polynomial/integrals.h"

#include <float.h>
#include <math.h>

/* From the differences, so that a constant keeps its bits. Each element rounds a shared node in its
 * own way, which only a quartic's would show. */
status spread_polynomial(const element_view *view, void *context)
{
    const polynomial_solution *solution = context;
    const lagrange_element *reference = solution->system->reference;
    const int *node = cell_nodes(solution->system, view->index);
    const double *u = solution->values + SOLVED_U;
    const double first = reference->degree == QUARTIC ? 0 : u[node[0]];
    double value[MOST_NODES], spread[NODE_ROOM];
    for (int i = 0; i < reference->node_count; i++)
        value[i] = u[node[i]] - first;
    view->kernels->combine_rows(reference->node_count, view->shape->size, NODE_ROOM,
                                reference->as_quartic[0], value, spread);
    for (int i = 0; i < view->shape->size; i++)
        view->data.out[i] = first + spread[i];
    return OK;
}

status summarise_polynomial(const element_view *view, void *context)
{
    const polynomial_solution *solution = context;
    const double *mean = solution->values + SOLVED_U + 2 * (ptrdiff_t)solution->system->node_count;
    const lattice_survey found = view->kernels->survey(view->shape->size, view->data.u);
    view->data.sums[SUM_HASH] = (double)(found.hash >> 12);
    view->data.sums[SUM_LEAST] = found.least;
    view->data.sums[SUM_GREATEST] = found.greatest;
    view->data.sums[SUM_INTEGRAL] = mean[view->index] * view->fields->volume;
    return OK;
}

static status survey_part(const element_view *view, part_survey *survey)
{
    part_quadrature own;
    double moment[NODE_ROOM], measure = 0, integral = 0;
    begin_quadrature(&own, view->kernels, lagrange_of(view->shape->dim, QUARTIC),
                     &view->fields->map, survey->part, false);
    TRY(integrate_moments(&own, NULL, moment));
    const double first = survey->least = survey->greatest = view->data.u[own.node[0]];
    for (int i = 0; i < own.rule->node_count; i++) {
        const double u = view->data.u[own.node[i]];
        survey->least = LESSER(survey->least, u);
        survey->greatest = GREATER(survey->greatest, u);
        measure += moment[i];
        integral += moment[i] * (u - first);
    }
    survey->mean = first + integral / measure;
    return OK;
}

status survey_polynomial_parts(const element_view *view, void *context)
{
    const part_plan *plan = context;
    for (int p = plan->place[view->index];
         p >= 0 && p < plan->count && plan->part[p].element == view->index; p++)
        TRY(survey_part(view, &plan->part[p]));
    return OK;
}

/* By the rules that the equations were built with. */
static status measure_natural(const element_view *view, const polynomial_solution *solution, int v,
                              const scalar_field *data, element_flux *flux)
{
    const polynomial_system *system = solution->system;
    scalar_field constant;
    const scalar_field *film = film_of(view->data.element, view->fields, v, &constant);
    const scalar_field *const term[2] = {field_is_zero(data) ? NULL : data, film};
    for (int t = 0; t < 2; t++) {
        part_quadrature own;
        double moment[NODE_ROOM];
        if (!term[t])
            continue;
        begin_quadrature(&own, view->kernels, system->reference, &view->fields->map,
                         facet_part(view->shape->dim, v), field_varies(term[t]));
        TRY(integrate_moments(&own, term[t], moment));
        for (int i = 0; i < own.rule->node_count; i++) {
            const double u =
                solution->values[SOLVED_U + cell_nodes(system, view->index)[own.node[i]]];
            flux->natural[v] += t ? -moment[i] * u : moment[i];
            flux->round_off[v] += t ? 0 : 4 * DBL_EPSILON * fabs(moment[i]);
        }
    }
    return OK;
}

/* The gradient's flux against the polynomials of the facet's own edges and vertices. */
static status measure_rim(const element_view *view, const lagrange_element *reference, int v,
                          element_flux *flux)
{
    const element_map *map = &view->fields->map;
    const int facet = facet_part(reference->dim, v);
    part_quadrature own;
    begin_quadrature(&own, view->kernels, reference, map, facet, false);
    for (int q = 0; q < own.rule->count; q++) {
        const barycentric_point place = quadrature_place(&own, q);
        const simplex tangent = map_tangent(map, place.at);
        double kappa = view->data.element->kappa;
        point gradient;
        tile_interpolate(map, QUARTIC, view->data.u, place.at, &gradient);
        if (view->data.element->varies & KAPPA_VARIES)
            TRY(field_value(view->kernels, view->fields->kappa, map_point(map, place.at), &kappa));
        const double through =
            own.samples.measure[q] * kappa *
            point_dot(tensor_times(map->tensor, gradient), simplex_outward_normal(&tangent, v));
        for (int i = 0; i < own.rule->node_count; i++)
            if (reference->part[own.node[i]] != facet)
                flux->rim[v][reference->part[own.node[i]]] += through * own.rule->value[q][i];
    }
    return OK;
}

status measure_polynomial_flux(const element_view *view, void *context)
{
    const polynomial_flux_plan *own = context;
    const polynomial_system *system = own->solution->system;
    const double *residual = own->solution->values + SOLVED_U + system->node_count;
    const element_operator *element = view->data.element;
    const element_load *load = &own->plan.load[view->index];
    if (own->plan.place[view->index] < 0)
        return OK;
    element_flux *flux = &own->plan.flux[own->plan.place[view->index]];
    CLEAR(flux, 1);
    for (int i = 0; i < system->reference->node_count; i++)
        if ((dirichlet_parts(element) & element->owned) >> system->reference->part[i] & 1)
            flux->residual[system->reference->part[i]] +=
                residual[cell_nodes(system, view->index)[i]];
    for (int v = 0; v <= view->shape->dim; v++) {
        if (load->facet[v])
            TRY(measure_natural(view, own->solution, v, load->facet[v], flux));
        else if (own->plan.rims[view->index] >> v & 1)
            TRY(measure_rim(view, system->reference, v, flux));
    }
    return OK;
}

status measure_polynomial_inner_flux(const element_view *view, void *context)
{
    const polynomial_flux_plan *own = context;
    const polynomial_system *system = own->solution->system;
    double residual[NODE_ROOM];
    if (own->plan.place[view->index] < 0)
        return OK;
    element_flux *flux = &own->plan.flux[own->plan.place[view->index]];
    CLEAR(flux, 1);
    TRY(element_residual(system, own->plan.load, view->index, own->solution->values + SOLVED_U,
                         residual, &flux->noise));
    for (int i = 0; i < system->reference->node_count; i++)
        flux->residual[system->reference->part[i]] += residual[i];
    for (int v = 0; v <= view->shape->dim; v++)
        if (own->plan.rims[view->index] >> v & 1)
            TRY(measure_rim(view, system->reference, v, flux));
    return OK;
}

/* The squares of its derivatives along the edges there, by the one-sided rule of five points. */
static double corner_steepness(int dim, const double *value, int corner)
{
    static const double RULE[QUARTIC + 1] = {-25, 48, -36, 16, -3};
    double squares = 0;
    for (int other = 0; other <= dim; other++) {
        double slope = 0;
        for (int step = 0; step <= QUARTIC && other != corner; step++) {
            int weight[4] = {0};
            weight[corner] = QUARTIC - step;
            weight[other] = step;
            slope += RULE[step] * value[lattice_index(QUARTIC, weight[1], weight[2], weight[3])];
        }
        squares += slope * slope;
    }
    return squares;
}

status measure_polynomial_change(const element_view *view, void *context)
{
    const int dim = view->shape->dim, size = view->shape->size;
    double value[NODE_ROOM] = {0}, product[NODE_ROOM], steepness[4] = {0}, all = DBL_MIN;
    for (int i = 0; i < size; i++)
        value[i] = view->data.u[i] - (view->data.b ? view->data.b[i] : 0);
    view->kernels->combine_rows(size, size, size, lagrange_of(dim, QUARTIC)->form[edge_count(dim)],
                                value, product);
    view->data.sums[0] = view->fields->volume * view->kernels->dot(size, value, product);
    for (int v = 0; v <= dim; v++)
        all += steepness[v] = corner_steepness(dim, value, v);
    for (int v = 1; v <= dim; v++)
        view->data.sums[v] = steepness[v] / all;
    return OK;
}
