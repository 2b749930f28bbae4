/* When a level's cycles have done enough. This is arithmetic on the norms that they measured. */
#ifndef KLMG_STOPPING_H
#define KLMG_STOPPING_H

#include "src/solve/multigrid.h"

/* What the cycles on one level have measured, or taken on trust from the level below. */
typedef struct {
    int cycles, measured_at, best_at;
    bool accelerated;
    double first_residual, best_residual, residual, round_off;
    double linear_residual;        /* at least, of a linearly interpolated guess */
    double rate;                   /* of the residual, since the last measurement */
    double contraction;            /* since the first */
    double smooth_rate;            /* of the corrections; 0 until it is known */
    double change, largest_change; /* L2 norms of corrections */
    double difference;             /* and of the solution less the one below */
} iteration_history;

typedef enum { AFTER_CYCLES, AT_SMALL_ERROR, AT_RESIDUAL } criterion_kind;

/* What is wanted of them. */
typedef struct {
    criterion_kind kind;
    int least_cycles;
    double target;    /* the residual; or the error, as a share of the level's largest change */
    double disparity; /* by which an error can be larger than its residual makes it look */
    bool extrapolating, for_goals; /* if the first, the guess is of higher order */
    int levels_above;
    double change_below; /* the level below's largest */
} stopping_criterion;

stopping_criterion choose_criterion(const multigrid_settings *settings, const discrete_load *load,
                                    int level, const iteration_history *below);

/* For a guess that was extrapolated from the levels below, whose word must then be taken. */
void borrow_rates(iteration_history *history, const iteration_history *below, int dim);
void note_residual(iteration_history *history, residual_size size);
/* The L2 norm of the cycle's correction. */
void note_change(iteration_history *history, double change);

bool is_above_round_off(const iteration_history *history);
bool smooth_error_is_small(const stopping_criterion *criterion, const iteration_history *history);
bool is_done(const stopping_criterion *criterion, const iteration_history *history);
bool has_stalled(const stopping_criterion *criterion, const iteration_history *history);

#endif
