/* Chooses the macro elements to refine. */
#ifndef KLMG_MARKING_H
#define KLMG_MARKING_H

#include "mesh/forest.h"
#include "src/options/options.h"

/* Arrays are by element. */
typedef struct {
    rule mark;
    int dim, count;
    double *square;             /* of the indicator */
    double *factor;             /* by which a refinement multiplies it */
    const element_focus *focus; /* or NULL */
    const int *most_times;      /* that auto may refine; NULL for three */
    double share_left;          /* of the sum of squares, at which auto stops marking */
    double growth; /* by which the count may grow, unless one request alone takes more; or 0 */
} element_marking;

/* What a strong singularity keeps of the squares, however much is marked. */
double beyond_one_step(const element_marking *marking);
/* The refinements that the rule asks for, the most wanted first. */
status mark_elements(const element_marking *marking, pool *memory, refinement_request **requests,
                     int *count);

#endif
