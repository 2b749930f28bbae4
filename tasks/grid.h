/* The hierarchical hybrid grid of one macro mesh: this rank's lattices on every level, and one
 * function for each operation on them.
 *
 * All ranks make the same calls in the same order. A submit_ function returns at once; tasks take
 * their order from the data that they touch. Consecutive operations on one vector fuse into one
 * task. A function that returns a number waits for just the tasks that make it. */
#ifndef KLMG_GRID_H
#define KLMG_GRID_H

#include "codelets/cpu/coarse/coarse.h"
#include "mesh/topology.h"
#include "tasks/ranks/sums.h"
#include "tasks/runtime/runtime.h"

typedef struct hybrid_grid hybrid_grid;
/* A lattice for each of the rank's elements, on each of a range of levels. */
typedef struct grid_vector grid_vector;

/* Scales a row in the residual's norm, so that stiff rows and their round-off do not drown the
 * rest. */
typedef struct {
    double by_kappa;
    double biot; /* alpha times the length of its Robin facets, over kappa; on level 0 */
} row_scale;

/* Rank 0 has the whole mesh, and each other rank at least an excerpt. All must outlive the grid. */
typedef struct {
    const macro_mesh *mesh;
    const mesh_topology *topology;
    const int *owner, *first, *order; /* as partition_order gives them; the last on rank 0 */
    const int *listed, *own; /* by element: its place in that order; this rank's elements in it */

    int finest;
    int grain; /* -1: choose */
    bool extrapolating;
    /* With any, the grid has no stencils and no exchanges; see polynomials.h. */
    degree_range degrees;
    const int *vertex_rank;

    /* The operator. */
    const element_operator *operators;
    const element_fields *fields;
    const int *leader;                            /* as in coarse_problem */
    const row_scale *interior_scale, *skin_scale; /* by element; by primitive */
    const grid_vector *kappa, *reaction;          /* of the fields that are vectors, or NULL */
} grid_plan;

status grid_create(task_runtime *runtime, const grid_plan *plan, hybrid_grid **made);
/* For a plan that differs in its operator alone. The vectors keep their values. */
status grid_update(hybrid_grid *grid, const grid_plan *plan);
/* Its vectors must have been destroyed. */
void grid_destroy(hybrid_grid *grid);

/* With arbitrary values. Even after a failure it is to be destroyed, which need not wait for its
 * tasks, and leaves NULL. */
status vector_create(hybrid_grid *grid, int lowest, int highest, grid_vector **made);
void vector_destroy(grid_vector **vector);
#define SCOPED_VECTOR(name) SCOPED(vector_destroy) grid_vector *(name) = NULL
/* Whether it is this grid's, and has all levels up to `highest`. */
bool vector_covers(const grid_vector *vector, const hybrid_grid *grid, int highest);

/* What takes memory, besides the mesh and the level. */
typedef struct {
    int varying_fields, workers;
    bool true_l2_error, extrapolating;
    int dual_levels;     /* from 0 on, that hold a second solve beside the first; or none */
    int order;           /* of the curved elements */
    double curved_share; /* of a rank's elements, at most */
    double line_share;   /* likewise, of those on lines */
    double facet_share;  /* stored facets for each element */
} grid_demands;

/* What a rank with this many elements holds, in bytes. */
double grid_bytes(const grid_demands *demands, int dim, int finest, double elements, bool krylov);

void submit_zero(hybrid_grid *grid, int level, const grid_vector *u);
/* y = keep * y + scale * x */
void submit_combine(hybrid_grid *grid, int level, double keep, const grid_vector *y, double scale,
                    const grid_vector *x);
/* u = P coarse, or u += P coarse. */
void submit_interpolate(hybrid_grid *grid, int level, const grid_vector *u,
                        const grid_vector *coarse);
void submit_prolong_add(hybrid_grid *grid, int level, const grid_vector *u,
                        const grid_vector *coarse);
/* u = coarse, interpolated by cubics. */
void submit_cubic(hybrid_grid *grid, int level, const grid_vector *u, const grid_vector *coarse);
/* These three need a plan that is extrapolating. out = u + weight * (u, less the level below's);
 * out = coarse, interpolated by tiles; out = u, less the level below's so interpolated. */
void submit_extrapolate(hybrid_grid *grid, int level, const grid_vector *out, const grid_vector *u,
                        double weight);
void submit_prolong_tiles(hybrid_grid *grid, int level, const grid_vector *out,
                          const grid_vector *coarse);
void submit_subtract_prolonged(hybrid_grid *grid, int level, const grid_vector *out,
                               const grid_vector *u);
