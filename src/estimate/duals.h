/* Where each goal's error is made. That error is the sum over the elements of the solution's energy
 * error times that of the goal's dual solution. */
#ifndef KLMG_DUALS_H
#define KLMG_DUALS_H

#include "src/estimate/estimator.h"
#include "src/estimate/outline_error.h"

/* A dual solution's last change on one element, in the energy norm, without and with extrapolation;
 * and the factor by which a level multiplies the second. */
typedef struct {
    double linear, improved, factor;
} dual_weight;

/* All zero is an empty one. */
typedef struct {
    pool memory;
    dual_weight *weight; /* by goal, then by element */
    int *probe_element;  /* by probe */
} dual_weights;

/* Collective, as is the last. The runtime must have no grid. */
status solve_duals(const outline_request *request, const partitioned_mesh *domain,
                   dual_weights *made);
void duals_release(dual_weights *made);

/* Replaces the squares of the causes that `from` has. Their sum's root is then as many times the
 * norm's tolerance as the goals are off theirs. */
status weigh_causes(const discrete_problem *discrete, const elliptic_problem *problem,
                    const dual_weights *duals, const goal_result *goals, double wanted,
                    error_estimate *from);

#endif
