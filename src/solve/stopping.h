/* When a level's cycles have done enough. This is arithmetic on the norms that they measured. */
#ifndef KLMG_STOPPING_H
#define KLMG_STOPPING_H

#include "src/options/options.h"
#include "tasks/grid.h"

typedef enum { FIXED_CYCLES, ERROR_GOAL, RESIDUAL_GOAL } goal_kind;

/* The cycles on one level. */
typedef struct {
    int level, least_cycles;
    goal_kind kind;
    double goal;
    double slack;     /* by which the discretisation error is larger than at second order */
    double disparity; /* by which an error can be larger than its residual makes it look */
    int cycles, measured_at, best_at;
    double first_residual, best_residual, residual, round_off;
    double linear_residual;              /* at least, of a linearly interpolated guess */
    double smooth_rate;                  /* of the corrections; 0 until it is known */
    double rate;                         /* of the residual, since the last measurement */
    double difference, difference_below; /* L2 norms of a solution less the one below */
    double largest_change, change;       /* L2 norms of corrections */
    bool accelerated;
    double contraction;
    bool extrapolating, for_goals;
    int levels_above;    /* these two only then */
    double change_below; /* the level below's largest */
} level_iteration;

/* `zero_residual` is the finest level's, of a zero guess. */
level_iteration plan_iteration(const solver_options *options, int level, int finest,
                               double zero_residual);
/* For a guess that was extrapolated from the levels below, whose word must then be taken. */
void borrow_rates(level_iteration *iteration, const level_iteration *below, int dim);

/* For a guess of higher order, and a solution that is to be extrapolated. */
void aim_for_extrapolation(level_iteration *iteration, const level_iteration *below, int finest);

void note_residual(level_iteration *iteration, residual_size size);
/* The L2 norm of the cycle's correction. */
void note_change(level_iteration *iteration, double change);

bool smooth_error_is_small(const level_iteration *iteration);
bool is_above_round_off(const level_iteration *iteration);
bool is_done(const level_iteration *iteration);
bool has_stalled(const level_iteration *iteration);

#endif
