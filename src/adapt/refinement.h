/* The sequential task between two solves: mark, refine and merge, and partition. */
#ifndef KLMG_REFINEMENT_H
#define KLMG_REFINEMENT_H

#include "src/adapt/marking.h"
#include "src/problem/domain.h"
#include "tasks/runtime/runtime.h"

typedef struct {
    bool changed;   /* if not, there is no next domain */
    bool at_budget; /* the budget held some marks back */
    double refine_seconds;
} refinement_outcome;

typedef struct {
    const elliptic_problem *problem;
    const partitioned_mesh *from;
    const int *own_marks; /* the caller's, as klmg_refine takes them; or NULL */
    element_marking marking;
    int budget; /* or ABSENT */
    partitioned_mesh next;
    refinement_outcome outcome;
} refinement_task;

/* Collective. The caller releases `next`. */
status refine_domain(task_runtime *runtime, refinement_task *refinement);

#endif
