/* The equations of one degree on a whole mesh. Each element gives a cell, and so does each facet of
 * a contact, with the nodes of both its sides. */
#ifndef KLMG_POLYNOMIAL_SYSTEM_H
#define KLMG_POLYNOMIAL_SYSTEM_H

#include "codelets/cpu/coarse/coarse.h"
#include "codelets/cpu/data/load.h"
#include "codelets/cpu/direct/cholesky.h"

typedef struct {
    pool memory;
    const coarse_problem *problem;
    const lagrange_element *reference;
    int cell_count, cell_size, node_count;
    incidence *contact; /* by cell after the elements' */
    int *first_node;    /* by primitive, and then for the first element */
    int *node;          /* by cell and its node */
    int *unknown;       /* by node; -1 at a Dirichlet one, and the same for a floating group */
    factor_plan factor;
} polynomial_system;

/* ---- system.c ---- */

/* Lists the cells. Nothing else is needed for their matrices. */
status begin_system(const coarse_problem *problem, int degree, polynomial_system *system);
/* Numbers the nodes and plans the factor. `rank` is from order_vertices. */
status analyse_system(polynomial_system *system, const int *rank, int workers);

static inline const int *cell_nodes(const polynomial_system *system, int cell)
{
    return system->node + (ptrdiff_t)cell * system->cell_size;
}

static inline int cell_element(const polynomial_system *system, int cell)
{
    const int elements = system->problem->mesh->element_count;
    return cell < elements ? cell : system->contact[cell - elements].element;
}

/* ---- cells.c ---- */

/* After a cell's matrix come its row sums, and the integrals of an element's polynomials. */
static inline ptrdiff_t cell_stride(const polynomial_system *system)
{
    return (ptrdiff_t)system->cell_size * (system->cell_size + 2);
}

static inline const double *cell_moments(const polynomial_system *system, const double *values)
{
    return values + cell_stride(system) - system->cell_size;
}

status build_cell(const polynomial_system *system, int cell, double *values);
status build_cells(const polynomial_system *system, int block, double *values);
/* The matrix acts on differences of u, so that constants give exactly its row sums. */
void apply_cell(const polynomial_system *system, const double *values, int cell, const double *u,
                double product[NODE_ROOM]);

/* ---- solve.c ---- */

typedef struct {
    const element_load *element;
    const scalar_field *const *dirichlet; /* by primitive, or NULL */
    const point *unit;                    /* where a unit source lies, or NULL */
    int unit_element;
    bool only_weighs; /* it is solved once, and gets nothing but u */
} polynomial_load;

/* The doubles of a solution: these, then u at the nodes, A u - b there, and each element's mean. */
enum {
    SOLVED_SOURCE,     /* the integral of f */
    SOLVED_CORRECTION, /* the largest that a second solve made, over the largest value */
    SOLVED_NOISE,      /* what rounding u may add to a flux */
    SOLVED_U
};

static inline int64_t solution_doubles(const polynomial_system *system)
{
    return SOLVED_U + 2 * (int64_t)system->node_count + system->problem->mesh->element_count;
}

status solve_system(const polynomial_system *system, cell_store cells, double *const *chunk,
                    const polynomial_load *load, double *solution);

/* One element's own part of A u - b, from a cell that it builds afresh; and what rounding u may add
 * to its sum. */
status element_residual(const polynomial_system *system, const element_load *load, int element,
                        const double *u, double residual[NODE_ROOM], double *noise);

/* With d the change that a degree makes to the solution, and e that to a dual one: a(d, d), a(e, e)
 * and a(d, e) on an element. The last add up to the change of the dual's goal. */
typedef struct {
    double primal, dual, product;
} degree_change;

/* Each pair has u of the primal and of the dual, as `below` or `system` numbers the nodes. */
status compare_degrees(const polynomial_system *system, cell_store cells,
                       const polynomial_system *below, const double *const pair[2],
                       const double *const pair_below[2], degree_change *change);

#endif
