/* The report, as JSON. It is handed results. Nothing here is collective: every rank keeps its own,
 * and all are alike. */
#ifndef KLMG_REPORT_H
#define KLMG_REPORT_H

#include "mesh/mesh.h"
#include "src/options/monitor.h"
#include "src/output/json.h"
#include "src/output/phases.h"
#include "src/output/profiles.h"
#include "src/problem/answers.h"
#include "tasks/runtime/statistics.h"

enum { REPORT_FORMAT = 1 };

/* A solve, and the work that follows it until the next. Numbers that are not known are NaN. */
typedef struct {
    int k, level, degree, macros;
    double dofs, imbalance;
    double true_error, estimate, ceiling, solution_norm;
    double target, goal_estimate; /* with goals, both of the one that is farthest over its target */
    bool asymptotic, extrapolated;
    paper_estimates paper;
    convergence cycles;
    solution_summary summary;
    run_totals before, after;
    double parallelism; /* of the solve phase, if it is traced */
    double idle;        /* the workers' share of the solve phase */
} step_result;

/* Of the last solve. */
typedef struct {
    const quantity *probes; /* in the order of their options */
    const quantity
        *fluxes; /* by group, then for the boundary in none; NaN where there is no flux */
    const group_result *groups;
    const largest_gradient *steepest;
    profile_result profiles;
    const solver_goal *terminal;
    int terminal_count;
    const quantity *matrix;
    const goal_result *goals; /* with a tolerance, the matrix's columns follow them */
    int goal_count;
    solution_summary summary;
    double source, total_flux;
} final_result;

typedef struct {
    int ranks, cpu_workers, opencl_workers;
    const char *scheduler, *simd;
    run_totals totals;
    int worker_count;
    worker_statistics *workers;
} runtime_result;

status report_create(json_t **report);
json_t *report_steps(const json_t *report);
/* Sets or, with NULL, removes a text field. */
void report_text(json_t *report, const char *key, const char *text);
status report_meshing(json_t *report, const mesh_input *input);
status report_warnings(json_t *report, const run_monitor *monitor);
/* Adds the step, or brings its entry up to date. */
status report_step(json_t *report, const step_result *step);
status report_quantities(json_t *report, const solver_options *options, const macro_mesh *mesh,
                         const final_result *result);
status report_runtime(json_t *report, const runtime_result *runtime);
status report_state(json_t *report, const char *state, const solver_options *in_force,
                    double peak_bytes);
/* The run's, and those of step k unless that is ABSENT. */
status report_seconds(json_t *report, const phase_clock *clock, int k);

#endif
