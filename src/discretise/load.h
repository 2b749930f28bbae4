/* The right-hand side of one solve: sources, facet loads, powers and Dirichlet values, and then the
 * vector that they give. All functions are collective. */
#ifndef KLMG_DISCRETE_LOAD_H
#define KLMG_DISCRETE_LOAD_H

#include "codelets/cpu/data/load.h"
#include "src/discretise/operator.h"

/* Of a singular part's load, which should add up to zero. */
typedef struct {
    int component;
    double sum, magnitude, uncertainty; /* the last is that of quadrature and round-off */
} load_imbalance;

/* All zero is an empty one. */
typedef struct {
    pool memory;
    const discrete_operator *op;
    int finest; /* at most the operator's */
    element_load *element;
    const scalar_field **dirichlet; /* by primitive; NULL where it is free or floats */
    bool *singular_source;          /* by element: it may be, there or nearby; NULL if nowhere */
    double power;                   /* of all groups */
    double *power_density;          /* theirs by label, or NULL */
    bool is_judged;                 /* by a tolerance */
    double tolerated_imbalance;     /* on a singular part, as a share of its load */

    /* From load_assemble. */
    grid_vector *b;
    double source[2];         /* the total of f and the powers; on the level or degree below too */
    load_imbalance imbalance; /* the worst */
    double *balance;          /* by component: what a singular part's hold must balance */
    double zero_residual;     /* the norm for a guess that is zero at all free nodes */
} discrete_load;

/* With the problem's data, which must outlive it and suit the operator. A source may be a vector of
 * the operator's grid. It is to be released even after a failure. */
status load_create(discrete_load *load, const discrete_operator *op,
                   const elliptic_problem *problem);
/* Zero everywhere, for the caller to fill in. It tolerates any imbalance. */
status load_create_zero(discrete_load *load, const discrete_load *like, int finest);
/* Not collective. Makes 1 the fixed or the ambient value on these labels. */
status load_raise_labels(discrete_load *load, index_list labels);
/* Spreads each total evenly over its group. */
status add_powers(discrete_load *load, const group_total *group, int count);
/* Refuses data that a singular part cannot balance. */
status load_assemble(discrete_load *load);
void load_release(discrete_load *load);

/* Whether the differences between linear solutions miss most of the error of integrating it. */
bool blends_varying_load(const discrete_load *load);
/* Gives u, on all levels, its mean on each singular part: the one that balances the load, or else
 * zero. */
status set_means(const discrete_load *load, const grid_vector *u);

#endif
