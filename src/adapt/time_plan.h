/* What can still be solved before a deadline, at the pace of the last step. For rank 0. */
#ifndef KLMG_TIME_PLAN_H
#define KLMG_TIME_PLAN_H

#include "src/problem/domain.h"

/* All zero: there is no deadline. Times are wall_time's. */
typedef struct {
    double deadline;
    /* The last step, which takes until the next begins. */
    double begun, work;
    bool was_direct;
} time_plan;

void note_timed_solve(time_plan *plan, const partitioned_mesh *domain, int level);

bool fits_in_time(const time_plan *plan, const partitioned_mesh *domain, int level);
/* The finest up to `wanted` that does, or else the lowest that gives an error bar. */
int level_in_time(const time_plan *plan, const partitioned_mesh *domain, int wanted);
/* The most by which the elements may multiply, with a margin for the closure. */
double growth_in_time(const time_plan *plan, const partitioned_mesh *domain, int level);
/* The same for a new mesh of the geometry, where the last step was making and weighing one. */
double remeshing_in_time(const time_plan *plan);

#endif
