#include "codelets/cpu/cycle/lines.h"

#include <float.h>

/* A pivot under this share of its diagonal is round-off. */
static const double LEAST_PIVOT = 100 * DBL_EPSILON;

static bool is_on_lines(const element_view *view)
{
    for (int part = 1; part < whole_part(view->shape->dim); part++)
        if (view->data.slot[part] != NO_SLOT)
            return true;
    return view->data.element->thin;
}

static void eliminate_rows(const element_view *view, double weight, double *residual)
{
    const int dim = view->shape->dim, n = view->shape->n;
    double *inverse_pivot = residual + view->shape->stride;
    const double coupling = factor_rows(view->basis, view->data.element, dim, n, inverse_pivot);
    for (int k = dim - 2; k <= last_plane(dim, n); k++) {
        for (int j = 1, count = n - k - 2; count > 0; j++, count--) {
            const int first = lattice_index(n, 0, j, k);
            eliminate_row(coupling, inverse_pivot, count, residual + first, weight,
                          view->data.u + first);
        }
    }
}

status condense_lines(const element_view *view, void *context)
{
    if (!is_on_lines(view))
        return OK;
    const bool has_rows = view->data.element->thin && view->shape->size > view->shape->skin_size;
    pass_plan plan = {.shape = view->shape,
                      .basis = view->basis,
                      .stages = has_rows ? STAGE_STORE : STAGE_SKIN,
                      .form = FORM_OPERATOR,
                      .scale = 1};
    pass_data data = view->data;
    data.out = has_rows
                   ? view->scratch + pass_scratch_size(view->shape, data.element->varies & CURVED)
                   : NULL;
    view->kernels->run_pass(&plan, &data, view->scratch);
    if (!has_rows)
        return OK;
    eliminate_rows(view, view->weight, data.out);
    plan = (pass_plan){.shape = view->shape, .stages = STAGE_SKIN};
    data = (pass_data){.element = data.element, .b = data.out, .skin = data.skin};
    view->kernels->run_pass(&plan, &data, view->scratch);
    return OK;
}

/* `increment` is the skin's, in lattice order, where a row's last node follows its first. */
static void fill_rows(const element_view *view, const double *increment, double *scratch)
{
    const lattice *shape = view->shape;
    double *inverse_pivot = scratch, *row = scratch + shape->n + 1;
    const double coupling =
        factor_rows(view->basis, view->data.element, shape->dim, shape->n, inverse_pivot);
    for (int s = 0; s < shape->skin_size; s++) {
        const lattice_node node = shape->skin_node[s];
        const int count = shape->n - node.j - node.k - 1;
        if (node.walls != 2 || count < 1)
            continue;
        fill_row(coupling, inverse_pivot, count, increment[s], increment[s + 1], row,
                 view->data.u + lattice_index(shape->n, 0, node.j, node.k));
    }
}

status expand_lines(const element_view *view, void *context)
{
    if (!is_on_lines(view))
        return OK;
    const lattice *shape = view->shape;
    double *increment = view->scratch;
    for (int part = 1; part < whole_part(shape->dim); part++) {
        const int *position = shape->to_lattice_order[view->data.element->orientation[part]] +
                              shape->part_offset[part];
        const int slot = view->data.slot[part];
        for (int i = 0; i < primitive_size(part_dim(part), shape->n); i++)
            increment[position[i]] =
                slot == NO_SLOT ? 0 : view->weight * view->data.shared[slot + i];
    }
    for (int s = 0; s < shape->skin_size; s++) {
        const lattice_node node = shape->skin_node[s];
        view->data.u[lattice_index(shape->n, node.i, node.j, node.k)] += increment[s];
    }
    if (view->data.element->thin)
        fill_rows(view, increment, increment + shape->skin_size);
    return OK;
}

void factor_lines(line_node *node, int count, double *work)
{
    for (int i = 0; i < count; i++)
        work[node[i].at] = node[i].diagonal;
    for (line_node *own = node + count; own-- > node;) {
        const double inverse = 1 / fmax(work[own->at], LEAST_PIVOT * own->diagonal);
        work[own->parent] -= own->coupling * (own->coupling * inverse);
        own->coupling *= inverse;
        own->diagonal = inverse;
    }
}
