/* Element functions that read a polynomial from its values on level 2. */
#ifndef KLMG_POLYNOMIAL_READINGS_H
#define KLMG_POLYNOMIAL_READINGS_H

#include "codelets/cpu/measure/flux.h"
#include "codelets/cpu/measure/part_integrals.h"
#include "codelets/cpu/polynomial/system.h"

/* As solve_system has left it. */
typedef struct {
    const polynomial_system *system;
    const double *values;
} polynomial_solution;

/* Each takes one. The first sets `out`; the second is as summarise_solution. */
element_function spread_polynomial, summarise_polynomial;

/* As survey_parts. */
element_function survey_polynomial_parts;

typedef struct {
    flux_plan plan;
    const polynomial_solution *solution;
} polynomial_flux_plan;

/* As measure_flux. A Dirichlet primitive's whole residual goes to the element that owns it. */
element_function measure_polynomial_flux;
/* As measure_inner_flux, but without any contact. */
element_function measure_polynomial_inner_flux;

/* The first sum is the integral of (u - b)^2, or of u^2. The others say how steep that is at each
 * corner after the first, beside how steep it is at all. */
element_function measure_polynomial_change;

#endif
