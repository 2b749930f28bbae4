/* The fluxes of one macro element. */
#ifndef KLMG_FLUX_H
#define KLMG_FLUX_H

#include "codelets/cpu/data/load.h"

/* What flows into an element, by its boundary's parts. */
typedef struct {
    double residual[PART_COUNT]; /* A u - b, summed over the nodes inside each part */
    double natural[4];           /* through each Neumann or Robin facet */
    /* Through each Dirichlet facet, near each of its own edges and vertices, from the gradient. */
    double rim[4][PART_COUNT];
    double moment[4];    /* the residuals of Dirichlet nodes, restricted to the corners */
    double missed;       /* what the correction added to all of them */
    double noise;        /* what rounding u can add to that */
    double round_off[4]; /* of `natural` */
} element_flux;

/* Fills flux[place[element]], unless that place is negative. */
typedef struct {
    const element_load *load; /* by element, as is the next */
    const int *place;
    element_flux *flux;
    bool corrects;   /* else correct_flux only finds what is missed */
    const int *rims; /* by element: the walls whose rims are wanted */
} flux_plan;

element_function measure_flux;
/* The residuals of all parts, without what contacts on the wanted walls take.
 */
element_function measure_inner_flux;
/* On level 0, with the restricted residual as b and its coarse correction as u: adds the fluxes of
 * that correction. They make up for an inexact solve, and for what u's digits cannot hold. */
element_function correct_flux;

#endif
