/* Work on one macro element that involves the equation's data, and so runs on a CPU. */
#ifndef KLMG_ELEMENT_H
#define KLMG_ELEMENT_H

#include "codelets/cpu/field.h"
#include "codelets/cpu/quadrature.h"

typedef struct {
    simplex shape;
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
    double *scratch;
} element_view;

typedef status element_function(const element_view *view, void *context);

typedef struct {
    bool wants_sums;      /* SUM_LOAD and SUM_LOAD_MAGNITUDE */
    const double *excess; /* by element: a constant to take from the source; or NULL */
} load_plan;

enum { SUM_LOAD, SUM_LOAD_MAGNITUDE };

/* out = the load, and coarse_b, if given, its restriction. Overwrites u. Takes a load_plan. */
element_function build_load;
/* Takes a number per element of the mesh from u. */
element_function subtract_constant;
/* The skin_diagonals kernel. */
element_function measure_skin_diagonals;
/* out = the coefficient's nodal values, which are checked; only in elements where it varies. */
element_function sample_kappa, sample_reaction;

/* Whether a coefficient has one value on the lattice, up to the last bit. */
status is_constant_inside(const kernel_set *kernels, const scalar_field *field,
                          const simplex *macro, int n, double value, bool *constant);
/* Fails, with the place, unless the value is positive; or, with `zero_allowed`, zero. */
status check_coefficient(const scalar_field *field, bool zero_allowed, double value, point at);

/* Adds the integrals of g against the hat functions over one facet to `load` or, if that is NULL,
 * all to `total`. */
status add_facet_load(const element_view *view, int opposite_corner, const scalar_field *field,
                      double *load, double *total);

/* The true error's square, in sums[0]. */
typedef struct {
    const scalar_field *exact;
    const scalar_field *gradient; /* three components, for the energy norm; NULL for L2 */
    int rule_size;                /* 0: integrate the exact solution's quadratic interpolant */
    quadrature_point *rule;
} error_plan;

enum { MAX_RULE_SIZE = MAX_GAUSS_ORDER * MAX_GAUSS_ORDER * MAX_GAUSS_ORDER };

/* Fills the rule, which has room for MAX_RULE_SIZE points, for a mesh of so many cells. */
void plan_true_error(error_plan *plan, int dim, double cells);
element_function integrate_true_error;

#endif
