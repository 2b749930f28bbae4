/* What both ways to a tolerance ask of the last solve and of the memory. For this folder alone. */
#ifndef KLMG_SITUATION_H
#define KLMG_SITUATION_H

#include "src/adapt/adaptation.h"

/* What a decision rests on. */
typedef struct {
    const solver_options *options;
    const memory_budget *budget;
    const partitioned_mesh *domain;
    const error_estimate *last;
} situation;

/* For so many elements. */
static inline bool has_room(const situation *now, int level, double count)
{
    return bytes_for(now->budget, now->domain->mesh.dim, level, count / now->domain->parts + 1,
                     count, false) <= now->budget->allowed;
}

static inline bool mesh_fits(const situation *now, int level)
{
    return level <= max_level(now->domain->mesh.dim) &&
           memory_need(now->budget, now->domain, level, false) <= now->budget->allowed;
}

static inline void make_finest(adaptation_state *adaptation, int level)
{
    adaptation->finest = level;
    adaptation->steering = level - 1;
    adaptation->checking = true;
}

/* ---- ascent.c: the way of a run that extrapolates ---- */

void start_ascent(adaptation_state *adaptation, const partitioned_mesh *domain, int least_level);
/* Whether it is likely to, and more cheaply than refinement. The causes then need not be found. */
bool next_level_meets_goals(const adaptation_state *adaptation, const situation *now);
/* After a solve that did not end the run. */
next_action plan_ascent(adaptation_state *adaptation, const situation *now);
/* Sets the marking's arrays from the causes, for the level `ahead` levels finer. */
status mark_causes(const error_estimate *last, const macro_mesh *mesh, int ahead, pool *memory,
                   element_marking *marking);
void size_ascent(const solver_options *options, const error_estimate *last,
                 element_marking *marking);

#endif
