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

    const element_operator *operators;
    const element_fields *fields;
    const scalar_field *const *dirichlet; /* by primitive; NULL where it is free or floats */
    const int *leader;                    /* as in coarse_problem */
    const row_scale *interior_scale, *skin_scale; /* by element; by primitive */
    int finest;
    int grain; /* -1: choose */
    bool extrapolating;
} grid_plan;

/* Each level has its own of these. */
typedef enum {
    NO_VECTOR,
    SOLUTION,
    LOAD,
    CORRECTION,
    KAPPA,
    REACTION,
    RESIDUAL,
    PRECONDITIONED,
    DIRECTION,
    IMAGE,     /* for Krylov acceleration */
    KEPT_LOAD, /* below the finest level, where cycles overwrite LOAD */
    IMPROVED,  /* the extrapolated solution */
    CHANGE,    /* that, less the level below's */
    VECTOR_COUNT
} vector_name;

/* Makes SOLUTION and LOAD on all levels, CORRECTION below the finest, and the coefficients that
 * vary. A runtime has one grid at a time. */
status grid_create(task_runtime *runtime, const grid_plan *plan, hybrid_grid **made);
status grid_add_vector(hybrid_grid *grid, int level, vector_name name);
void grid_destroy(hybrid_grid *grid);

/* What takes memory, besides the mesh and the level. */
typedef struct {
    int varying_fields, workers;
    bool true_l2_error, extrapolating;
    int order;           /* of the curved elements */
    double curved_share; /* of a rank's elements, at most */
    double line_share;   /* likewise, of those on lines */
    double facet_share;  /* stored facets for each element */
} grid_demands;

/* What a rank with this many elements holds, in bytes. */
double grid_bytes(const grid_demands *demands, int dim, int finest, double elements, bool krylov);

void submit_zero(hybrid_grid *grid, int level, vector_name u);
/* y = keep * y + scale * x */
void submit_combine(hybrid_grid *grid, int level, double keep, vector_name y, double scale,
                    vector_name x);
/* u = P coarse, or u += P coarse. */
void submit_interpolate(hybrid_grid *grid, int level, vector_name u, vector_name coarse);
void submit_prolong_add(hybrid_grid *grid, int level, vector_name u, vector_name coarse);
/* u = coarse, interpolated by cubics. */
void submit_cubic(hybrid_grid *grid, int level, vector_name u, vector_name coarse);
/* These three need a plan that is extrapolating. out = SOLUTION + weight * (it, less the level
 * below's); out = coarse, interpolated by tiles; out = u, less the level below's so interpolated.
 */
void submit_extrapolate(hybrid_grid *grid, int level, vector_name out, double weight);
void submit_prolong_tiles(hybrid_grid *grid, int level, vector_name out, vector_name coarse);
void submit_subtract_prolonged(hybrid_grid *grid, int level, vector_name out, vector_name u);
/* Sets the Dirichlet nodes to their values. */
void submit_boundary_values(hybrid_grid *grid, int level, vector_name u);
void submit_smooth(hybrid_grid *grid, int level, vector_name u, vector_name b, int sweeps,
                   bool by_shape);
/* The coarser level's LOAD = R (b - A u) */
void submit_restrict_residual(hybrid_grid *grid, int level, vector_name u, vector_name b);
/* On level 0, u = A^-1 b, zero at Dirichlet nodes. */
void submit_coarse_solve(hybrid_grid *grid, vector_name u, vector_name b);

/* Any pass; restriction goes to the coarser level's LOAD. */
typedef struct {
    int level, stages;
    vector_name u, b, out, coarse_u;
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

/* A function on every element. It leaves sums, and sees what is named here. */
typedef struct {
    int level;
    operation op;
    element_function *function;
    void *context;
    vector_name u, b, out, coarse_u;
    double scale;
    bool changes_u, keeps_out, restricts, fills_skin, sees_coefficients, fills_geometry;
    bool changes_facets;
    bool applies_operator; /* to u, so that it needs the coefficients and u across contacts */
    element_exchange exchange;
} element_request;

void submit_elements(hybrid_grid *grid, element_request request);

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

/* Of b - A u, which goes to `out` if that names a vector. */
status grid_residual(hybrid_grid *grid, int level, vector_name u, vector_name b, vector_name out,
                     residual_size *size);

#endif
