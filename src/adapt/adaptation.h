/* Decides what follows each solve. On the way to a tolerance, cheap solves on a lower level steer
 * the mesh, and a solve on the finest level checks it. */
#ifndef KLMG_ADAPTATION_H
#define KLMG_ADAPTATION_H

#include "src/adapt/marking.h"
#include "src/estimate/estimator.h"
#include "src/solve/memory_plan.h"

/* With the forest, all that the rest of a run depends on. */
typedef struct {
    int k;              /* of the current solve */
    int finest;         /* L */
    int finest_is_free; /* the tolerance may still change it */
    int steering;       /* the level of steering solves; ABSENT if there are none */
    int checking;       /* the current solve is on L although there are */
    int budget, stalls; /* steps at this budget of macro elements that brought nothing */
    double best_at_budget;
    /* The steering level's error for L, and what L then found over that. On an ascent the first is
     * the error before a refinement that kept the level, or 0. */
    double predicted, bias;
} adaptation_state;

/* The members, under their names in a checkpoint. */
typedef struct {
    named_number number[11];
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
    NO_LIMIT
} next_action;

adaptation_state plan_adaptation(const solver_options *options, const memory_budget *budget,
                                 const partitioned_mesh *domain, int unlocking_level);
status check_levels(const adaptation_state *adaptation, const solver_options *options);
int solve_level(const adaptation_state *adaptation, const solver_options *options);

/* On rank 0. Whether decide_next can do without the next function, and without dual solutions. */
bool is_decided(const adaptation_state *adaptation, const solver_options *options,
                const memory_budget *budget, const partitioned_mesh *domain,
                const error_estimate *last);
/* Collective. After a solve, measures what decide_next needs beyond the estimate. */
status prepare_decision(const solver_options *options, const discrete_problem *discrete,
                        error_estimate *last);
/* After a solve. Sets up the next one, but for its number. */
next_action decide_next(adaptation_state *adaptation, const solver_options *options,
                        const memory_budget *budget, const partitioned_mesh *domain,
                        const error_estimate *last);
/* Collective. Fills `marking`, whose arrays must have room. */
status plan_marking(const adaptation_state *adaptation, const solver_options *options,
                    const discrete_problem *discrete, error_estimate *last, pool *memory,
                    element_marking *marking);
/* After a refinement. If L is free, and a lower one would let the next mesh fit, takes that. */
void lower_finest_to_fit(adaptation_state *adaptation, const memory_budget *budget,
                         const partitioned_mesh *next, const error_estimate *last, bool krylov);
/* After a solve on `level` whose mesh must stay: the next is on L, or on the highest that fits. */
void head_for_the_end(adaptation_state *adaptation, const memory_budget *budget,
                      const partitioned_mesh *domain, int level, bool krylov);
/* After a refinement that the budget held back. Returns whether another step is worth it. */
bool budget_allows_progress(adaptation_state *adaptation, const solver_options *options,
                            const error_estimate *last);

#endif
