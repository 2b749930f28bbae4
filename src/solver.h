/* The solver behind the public handle, and the stages of its life. All are collective. */
#ifndef KLMG_SOLVER_H
#define KLMG_SOLVER_H

#include "src/adapt/planner.h"
#include "src/output/report.h"
#include "src/quantities/results.h"
#include "src/solve/multigrid.h"

#include <locale.h>

typedef enum { CONFIGURING, MESHED, SOLVED, BROKEN } solver_state;

struct klmg_solver {
    pool memory;
    pool answers; /* what the caller was last given */
    locale_t locale;
    solver_state state;
    bool is_resumed;
    atomic_int stop;
    communicator ranks;
    run_monitor monitor;
    solver_options options;
    elliptic_problem problem;
    task_runtime runtime;
    memory_budget budget;
    adaptation_state adaptation;
    partitioned_mesh domain;
    discrete_problem discrete;
    error_estimate estimate;
    outline_error outline;    /* from the first solve on */
    measured_results results; /* of the last solve, once they are asked for */
    double source;
    step_result step;
    double start_time;
    int probe_count;
    point *probes;
    json_t *report;
    char *text; /* the JSON that the caller was last given */
};

/* ---- prepare.c ---- */

mesh_request mesh_request_of(klmg_solver *solver);
/* Refuses a mesh that is too large as soon as its size is known. `saved` is a checkpoint, or NULL.
 */
status read_input_mesh(klmg_solver *solver, const json_t *saved, bool solving);
/* Reads and checks all input, and makes the first domain. Starts no StarPU. */
status prepare_solver(klmg_solver *solver);
/* The same once the problem has another mesh. */
status prepare_again(klmg_solver *solver);
/* Its faults and its level, when it is final. */
void announce_mesh(klmg_solver *solver);
status start_runtime(klmg_solver *solver);

/* ---- remesh.c ---- */

/* Before the first solve. */
status suit_mesh_to_tolerance(klmg_solver *solver);

/* ---- run.c ---- */

/* Finds what the outline costs, unless that is known. */
status weigh_outline(klmg_solver *solver);

/* Solves on the current domain, estimates, and reports the step. */
status solve_step(klmg_solver *solver, int level);
/* Moves on to a refined domain, unless a limit stands in the way; *limit then names that. */
status refine_step(klmg_solver *solver, const int *own_marks, const char **limit);
status run_solver(klmg_solver *solver);

/* ---- publish.c: hands results to the output ---- */

/* Does nothing unless the options name a file. */
status publish_checkpoint(klmg_solver *solver);
/* Adds the current step to the report, or brings its entry up to date. */
status publish_step(klmg_solver *solver);
result_request results_of(const klmg_solver *solver);
/* Measures the probes, fluxes, groups and goals of the last solve, unless that has been done. */
status publish_quantities(klmg_solver *solver);
/* That, with its warnings, and the files of the last solve. */
status publish_results(klmg_solver *solver);
/* Sets the report's status, brings its totals up to date and writes it, if a file is named. */
status publish_report(klmg_solver *solver, const char *state);

/* ---- describe.c ---- */

status describe_input(klmg_solver *solver, json_t **description);
status draw_input(klmg_solver *solver, const char *path);
status describe_plan(klmg_solver *solver, json_t **description);
status describe_ranks(klmg_solver *solver, json_t **description);

#endif
