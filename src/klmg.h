/* klmg: adaptive multigrid for -div(kappa grad u) + c u = f on triangles and tetrahedra.
 *
 * A solver belongs to a group of MPI ranks, or to one process. Calls marked collective must be made
 * by all its ranks, in the same order and with the same arguments; all get the same status and
 * message. Use solvers from one thread at a time. The library never prints, exits or aborts.
 *
 * Strings and arrays that you pass are copied. Those that you get belong to the solver, and last
 * until it next solves, refines or is destroyed; JSON lasts until the next call that gives JSON. */
#ifndef KLMG_H
#define KLMG_H

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

/* The values are the exit statuses of the klmg command. */
typedef enum {
    KLMG_OK = 0,
    KLMG_FAILED = 1,
    KLMG_BAD_INPUT = 2,         /* also a call out of order */
    KLMG_TOLERANCE_NOT_MET = 3, /* the best solution reached is still there to use */
    KLMG_INTERRUPTED = 75
} klmg_status;

typedef struct klmg_solver klmg_solver;

const char *klmg_version(void);
/* Why this thread's last call did not return KLMG_OK. */
const char *klmg_message(void);

/* ---- Making a solver ---- */

/* Collective. `mpi_comm` points to an MPI_Comm. NULL means all ranks that a launcher started,
 * or else this process alone. MPI and StarPU are started when needed, unless the program has
 * started them; MPI must then have MPI_THREAD_MULTIPLE. On failure *solver is NULL. */
klmg_status klmg_create(const void *mpi_comm, klmg_solver **solver);
/* Collective. Accepts NULL. */
void klmg_destroy(klmg_solver *solver);
/* This process's rank among the solver's. */
int klmg_rank(const klmg_solver *solver);

/* ---- Stating the problem: alike on all ranks ----
 *
 * All this may also come after a solve. The next solve then starts a new report, on the current
 * macro mesh and level, and builds only what has gone stale: new sources, powers and boundary
 * values keep the operator. Until then klmg_evaluate still reads the last solution. The options
 * trace, sched, workers, simd, devices, calibrate, restart, dry-run and ranks cannot change any
 * more. */

/* Sets an option by its name, which is the command's flag without the dashes. A value of NULL
 * forgets all that the option was set to; without that, probes, goals and powers add up. */
klmg_status klmg_set(klmg_solver *solver, const char *name, const char *value);
/* Collective. Sets the options in a case file, which rank 0 reads. */
klmg_status klmg_read_case(klmg_solver *solver, const char *path);

/* Writes `count` values and returns 0; anything else fails the solve on all ranks. It is called
 * from StarPU's workers, several at once, and from the calling thread. It must not call klmg. */
typedef int (*klmg_function)(void *context, int count, const double *x, const double *y,
                             const double *z, double *values);

/* Names a function. The name can then stand for a whole expression, as in
 * klmg_set(solver, "source", "copper:heat"). `context` must outlive the solver. */
klmg_status klmg_define(klmg_solver *solver, const char *name, klmg_function function,
                        void *context);

typedef struct {
    int dim; /* 2 or 3 */
    int vertex_count;
    const double *coordinates; /* x, y and z of each vertex, in 2D too */
    int element_count;
    const int *elements;       /* dim + 1 vertices each, counted from 0 */
    const int *element_groups; /* a positive number each, or 0 for none; may be NULL */
    int facet_count;           /* only those in a group need listing */
    const int *facets;         /* dim vertices each */
    const int *facet_groups;
} klmg_mesh;

/* Collective. Takes the place of the option "mesh". Rank 0's is used. Options name groups by their
 * numbers. */
klmg_status klmg_set_mesh(klmg_solver *solver, const klmg_mesh *mesh);
/* The same for elements of an order from 1 to 5. `coordinates` has all their nodes, and `elements`
 * lists all of each in Gmsh's order: 6 for a triangle of order 2, which are its corners and then
 * the middles of the edges 01, 12 and 20; 10 for a tetrahedron, which goes on with 30, 32 and 31.
 * `facets` still lists corners alone. */
klmg_status klmg_set_curved_mesh(klmg_solver *solver, const klmg_mesh *mesh, int order);

/* ---- Solving: all collective. After a failure only the report can still be read. ---- */

/* Solves and adapts as the options say, from the current mesh on, then does klmg_finish. */
klmg_status klmg_run(klmg_solver *solver);

/* Solves on the current macro mesh, on the finest level. */
klmg_status klmg_solve(klmg_solver *solver);

typedef struct {
    double error;             /* NaN if there are too few levels */
    int asymptotic;           /* whether the observed convergence lets it be trusted */
    int element_count;        /* of the whole macro mesh */
    const double *indicators; /* one for each element, by the option "indicator"; or NULL */
} klmg_estimate_result;

/* The error of the last solve. */
klmg_status klmg_estimate(klmg_solver *solver, klmg_estimate_result *result);
/* The whole current macro mesh, by its corners and without facets. */
klmg_status klmg_get_mesh(klmg_solver *solver, klmg_mesh *mesh);
/* `marks` has a number for each macro element: n > 0 refines it n times, 0 keeps it, and -1 lets it
 * merge with its siblings. NULL marks by the option "mark". The solution is dropped. */
klmg_status klmg_refine(klmg_solver *solver, const int *marks);
/* Adds probes, fluxes and groups to the report, and writes the files that the options name. */
klmg_status klmg_finish(klmg_solver *solver);

/* The solution at points of three coordinates each. `values` has room for `count` numbers and
 * `gradients` for three times as many; either may be NULL. A point outside is bad input. */
klmg_status klmg_evaluate(klmg_solver *solver, int count, const double *points, double *values,
                          double *gradients);

/* Makes the running or next solve end with KLMG_INTERRUPTED on all ranks. Not collective; safe in a
 * signal handler and from any thread. */
void klmg_interrupt(klmg_solver *solver);

/* ---- Reading results: not collective ---- */

/* The report so far, as JSON. */
klmg_status klmg_report(klmg_solver *solver, const char **json);
/* One number or truth value of it, by a path such as "steps/-1/estimate"; null gives NaN. */
klmg_status klmg_report_number(klmg_solver *solver, const char *path, double *value);

typedef enum {
    KLMG_NOTE, /* a choice that the solver made */
    KLMG_WARNING,
    KLMG_PROGRESS, /* the text names the work, and `fraction` is the run's share that is done */
    KLMG_STEP      /* the text is the JSON of the step that the report has gained */
} klmg_event;

/* Called on every rank, from the thread that called klmg. It must make no collective call. */
typedef void (*klmg_observer)(void *context, klmg_event event, const char *text, double fraction);
void klmg_observe(klmg_solver *solver, klmg_observer observer, void *context);

/* ---- Describing, as JSON, without solving: collective ---- */

/* The input mesh: counts, groups, entities, quality, faults and their warnings. */
klmg_status klmg_describe_mesh(klmg_solver *solver, const char **json);
/* A picture of it instead, with the numbers of its faces: a .png, .svg or .pdf file. */
klmg_status klmg_draw_mesh(klmg_solver *solver, const char *path);
/* Each rank's cores, workers, devices and vector path. */
klmg_status klmg_describe_ranks(klmg_solver *solver, const char **json);

/* ---- The options ---- */

typedef struct {
    const char *name;
    const char *value; /* its form, such as "on|off"; NULL for a flag that needs none */
    const char *section, *help;
} klmg_option;

/* Counts from 0, and gives NULL after the last. */
const klmg_option *klmg_option_at(int index);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif
