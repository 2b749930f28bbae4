/* The fluxes of one macro element. */
#ifndef KLMG_FLUX_H
#define KLMG_FLUX_H

#include "codelets/cpu/load.h"

/* What flows into an element, by its boundary's parts. */
typedef struct {
    double residual[PART_COUNT]; /* A u - b, summed over the nodes inside each part */
    double natural[4];           /* through each Neumann or Robin facet */
    /* Through each Dirichlet facet, near each of its own edges and vertices, from the gradient. */
    double rim[4][PART_COUNT];
} element_flux;

/* Fills flux[place[element]], unless that place is negative. */
typedef struct {
    const int *place;
    element_flux *flux;
} flux_plan;

element_function measure_flux;
/* Leaves the sum of b in SUM_LOAD. */
element_function sum_load;

#endif