/* Sets the Dirichlet nodes. `values` is by primitive, and NULL where that is free or floats. */
void submit_boundary_values(hybrid_grid *grid, int level, const grid_vector *u,
                            const scalar_field *const *values);

typedef struct {
    int sweeps;
    bool by_shape; /* ill-shaped elements sweep more often */
    bool joins;    /* the first sweep may leave out the skin, to join the pass before it */
} smoothing_plan;

void submit_smooth(hybrid_grid *grid, int level, const grid_vector *u, const grid_vector *b,
                   smoothing_plan plan);
/* coarse = R (b - A u), or R b. */
void submit_restrict_residual(hybrid_grid *grid, int level, const grid_vector *u,
                              const grid_vector *b, const grid_vector *coarse);
void submit_restrict(hybrid_grid *grid, int level, const grid_vector *b, const grid_vector *coarse);
/* out = b - A u */
void submit_residual(hybrid_grid *grid, int level, const grid_vector *u, const grid_vector *b,
                     const grid_vector *out);
/* On level 0, u = A^-1 b, zero at Dirichlet nodes. */
void submit_coarse_solve(hybrid_grid *grid, const grid_vector *u, const grid_vector *b);

/* Leaves in SUM_FORM the square of u in a form's norm; or, with `coarse`, that of u - P coarse. */
void submit_square(hybrid_grid *grid, int level, bilinear_form form, const grid_vector *u,
                   const grid_vector *coarse);

/* Any pass. The vectors that it does not use are NULL. */
typedef struct {
    int level, stages;
    const grid_vector *u, *b, *out, *coarse_u, *coarse_b;
    bilinear_form form;
    double scale, keep, skin_weight;
    bool by_shape;
    bool as_straight; /* a mass form takes curved elements so */
} pass_request;

void submit_pass(hybrid_grid *grid, pass_request request);

/* An element function that works with an exchange of bundles runs only where that has nodes. If it
 * fills no skin, it sees what the exchange has gathered. */
typedef enum {
    NO_EXCHANGE,
    WITH_LINES,
    WITH_GLUED,  /* lines as if there were no contacts, so that their two sides move together */
    WITH_TRACES, /* copies u between twins */
    EXCHANGE_COUNT
} element_exchange;

/* What a function on elements touches. Each kind reads the curved elements' geometry and the
 * vectors that it is given, and writes `out` and `coarse_b`; it may do this besides. */
typedef enum {
    ELEMENTS_READ,
    ELEMENTS_CHANGE_U,
    ELEMENTS_SEE_OPERATOR,   /* its coefficients and stored facets */
    ELEMENTS_APPLY_OPERATOR, /* to u, which they then also need across contacts */
    /* The rest are this layer's own. */
    ELEMENTS_BUILD_GEOMETRY,
    ELEMENTS_BUILD_FACETS,
    ELEMENTS_GIVE_DIAGONALS,
    ELEMENTS_CONDENSE_LINES,
    ELEMENTS_EXPAND_LINES,
    ELEMENTS_GIVE_TRACES,
    ELEMENTS_TAKE_TRACES
} element_access;

/* A function on every element. It leaves sums, and sees what is named here. */
typedef struct {
    int level;
    operation op;
    element_function *function;
    void *context;
    element_access access;
    element_exchange exchange;
    const grid_vector *u, *b, *out, *coarse_u, *coarse_b;
    double scale;
    double weight; /* of a step on lines */
} element_request;

void submit_elements(hybrid_grid *grid, element_request request);
/* The commonest: a function that reads u, or no vector. */
void submit_reading(hybrid_grid *grid, int level, operation op, element_function *function,
                    void *context, const grid_vector *u);

typedef const double (*element_sums)[SUMS];

/* The sums that the last pass or function on a level left, for this rank's elements in the plan's
 * order. They last until the next call of this or of grid_residual. Fails if a task has. */
status grid_sums(hybrid_grid *grid, int level, element_sums *sums);
/* One of them, added up over all ranks. */
status grid_total(hybrid_grid *grid, int level, int which, double *total);
/* Waits for all tasks. Fails if one has. */
status grid_wait(hybrid_grid *grid);

typedef struct {
    double norm;      /* Euclidean, over the scaled rows of the free nodes */
    double round_off; /* the norm that rounding alone may leave */
} residual_size;

/* Of b - A u, which goes to `out` unless that is NULL. */
status grid_residual(hybrid_grid *grid, int level, const grid_vector *u, const grid_vector *b,
                     const grid_vector *out, residual_size *size);

#endif
