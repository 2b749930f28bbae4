/* The solver behind the public handle, and the stages of its life. All are collective. */
#ifndef KLMG_SOLVER_H
#define KLMG_SOLVER_H

#include "src/adapt/adaptation.h"
#include "src/estimate/quantities.h"
#include "src/output/json.h"
#include "src/solve/multigrid.h"
#include "tasks/runtime/statistics.h"

#include <locale.h>

typedef enum {
    PHASE_SETUP,
    PHASE_LOAD,
    PHASE_SOLVE,
    PHASE_ESTIMATE,
    PHASE_ERROR,
    PHASE_REFINE,
    PHASE_PARTITION,
    PHASE_COUNT
} phase;

/* A solve, and the work that follows it until the next. */
typedef struct {
    run_totals before;
    double seconds[PHASE_COUNT];
    double idle; /* the workers' share of the solve phase */
    convergence cycles;
    solution_summary summary;
} step_record;

typedef enum { CONFIGURING, MESHED, SOLVED, BROKEN } solver_state;

struct klmg_solver {
    pool memory;
    pool answers; /* what the caller was last given */
    locale_t locale;
    solver_state state;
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
    step_record step;
    double start_time;
    int probe_count;
    point *probes;
    json_t *report, *steps; /* the report owns its steps */
    char *text;             /* the JSON that the caller was last given */
};

/* Reads and checks all input, and makes the first domain. Starts no StarPU. */
status prepare_solver(klmg_solver *solver);
status start_runtime(klmg_solver *solver);
/* Solves on the current domain, estimates, and reports the step. */
status solve_step(klmg_solver *solver, int level);
/* Moves on to a refined domain, unless a limit stands in the way; *limit then names that. */
status refine_step(klmg_solver *solver, const int *own_marks, const char **limit);
status finish_run(klmg_solver *solver);
status run_solver(klmg_solver *solver);

#endif
