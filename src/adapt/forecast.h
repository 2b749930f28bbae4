/* Which level and mesh would reach the tolerance most cheaply, from the errors that the elements
 * cause and the rates at which those fall. Costs are in the time that a solve spends on one node of
 * a very fine level. For rank 0. */
#ifndef KLMG_FORECAST_H
#define KLMG_FORECAST_H

#include "src/adapt/marking.h"
#include "src/discretise/memory_plan.h"
#include "src/estimate/estimator.h"

/* What a decision rests on. */
typedef struct {
    const solver_options *options;
    const memory_budget *budget;
    const partitioned_mesh *domain;
    const error_estimate *last;
    const goal_result *goals;
    int goal_count;
    bool krylov;                       /* the last solve needed that, so the next will */
    const remainder_estimate *columns; /* of the matrix, whose goals come last */
} planner_input;

typedef struct {
    int final_level, next_level;
    bool refines;
    double error;          /* on the mesh as it is */
    double hopeless_bytes; /* on a rank, if the final solve clearly does not fit; else 0 */
} forecast;

/* Of solving on one element. */
double element_cost(int dim, int level);
int first_level(const macro_mesh *mesh);
bool level_fits(const planner_input *input, const partitioned_mesh *domain, int level);

/* `level` is the final one, or ABSENT to choose it. `error_before` is that of the last forecast, if
 * only a refinement came between, or else 0. */
forecast make_forecast(const planner_input *input, int level, double error_before);

/* Sets the marking's arrays from the causes, for the level `ahead` levels finer, and with a
 * tolerance the size of its step. */
status mark_causes(const planner_input *input, int ahead, pool *memory, element_marking *marking);

#endif
