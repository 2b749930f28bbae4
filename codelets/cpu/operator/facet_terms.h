/* Makes and applies the stored terms of codelets/facets.h. */
#ifndef KLMG_FACET_TERMS_H
#define KLMG_FACET_TERMS_H

#include "codelets/cpu/element.h"
#include "codelets/facets.h"

static inline double *stored_node(const lattice *shape, const pass_data *data, int wall,
                                  lattice_node node)
{
    return data->facets + facet_offset(shape->dim, shape->n, data->element->stored, wall) +
           (ptrdiff_t)FACET_DOUBLES * wall_index(shape->n, wall, node.i, node.j, node.k);
}

/* Sets the film and the bounds, once the fields are there. */
status survey_facet(const kernel_set *kernels, const element_map *map, int wall, facet_term *term);

/* On level 0, by corners, with the row sums in the place of the diagonal. A film that the level's
 * few points miss is made up, since it may be all that holds the solution. */
status facet_matrix(const kernel_set *kernels, const element_map *map, int wall,
                    const facet_term *term, double weight[4][4]);

element_function build_facets;

/* Once a pass has done all else. `skin` is in lattice order. */
void add_facet_residuals(const pass_plan *plan, const pass_data *data, double *skin, double *sums);

/* The same for a residual whose nodes are these steps apart along i, j and k. Returns what they add
 * to SUM_MAGNITUDE. */
double add_facet_residuals_to(const pass_plan *plan, const pass_data *data, double *residual,
                              const ptrdiff_t step[3]);

/* Of the facets that are no contacts. */
void add_own_facet_weights(const lattice *shape, const pass_data *data, lattice_node node,
                           double weight[WEIGHTS]);

/* A bound on one of those, as operator_weight gives the rest. */
double frozen_facet_weight(const stencil_basis *basis, const element_operator *element,
                           const element_fields *fields, int n, int walls, int slot);

/* ---- jumps.c: contacts ---- */

/* In row sums. A jump's energy is up to twice that, and a sweep is stable up to 1.82. */
static const double JUMP_DIAGONAL = 1.5;

/* skin = u. Then, once the rings of twins are in `shared`: the ambient values. */
element_function give_traces, take_traces;

/* Adds what makes the skin's diagonals safe while the other side moves too. */
void add_jump_diagonals(const element_view *view);

/* A bound on the weight between a node of this part and its twins. */
double frozen_jump_weight(const stencil_basis *basis, const element_operator *element,
                          const element_fields *fields, int n, int part);

#endif
