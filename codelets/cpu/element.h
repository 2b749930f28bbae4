/* Work on one macro element that involves the equation's data, and so runs on a CPU. */
#ifndef KLMG_ELEMENT_H
#define KLMG_ELEMENT_H

#include "codelets/cpu/data/field.h"
#include "mesh/element/quadrature.h"

/* Terms on a facet that no stencil holds, so that their weights are stored. */
typedef struct {
    const scalar_field *alpha; /* times u, or times its jump if the operator says so; or NULL */
    const scalar_field *sheet; /* a conductance along the facet, or NULL */
    double film;               /* the integral of alpha */
    double film_bound;         /* the same if alpha and the radial weight had their greatest values
                                  everywhere */
    double sheet_bound[6];     /* likewise, minus the sheet's weight along each edge */
    int twin[PART_COUNT];   /* across a cut: the primitive that faces each of the facet's parts */
    int across[PART_COUNT]; /* its rank among the twins, less that of the element's own */
} facet_term;

typedef struct {
    element_map map;
    double volume;
    int number;    /* in the whole mesh */
    bool is_fixed; /* all of it has one given value */
    const scalar_field *kappa, *reaction;
    const facet_term *facet[4]; /* where the operator has stored ones */
} element_fields;

/* The integral of a Robin condition's alpha over the facet opposite a corner. */
static inline double robin_film(const element_operator *element, const element_fields *fields,
                                int v)
{
    return element->jumps >> v & 1 ? 0
           : fields->facet[v]      ? fields->facet[v]->film
                                   : element->robin[v];
}

/* What a task hands to an element function. Which of the vectors exist is the submitter's choice.
 */
typedef struct {
    const kernel_set *kernels;
    const lattice *shape;
    const stencil_basis *basis;
    int index; /* in the mesh that the rank holds */
    const element_fields *fields;
    pass_data data;
    double scale;
    double weight; /* of a step on lines */
    double *scratch;
} element_view;

typedef status element_function(const element_view *view, void *context);

#endif
