/* Work on one macro element that involves the equation's data, and so runs on a CPU. */
#ifndef KLMG_ELEMENT_H
#define KLMG_ELEMENT_H

#include "codelets/cpu/field.h"
#include "mesh/quadrature.h"

typedef struct {
    element_map map;
    double volume;
    const scalar_field *source, *kappa, *reaction;
    const scalar_field *facet_load[4]; /* Neumann or Robin data opposite each corner, or NULL */
} element_fields;

/* What a task hands to an element function. Which of the vectors exist is the submitter's choice.
 */
typedef struct {
    const kernel_set *kernels;
    const lattice *shape;
    const stencil_basis *basis;
    int index; /* in the whole mesh */
    const element_fields *fields;
    pass_data data;
    double scale;
    double *scratch;
} element_view;

typedef status element_function(const element_view *view, void *context);

#endif
