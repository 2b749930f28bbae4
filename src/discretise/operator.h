/* The discrete problem on one domain: each element's operator and data, and the grid of lattices.
 */
#ifndef KLMG_DISCRETE_OPERATOR_H
#define KLMG_DISCRETE_OPERATOR_H

#include "src/problem/domain.h"
#include "tasks/grid.h"

/* A connected part drifts if nothing fixes the solution's constant, or only terms that are lost in
 * the round-off of the others. */
typedef struct {
    bool drifts;
    double hold; /* those terms: the integrals of c and alpha */
    double load; /* what they must balance; 0 without them */
} connected_part;

/* All zero is an empty one. */
typedef struct {
    pool memory;
    const communicator *ranks;
    const partitioned_mesh *domain;
    const int *own; /* this rank's elements, in the order of the grid's sums */
    int own_count;
    int finest, unlocking_level;
    bool extrapolating; /* the levels are solved well enough for that */
    vector_name result; /* SOLUTION, or IMPROVED once that has proved better */
    double outline_uncertainty;
    element_operator *operators;
    element_fields *fields;
    const scalar_field **dirichlet; /* by primitive */
    int *leader;                    /* as in coarse_problem */
    int *component; /* by element; on all ranks only if a part drifts, as are the next two */
    int component_count;
    connected_part *drifting; /* by component */
    bool has_null_space;
    bool *singular_source; /* by element: it may be, there or nearby; NULL if nowhere */
    double
        pollution_factor; /* by which a level multiplies that of the singularities; 0 without any */
    double algebraic_share; /* what the cycles left, over the last CORRECTION */
    double power;           /* of all groups */

    bool inner_jumps;      /* of kappa, c or a term on a facet */
    double inner_contrast; /* of kappa, in the element that has the most */
    row_scale *interior_scale, *skin_scale;
    hybrid_grid *grid;
} discrete_problem;

/* What a part adds to a group's size: a shared one counts once, and twins count once together. */
double counted_measure(const discrete_problem *discrete, int element, int part);

/* Collective, as are all below. */
double group_measure(const discrete_problem *discrete, const group_total *group);

/* Rank 0's answer to a question about all elements. */
bool as_on_root(const discrete_problem *discrete, bool answer);

/* Up to this contrast inside an element, the coarser levels are fair models of the finest. */
enum { MILD_CONTRAST = 100 };

/* The problem and the domain must outlive it. */
status discretise(discrete_problem *discrete, const elliptic_problem *problem,
                  const partitioned_mesh *domain, task_runtime *runtime, int finest, int grain,
                  bool extrapolating);
void discretisation_release(discrete_problem *discrete);

/* Rows by element, of which each rank has filled its own; see comm_share_rows. */
status share_rows(const discrete_problem *discrete, double *value, int stride, int width);

/* One of the grid's sums for every element, likewise rounded. */
status share_sum(const discrete_problem *discrete, int level, int which, double *value);

/* Fills LOAD on all levels, and gives the total of f and the powers. Refuses data that a drifting
 * part cannot balance. */
status build_loads(const discrete_problem *discrete, double *source);
/* Whether the differences between linear solutions miss most of the error of integrating the load.
 */
bool blends_varying_load(const discrete_problem *discrete);
/* Fills LOAD on one of the three levels below the finest again; the level above must have its own.
 */
status restore_load(const discrete_problem *discrete, int level);
/* Gives the solutions on all levels their mean on each drifting part: the one that balances its
 * load, or else zero. */
status set_means(const discrete_problem *discrete);

#endif
