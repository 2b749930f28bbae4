/* All numbers that users read off one solve, with their whole error bars. */
#ifndef KLMG_RESULTS_H
#define KLMG_RESULTS_H

#include "src/quantities/matrix.h"
#include "src/quantities/outline_error.h"

typedef struct {
    const elliptic_problem *problem;
    const solver_options *options;
    const discrete_operator *op;
    const discrete_load *load;
    const error_estimate *estimate;
    const solution_summary *summary;
    const outline_error *outline;
    int probe_count;
    const point *probes;
    const solved_matrix *matrix;
} result_request;

/* All zero is an empty one. An infinite bar means that the number has no limit. */
typedef struct {
    pool memory;
    quantity *probes, *fluxes;  /* the second as in measure_fluxes */
    group_result *groups;       /* as in measure_groups */
    largest_gradient *steepest; /* likewise */
    point *gradients;           /* at the probes, if there are lines */
    flux_totals flow;
    quantity *matrix;
    int goal_count; /* the problem's, and then with a tolerance one for each column of the matrix */
    goal_result *goals;
    finding jump,
        lone; /* of Dirichlet data; a fixed point in 2D or line in 3D that carries a flux */
} measured_results;

/* Collective. */
status measure_results(const result_request *request, measured_results *made);
void results_release(measured_results *made);

/* What peaks, jumps and kinks of the data may add to a flux. */
static inline double false_flux(const result_request *request, const measured_results *made)
{
    const hidden_data *hidden = &request->estimate->hidden;
    return hidden->false_source + hidden->false_share * made->flow.largest;
}

/* Not collective, and for results.c. Sets the goals, once the bars are whole. */
status judge_goals(const result_request *request, measured_results *made);
/* Sets the findings, and the bars of the fluxes at jumps and of u in a singular power. For
 * results.c. */
status find_missing_limits(const result_request *request, measured_results *results);

#endif
