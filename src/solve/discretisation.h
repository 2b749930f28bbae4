/* The discrete problem on one domain: each element's operator and data, and the grid of lattices.
 */
#ifndef KLMG_DISCRETISATION_H
#define KLMG_DISCRETISATION_H

#include "src/problem/domain.h"
#include "tasks/grid.h"

/* All zero is an empty one. A connected part floats if nothing fixes the solution's constant. */
typedef struct {
    pool memory;
    const team *ranks;
    const domain *on;
    int finest;
    element_operator *operators;
    element_fields *fields;
    const field **dirichlet; /* by primitive */
    bool *pinned;            /* by vertex */
    int *component;          /* by element */
    int component_count;
    bool *floats; /* by component */
    bool any_floats;
    grid *g;
} discretisation;

/* Collective, as is all below. The problem and the domain must outlive it. */
status discretise(discretisation *d, const problem *p, const domain *on, runtime *rt, int finest,
                  int grain);
void discretisation_release(discretisation *d);

/* Fills LOAD on all levels. Refuses data that a floating part cannot balance. */
status build_loads(const discretisation *d);
/* Fills LOAD on the levels from `from` - 1 down to `to`. */
void submit_coarser_loads(const discretisation *d, int from, int to);
/* Gives the solutions on all levels a mean of zero on each floating part. */
status remove_means(const discretisation *d);

/* The condition on an element's facet; NULL for an inner one that no option names. */
const condition *facet_condition(const problem *p, const domain *on, int element,
                                 int opposite_corner);

#endif
