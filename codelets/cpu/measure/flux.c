#include "codelets/cpu/measure/flux.h"

#include "codelets/cpu/operator/facet_terms.h"

#include <float.h>

/* A u - b, on the skin in shared order. */
static void skin_residuals(const element_view *view, double *skin)
{
    /* A pass leaves out the Dirichlet nodes, which are the ones that matter here. */
    element_operator released = *view->data.element;
    released.fixed = 0;
    pass_data data = view->data;
    data.element = &released;
    data.skin = skin;
    const pass_plan plan = {.shape = view->shape,
                            .basis = view->basis,
                            .stages = STAGE_SKIN,
                            .form = FORM_OPERATOR,
                            .scale = 1};
    view->kernels->run_pass(&plan, &data, view->scratch);
    view->kernels->combine(view->shape->skin_size, -1, skin, 0, skin, skin);
}

static status sum_residuals(const element_view *view, int parts, element_flux *flux)
{
    const lattice *shape = view->shape;
    const element_operator *element = view->data.element;
    const double diagonal =
        operator_weight(view->basis, element, shape->dim, shape->n, 0, DIAGONAL);
    SCOPED_POOL(scratch);
    double *skin;
    NEW(&scratch, skin, shape->skin_size + LATTICE_SLACK);
    skin_residuals(view, skin);
    for (int part = 1; part < whole_part(shape->dim); part++) {
        const int first = shape->part_offset[part],
                  count = parts >> part & 1 ? primitive_size(part_dim(part), shape->n) : 0;
        flux->residual[part] = view->kernels->dot(count, skin + first, NULL);
        for (int i = first; i < first + count; i++) {
            const lattice_node node =
                shape->skin_node[shape->to_lattice_order[element->orientation[part]][i]];
            const int weight[4] = {shape->n - node.i - node.j - node.k, node.i, node.j, node.k};
            for (int v = 0; v < 4; v++)
                flux->moment[v] += skin[i] * weight[v] / shape->n;
            flux->noise += DBL_EPSILON * diagonal *
                           fabs(view->data.u[lattice_index(shape->n, node.i, node.j, node.k)]);
        }
    }
    return OK;
}

/* The share of a facet's cell-sized measure that a node's hat function takes. */
static double hat_share(const element_view *view, int opposite_corner, int walls)
{
    return view->basis->term[TERM_FACET + opposite_corner][walls][ROW_SUM];
}

/* kappa du/dn in the cell that lies inward from a node, times the measure of a facet's cell. */
static status cell_flux(const element_view *view, lattice_node node, int opposite_corner,
                        double *flux)
{
    const element_map *map = &view->fields->map;
    const int dim = view->shape->dim, n = view->shape->n,
              weight[4] = {n - node.i - node.j - node.k, node.i, node.j, node.k};
    double barycentric[4] = {0}, kappa;
    for (int v = 0; v <= dim; v++)
        barycentric[v] = (weight[v] + 0.01) / (n + 0.01 * (dim + 1));
    const simplex macro = map->bend ? map_tangent(map, barycentric) : map->shape,
                  facet = simplex_part(&macro, facet_part(dim, opposite_corner));
    point gradient;
    lattice_interpolate(&macro, n, view->data.u, barycentric, &gradient);
    if (view->fields->kappa->vector)
        kappa = view->data.kappa[lattice_index(n, node.i, node.j, node.k)];
    else
        TRY(field_value(view->kernels, view->fields->kappa, map_point(map, barycentric), &kappa));
    *flux = kappa * map_radial_weight(map, map_point(map, barycentric)) *
            point_dot(tensor_times(map->tensor, gradient),
                      simplex_outward_normal(&macro, opposite_corner)) *
            (simplex_measure(&facet) / pow(n, facet.dim));
    return OK;
}

/* Node by node, since under a large alpha it is a small difference of two large sums. */
static status measure_natural_flux(const element_view *view, int v, const scalar_field *data,
                                   element_flux *flux)
{
    SCOPED_POOL(scratch);
    const lattice *shape = view->shape;
    const double robin = view->data.element->robin[v] / pow(shape->n, shape->dim - 1);
    double *load;
    if (robin_film(view->data.element, view->fields, v) == 0)
        return field_is_zero(data) ? OK : add_facet_load(view, v, data, NULL, &flux->natural[v]);
    NEW(&scratch, load, shape->size);
    TRY(add_facet_load(view, v, data, load, NULL));
    for (const lattice_node *node = shape->skin_node; node < shape->skin_node + shape->skin_size;
         node++) {
        const int at = lattice_index(shape->n, node->i, node->j, node->k);
        if (!(node->walls >> v & 1))
            continue;
        flux->natural[v] +=
            load[at] - (view->fields->facet[v]
                            ? stored_node(shape, &view->data, v, *node)[FACET_ROW_SUM]
                            : robin * hat_share(view, v, node->walls)) *
                           view->data.u[at];
        flux->round_off[v] += 4 * DBL_EPSILON * fabs(load[at]);
        flux->noise += DBL_EPSILON * fabs(load[at]);
    }
    return OK;
}

