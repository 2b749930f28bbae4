/* The discrete operator on one domain and up to one level: what each element's stencils follow
 * from, the fixed nodes, the null space, and the grid. It is set up once, and serves any number of
 * loads and solutions. All functions but counted_measure are collective. */
#ifndef KLMG_DISCRETE_OPERATOR_H
#define KLMG_DISCRETE_OPERATOR_H

#include "src/problem/domain.h"
#include "tasks/grid.h"

/* A connected part is singular if nothing fixes the solution's constant, or only terms that are
 * lost in the round-off of the others. That constant is then in the null space. */
typedef struct {
    bool is_singular;
    double hold; /* those terms: the integrals of c and alpha */
} connected_part;

typedef struct {
    int finest, grain;
    bool extrapolating; /* its weights and its solves are to be accurate enough for that */
} operator_settings;

/* All zero is an empty one. */
typedef struct {
    pool memory;
    task_runtime *runtime;
    const communicator *ranks;
    const partitioned_mesh *domain;
    const int *own; /* this rank's elements, in the order of the grid's sums */
    int own_count;
    int finest, grain;
    bool extrapolating;
    hybrid_grid *grid;

    int unlocking_level;
    element_operator *operators;
    element_fields *fields;
    int *leader;    /* as in coarse_problem */
    int *component; /* by element; on all ranks only with a null space, as are the next two */
    int component_count;
    connected_part *part; /* by component */
    bool has_null_space;
    double weakest_hold;   /* of a part that has one and no fixed value; or infinite */
    bool inner_jumps;      /* of kappa, c or a term on a facet */
    bool inner_kinks;      /* kappa comes from a table */
    double inner_contrast; /* of kappa, in the element that has the most */
    row_scale *interior_scale, *skin_scale;
} discrete_operator;

/* Up to this contrast inside an element, the coarser levels are fair models of the finest. */
enum { MILD_CONTRAST = 100 };

/* From the problem's coefficients and the kinds of its conditions. Those and the domain must
 * outlive it. It is to be released even after a failure. */
status operator_create(discrete_operator *op, task_runtime *runtime, const partitioned_mesh *domain,
                       const elliptic_problem *problem, operator_settings settings);
/* Takes other coefficients, and keeps the grid's vectors. Kappa and c may each be one of those. */
status operator_update(discrete_operator *op, const elliptic_problem *problem);
/* Its loads and solutions must have been released. */
void operator_release(discrete_operator *op);

/* What a part adds to a group's size: a shared one counts once, and twins count once together. */
double counted_measure(const discrete_operator *op, int element, int part);
/* By label: the sum of the totals over their groups' measures. */
status find_densities(const discrete_operator *op, const group_total *group, int count,
                      pool *memory, double **density);

double total_volume(const discrete_operator *op);
/* Rank 0's answer to a question about all elements. */
bool as_on_root(const discrete_operator *op, bool answer);
/* Rows by element, of which each rank has filled its own; see comm_share_rows. */
status share_rows(const discrete_operator *op, double *value, int stride, int width);
/* One of the grid's sums for every element, likewise rounded. */
status share_sum(const discrete_operator *op, int level, int which, double *value);

#endif
