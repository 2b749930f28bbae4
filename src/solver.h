/* The solver behind the public handle, and the stages of its life. All are collective. */
#ifndef KLMG_SOLVER_H
#define KLMG_SOLVER_H

#include "base/alarm.h"
#include "src/adapt/planner.h"
#include "src/adapt/time_plan.h"
#include "src/output/report.h"
#include "src/quantities/results.h"
#include "src/solve/multigrid.h"

#include <locale.h>

typedef enum { CONFIGURING, MESHED, SOLVED, BROKEN } solver_state;

struct klmg_solver {
    pool answers; /* what the caller was last given */
    locale_t locale;
    solver_state state;
    bool is_resumed;
    bool is_changed; /* the options, the functions or the mesh have, since they were last read */
    atomic_int stop;
    time_plan timing;
    alarm_clock alarm; /* stops a step that overruns its forecast */
    communicator ranks;
    run_monitor monitor;
    solver_options options;
    elliptic_problem problem;
    task_runtime runtime;
    memory_budget budget;
    adaptation_state adaptation;
    partitioned_mesh domain;
    uint64_t domain_key;
    discrete_operator op; /* for as long as the domain lasts and the level stays */
    uint64_t operator_key;
    pool operator_data; /* the fields that it was made from, once the problem has newer ones */
    discrete_load load;
    discrete_solution solution;
    error_estimate estimate;
    solved_matrix matrix;
    outline_error outline;    /* from the first solve on */
    measured_results results; /* of the last solve, once they are asked for */
    step_result step;
    bool has_step; /* the report has that, and the clock counts for it */
    phase_clock clock;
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
/* The same after a change, with a new report. Keeps the domain and the operator if they still suit.
 */
status prepare_after_change(klmg_solver *solver);
/* What both do once the problem has its mesh. */
status prepare_on_mesh(klmg_solver *solver, const json_t *saved);
/* For the solve that is planned. */
status check_domain_fits(const klmg_solver *solver);
/* Its faults and its level, when it is final. */
void announce_mesh(klmg_solver *solver);
status start_runtime(klmg_solver *solver);

/* ---- remesh.c ---- */

/* Before the first solve. */
status suit_mesh_to_tolerance(klmg_solver *solver);

/* ---- step.c ---- */

void drop_solution(klmg_solver *solver);
/* And the solution. */
void drop_operator(klmg_solver *solver);
outline_request outline_of(klmg_solver *solver);
/* Finds what the outline costs, unless that is known. */
status weigh_outline(klmg_solver *solver);

/* Solves on the current domain, estimates, and reports the step. */
status solve_step(klmg_solver *solver, int level);

/* ---- run.c ---- */

/* Moves on to a refined domain, unless a limit stands in the way; *limit then names that. */
status refine_step(klmg_solver *solver, const int *own_marks, const char **limit);
status run_solver(klmg_solver *solver);

/* ---- publish.c: hands results to the output ---- */

/* Does nothing unless the options name a file. */
status publish_checkpoint(klmg_solver *solver);
/* Adds the current step to the report, or brings its entry up to date. */
status publish_step(klmg_solver *solver);
/* Brings the report's times up to date. */
status publish_seconds(klmg_solver *solver);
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
