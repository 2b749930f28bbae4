/* The true error's square on one macro element, in sums[0]. */
#ifndef KLMG_TRUE_ERROR_H
#define KLMG_TRUE_ERROR_H

#include "codelets/cpu/element.h"

typedef struct {
    const scalar_field *exact;
    const scalar_field *const *slope; /* by element: the energy_components of its gradient */
    bool in_energy;                   /* else in L2 */
    int rule_size;                    /* 0: integrate the exact solution's quadratic interpolant */
    quadrature_point *rule;
    int shares;    /* a tile away from the element's edges takes one of so many parts of the rule */
    double *basis; /* of a tile: its values, then its derivatives; by node, then by point */
} error_plan;

enum { MAX_RULE_SIZE = MAX_GAUSS_ORDER * MAX_GAUSS_ORDER * MAX_GAUSS_ORDER };

/* Fills the rule, which has room for MAX_RULE_SIZE points, for a mesh of so many cells. */
void plan_true_error(error_plan *plan, int dim, double cells);
element_function integrate_true_error;

/* The same for a solution that is read by tiles, on lattices with n cells to an edge. */
status plan_tile_error(error_plan *plan, int dim, int n, double elements, pool *memory);
element_function integrate_tile_error;

#endif
