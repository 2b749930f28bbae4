/* The right-hand side on one macro element. */
#ifndef KLMG_LOAD_H
#define KLMG_LOAD_H

#include "codelets/cpu/element.h"

/* The data of one element that leave the operator alone. */
typedef struct {
    const scalar_field *source;
    const scalar_field *facet[4]; /* Neumann or Robin data opposite each corner, or NULL */
    const double *power;          /* by part, a load to spread evenly over it; or NULL */
} element_load;

typedef struct {
    const element_load *element; /* of the mesh that the rank holds */
    bool wants_sums;             /* the first three below */
    const double *excess;        /* by element: a constant to take from the source; or NULL */
} load_plan;

enum { SUM_LOAD, SUM_LOAD_MAGNITUDE, SUM_VOLUME, SUM_SOURCE };

/* out = the load, and coarse_b, if given, its restriction. Overwrites u. A source that is a
 * vector comes as b. Takes a load_plan. */
element_function build_load;
/* Takes a number per element of the mesh from u. */
element_function subtract_constant;

/* Adds the integrals of g against the hat functions over one facet to `load`, and all of them to
 * `total`. Either may be NULL. */
status add_facet_load(const element_view *view, int opposite_corner, const scalar_field *field,
                      double *load, double *total);

#endif
