/* Passes on the low levels, where rows are too short for vectors. Each lane takes one element, and
 * all lanes visit the same node. The lattices are transposed into scratch with fixed strides, so a
 * node's neighbours are at constant distances. A lane's result depends on its own element alone. */
#ifndef KLMG_BATCH_H
#define KLMG_BATCH_H

#include "codelets/pass.h"

enum { LAST_BATCHED_LEVEL = 4, WIDEST_BATCH = 8 };
enum { ROW_STRIDE = (1 << LAST_BATCHED_LEVEL) + 1, PLANE_STRIDE = ROW_STRIDE * ROW_STRIDE };

/* The places of a lattice's nodes in scratch. */
typedef struct {
    int size, stride;
    int *place;  /* in lattice order */
    int *sorted; /* by walls, and then by colour */
    int first[PART_COUNT + 1];
} lattice_places;

typedef struct batch_layout {
    int span;                    /* of one lattice, with a last place for what pads a vector */
    lattice_places fine, coarse; /* a coarse node has the place of the fine one that lies on it */
    int *to_parents;             /* by node: half the coarse edge that it halves */
    int *skin_place[6];          /* by orientation, then in shared order */
    int *in_part[6]; /* by orientation, then in the shared order of the first: where its part has it
                      */
} batch_layout;

/* Leaves NULL if the level is too high. */
status batch_layout_build(const lattice *shape, pool *memory, const batch_layout **made);
/* Doubles of scratch for any level. */
int64_t batch_scratch_size(int dim);

static inline bool can_batch(const pass_plan *plan, const element_operator *element,
                             bool sees_geometry)
{
    const int varies = is_stiff((int)plan->form)                  ? element->varies
                       : plan->form != FORM_NONE && sees_geometry ? element->varies & CURVED
                                                                  : 0;
    /* A curved element stores the operator's weights alone. */
    return plan->batch && (!(varies & CURVED) || plan->form == FORM_OPERATOR) &&
           !(plan->stages & (STAGE_COMBINE | STAGE_CUBIC));
}

/* Runs the pass on those of `count` consecutive elements that can_batch accepts. `block` has the
 * data of the first. Returns how many are left. */
typedef int batch_kernel(const pass_plan *plan, const pass_data *block, int count, double *scratch);

#endif