static status measure_rim(const element_view *view, int v, element_flux *flux)
{
    const lattice *shape = view->shape;
    for (const lattice_node *node = shape->skin_node; node < shape->skin_node + shape->skin_size;
         node++) {
        double through_cell;
        if (!(node->walls >> v & 1) || node->walls == 1 << v)
            continue;
        TRY(cell_flux(view, *node, v, &through_cell));
        flux->rim[v][whole_part(shape->dim) ^ node->walls] +=
            through_cell * hat_share(view, v, node->walls);
    }
    return OK;
}

status measure_flux(const element_view *view, void *context)
{
    const flux_plan *plan = context;
    if (plan->place[view->index] < 0)
        return OK;
    element_flux *flux = &plan->flux[plan->place[view->index]];
    CLEAR(flux, 1);
    if (dirichlet_parts(view->data.element))
        TRY(sum_residuals(view, dirichlet_parts(view->data.element), flux));
    for (int v = 0; v <= view->shape->dim; v++) {
        if (plan->load[view->index].facet[v])
            TRY(measure_natural_flux(view, v, plan->load[view->index].facet[v], flux));
        else if (plan->rims[view->index] >> v & 1)
            TRY(measure_rim(view, v, flux));
    }
    return OK;
}

static void take_out_contact(const element_view *view, int v, element_flux *flux)
{
    const lattice *shape = view->shape;
    const double *facet =
        view->data.facets + facet_offset(shape->dim, shape->n, view->data.element->stored, v);
    for (const lattice_node *node = shape->skin_node; node < shape->skin_node + shape->skin_size;
         node++)
        if (node->walls >> v & 1)
            flux->residual[whole_part(shape->dim) ^ node->walls] -=
                facet_product(shape->dim, shape->n, v, facet, view->data.u, NULL, node->i, node->j,
                              node->k)
                    .value;
}

status measure_inner_flux(const element_view *view, void *context)
{
    const flux_plan *plan = context;
    if (plan->place[view->index] < 0)
        return OK;
    element_flux *flux = &plan->flux[plan->place[view->index]];
    CLEAR(flux, 1);
    TRY(sum_residuals(view, ~0, flux));
    for (int v = 0; v <= view->shape->dim; v++) {
        if ((plan->rims[view->index] & view->data.element->jumps) >> v & 1)
            take_out_contact(view, v, flux);
        if (plan->rims[view->index] >> v & 1)
            TRY(measure_rim(view, v, flux));
    }
    return OK;
}

/* On level 0. */
static double through_film(const element_view *view, int v)
{
    const lattice *shape = view->shape;
    const double film = robin_film(view->data.element, view->fields, v);
    double sum = 0;
    for (int c = 0; c <= shape->dim && film != 0; c++) {
        const lattice_node corner = {
            .i = (short)(c == 1), .j = (short)(c == 2), .k = (short)(c == 3)};
        if (c != v)
            sum -= view->data.u[c] * (view->fields->facet[v] ? stored_node(shape, &view->data, v,
                                                                           corner)[FACET_ROW_SUM]
                                                             : film / shape->dim);
    }
    return sum;
}

status correct_flux(const element_view *view, void *context)
{
    const flux_plan *plan = context;
    if (plan->place[view->index] < 0)
        return OK;
    element_flux *flux = &plan->flux[plan->place[view->index]];
    const element_operator *element = view->data.element;
    const int dim = view->shape->dim;

    double skin[4 + LATTICE_SLACK] = {0};
    skin_residuals(view, skin);
    for (int v = 0; v <= dim; v++) {
        const double at_corner = dirichlet_parts(element) >> (1 << v) & 1
                                     ? skin[view->shape->part_offset[1 << v]] - flux->moment[v]
                                     : 0;
        const double through_facet = through_film(view, v);
        flux->residual[1 << v] += plan->corrects ? at_corner : 0;
        flux->natural[v] += plan->corrects ? through_facet : 0;
        flux->missed += at_corner + through_facet;
    }
    flux->noise = plan->corrects ? flux->noise : 0;
    return OK;
}