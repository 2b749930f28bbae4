#include "codelets/cpu/flux.h"

#include <string.h>

static status sum_residuals(const element_view *view, element_flux *flux)
{
    const lattice *shape = view->shape;
    SCOPED_POOL(scratch);
    /* A pass leaves out the Dirichlet nodes, which are the ones that matter here. */
    element_operator released = *view->data.element;
    released.fixed = 0;
    pass_data data = view->data;
    data.element = &released;
    NEW(&scratch, data.skin, shape->skin_size + LATTICE_SLACK);
    const pass_plan plan = {.shape = shape,
                            .basis = view->basis,
                            .stages = STAGE_SKIN,
                            .form = FORM_OPERATOR,
                            .scale = 1};
    view->kernels->run_pass(&plan, &data, view->scratch);
    for (int part = 1; part < whole_part(shape->dim); part++)
        flux->residual[part] = -view->kernels->dot(primitive_size(part_dim(part), shape->n),
                                                   data.skin + shape->part_offset[part], NULL);
    return OK;
}

/* The share of a facet's cell-sized measure that a node's hat function takes. */
static double hat_share(const element_view *view, int opposite_corner, int walls)
{
    return view->basis->term[TERM_FACET + opposite_corner][walls][ROW_SUM];
}

/* kappa du/dn in the cell that lies inward from a node. */
static status flux_density(const element_view *view, lattice_node node, point normal,
                           double *density)
{
    const simplex *macro = &view->fields->shape;
    const int n = view->shape->n,
              weight[4] = {n - node.i - node.j - node.k, node.i, node.j, node.k};
    double barycentric[4] = {0}, kappa;
    for (int v = 0; v <= macro->dim; v++)
        barycentric[v] = (weight[v] + 0.01) / (n + 0.01 * (macro->dim + 1));
    point gradient;
    lattice_interpolate(macro, n, view->data.u, barycentric, &gradient);
    TRY(field_value(view->kernels, view->fields->kappa, simplex_point(macro, barycentric), &kappa));
    *density = kappa * point_dot(gradient, normal);
    return OK;
}

static status measure_facet(const element_view *view, int v, element_flux *flux)
{
    const lattice *shape = view->shape;
    const int part = facet_part(shape->dim, v);
    const simplex facet = simplex_part(&view->fields->shape, part);
    const point normal = simplex_outward_normal(&view->fields->shape, v);
    const double cells = pow(shape->n, facet.dim), cell_measure = simplex_measure(&facet) / cells,
                 robin = view->data.element->robin[v] / cells;
    const scalar_field *field = view->fields->facet_load[v];
    if (field && !field_is_zero(field))
        TRY(add_facet_load(view, v, field, NULL, &flux->natural[v]));
    if (field ? robin == 0 : !(view->data.element->fixed >> part & 1))
        return OK;
    for (const lattice_node *node = shape->skin_node; node < shape->skin_node + shape->skin_size;
         node++) {
        double density;
        if (!(node->walls >> v & 1))
            continue;
        if (field) {
            flux->natural[v] -= robin * hat_share(view, v, node->walls) *
                                view->data.u[lattice_index(shape->n, node->i, node->j, node->k)];
        } else if (node->walls != 1 << v) {
            TRY(flux_density(view, *node, normal, &density));
            flux->rim[v][whole_part(shape->dim) ^ node->walls] +=
                density * cell_measure * hat_share(view, v, node->walls);
        }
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
    if (view->data.element->fixed)
        TRY(sum_residuals(view, flux));
    for (int v = 0; v <= view->shape->dim; v++)
        TRY(measure_facet(view, v, flux));
    return OK;
}

status sum_load(const element_view *view, void *context)
{
    view->data.sums[SUM_LOAD] = view->kernels->dot(view->shape->size, view->data.b, NULL);
    return OK;
}
