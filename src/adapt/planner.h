/* Decides what follows each solve. On the way to a tolerance it goes as far towards the forecast's
 * level and mesh as the estimate can be believed. The level never falls, and unless the user has
 * fixed L, any solve may be the last. */
#ifndef KLMG_PLANNER_H
#define KLMG_PLANNER_H

#include "src/adapt/forecast.h"

/* With the forest, all that the rest of a run depends on. */
typedef struct {
    int k;              /* of the current solve */
    int finest;         /* L */
    int finest_is_free; /* the tolerance may still change it */
    int steering;       /* the level of steering solves; ABSENT if there are none */
    int checking;       /* the current solve is on L although there are */
    int budget, stalls; /* steps at this budget of macro elements that brought nothing */
    double best_at_budget;
    double error_before; /* as make_forecast takes it */
} adaptation_state;

/* The members, under their names in a checkpoint. */
typedef struct {
    named_number number[10];
} adaptation_numbers;

adaptation_numbers name_numbers(adaptation_state *adaptation);
/* Whether a run with so many steps behind it can be in this state. */
bool is_plausible(const adaptation_state *adaptation, int dim, size_t steps);

typedef enum {
    FINISHED,
    REFINE,
    SOLVE_FINER,
    OUT_OF_STEPS,
    AT_ROUND_OFF,
    LOCKED,
    NO_LIMIT,
    HOPELESS
} next_action;

/* `ready_level` is one whose operator is set up already, or ABSENT. */
adaptation_state plan_adaptation(const solver_options *options, const memory_budget *budget,
                                 const partitioned_mesh *domain, int least_level, int ready_level);
/* Those that a run starts with, if its mesh allows. */
degree_range wanted_degrees(const solver_options *options);

/* Multigrid would never choose their level. */
static inline bool plans_polynomials(const adaptation_state *adaptation)
{
    return adaptation->finest_is_free && adaptation->finest == QUARTIC_LEVEL;
}

/* For the rest of the run. */
void turn_to_multigrid(adaptation_state *adaptation, const macro_mesh *mesh, int least_level);
status check_levels(const adaptation_state *adaptation, const solver_options *options);
int solve_level(const adaptation_state *adaptation, const solver_options *options);

/* The rest follow a solve, and are for rank 0. Whether decide_next needs the causes. */
bool needs_causes(const adaptation_state *adaptation, const planner_input *input);
/* Sets up the next solve, but for its number. If it is HOPELESS, gives the bytes that it would
 * take.
 */
next_action decide_next(adaptation_state *adaptation, const planner_input *input, double *bytes);
/* Fills `marking`, whose arrays must have room. It takes the causes if marks_by_causes. */
status plan_marking(const adaptation_state *adaptation, const planner_input *input, pool *memory,
                    element_marking *marking);
bool marks_by_causes(const solver_options *options);
/* If L is free, lowers it until it fits `next`, but not below the last solve's level. */
void lower_finest_to_fit(adaptation_state *adaptation, const planner_input *input,
                         const partitioned_mesh *next);
/* After a refinement that the budget held back. Returns whether another step is worth it. */
bool budget_allows_progress(adaptation_state *adaptation, const planner_input *input);

#endif
