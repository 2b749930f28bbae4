/* What a contact needs besides its stored weights: u from the other side, and safe diagonals. */
#include "codelets/cpu/operator/facet_terms.h"

static lattice_node shared_node(const element_view *view, int part, int i)
{
    const lattice *shape = view->shape;
    return shape->skin_node[shape->to_lattice_order[view->data.element->orientation[part]]
                                                   [shape->part_offset[part] + i]];
}

static double value_at(const element_view *view, lattice_node node)
{
    return view->data.u[lattice_index(view->shape->n, node.i, node.j, node.k)];
}

/* Of a part, if it lies on the contact opposite a corner. */
static int nodes_on_contact(const element_view *view, int v, int part)
{
    return view->data.element->jumps >> v & 1 && !(part >> v & 1)
               ? primitive_size(part_dim(part), view->shape->n)
               : 0;
}

status give_traces(const element_view *view, void *context)
{
    const lattice *shape = view->shape;
    for (int part = 1; part < whole_part(shape->dim); part++)
        for (int i = 0;
             view->data.slot[part] != NO_SLOT && i < primitive_size(part_dim(part), shape->n); i++)
            view->data.skin[shape->part_offset[part] + i] =
                value_at(view, shared_node(view, part, i));
    return OK;
}

status take_traces(const element_view *view, void *context)
{
    for (int v = 0; view->data.element->jumps >> v; v++) {
        for (int part = 1; part < whole_part(view->shape->dim); part++) {
            for (int i = 0, count = nodes_on_contact(view, v, part); i < count; i++) {
                const int across = view->fields->facet[v]->across[part];
                const lattice_node node = shared_node(view, part, i);
                stored_node(view->shape, &view->data, v, node)[FACET_AMBIENT] =
                    across ? view->data.shared[view->data.slot[part] + across * count + i]
                           : value_at(view, node);
            }
        }
    }
    return OK;
}

void add_jump_diagonals(const element_view *view)
{
    for (int v = 0; view->data.element->jumps >> v; v++)
        for (int part = 1; part < whole_part(view->shape->dim); part++)
            for (int i = 0;
                 i < nodes_on_contact(view, v, part) && view->fields->facet[v]->across[part] &&
                 !(view->data.element->fixed >> part & 1);
                 i++)
                view->data.skin[view->shape->part_offset[part] + i] +=
                    JUMP_DIAGONAL * stored_node(view->shape, &view->data, v,
                                                shared_node(view, part, i))[FACET_ROW_SUM];
}

double frozen_jump_weight(const stencil_basis *basis, const element_operator *element,
                          const element_fields *fields, int n, int part)
{
    const int dim = fields->map.shape.dim, walls = whole_part(dim) ^ part;
    double sum = 0;
    for (int v = 0; v <= dim; v++)
        if ((element->jumps & walls) >> v & 1 && fields->facet[v]->across[part])
            sum += fields->facet[v]->film_bound / pow(n, dim - 1) *
                   basis->term[TERM_FACET + v][walls][ROW_SUM];
    return sum;
}
