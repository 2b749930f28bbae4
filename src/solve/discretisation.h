/* The discrete problem on one domain: each element's operator and data, and the grid of lattices.
 */
#ifndef KLMG_DISCRETISATION_H
#define KLMG_DISCRETISATION_H

#include "src/problem/domain.h"
#include "tasks/grid.h"

/* All zero is an empty one. A connected part floats if nothing fixes the solution's constant. */
typedef struct {
    pool memory;
    const communicator *ranks;
    const partitioned_mesh *domain;
    int finest;
    element_operator *operators;
    element_fields *fields;
    const scalar_field **dirichlet; /* by primitive */
    bool *pinned;                   /* by vertex */
    int *component;                 /* by element */
    int component_count;
    bool *floats; /* by component */
    bool any_floats;
    hybrid_grid *grid;
} discrete_problem;

/* Collective, as is all below. The problem and the domain must outlive it. */
status discretise(discrete_problem *discrete, const elliptic_problem *problem,
                  const partitioned_mesh *domain, task_runtime *runtime, int finest, int grain);
void discretisation_release(discrete_problem *discrete);

/* Fills LOAD on all levels. Refuses data that a floating part cannot balance. */
status build_loads(const discrete_problem *discrete);
/* Fills LOAD on the levels from `from` - 1 down to `to`. */
void submit_coarser_loads(const discrete_problem *discrete, int from, int to);
/* Gives the solutions on all levels a mean of zero on each floating part. */
status remove_means(const discrete_problem *discrete);

/* The condition on an element's facet; NULL for an inner one that no option names. */
const condition *facet_condition(const elliptic_problem *problem, const partitioned_mesh *domain,
                                 int element, int opposite_corner);

#endif
