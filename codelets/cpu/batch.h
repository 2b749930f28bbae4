/* Passes on the low levels, where rows are too short for vectors. Each lane takes one element, and
 * all lanes visit the same node. The lattices are transposed into scratch with fixed strides, so a
 * node's neighbours are at constant distances. A lane's result depends on its own element alone. */
#ifndef KLMG_BATCH_H
#define KLMG_BATCH_H

#include "codelets/pass.h"

enum { LAST_BATCHED_LEVEL = 4, WIDEST_BATCH = 8 };
enum { ROW_STRIDE = (1 << LAST_BATCHED_LEVEL) + 1, PLANE_STRIDE = ROW_STRIDE * ROW_STRIDE };

/* Places in scratch. Those with the same walls stand together, and the interior goes by colour. */
typedef struct {
    int first[PART_COUNT + 1];
    int *place;
} places_by_walls;

/* A coarse node has the place of the fine node that lies on it. */
typedef struct batch_layout {
    int span;                  /* of one lattice, with a last place for what pads a vector */
    int *place, *coarse_place; /* in lattice order */
    int *to_parents;           /* by node: half the coarse edge that it halves */
    int *skin_place[6];        /* by orientation, then in shared order */
    int coarse_size;
    places_by_walls fine, coarse;
} batch_layout;

/* Leaves NULL if the level is too high. */
status batch_layout_build(const lattice *shape, pool *memory, const batch_layout **made);
/* Doubles of scratch for any level. */
int64_t batch_scratch_size(int dim);

static inline bool can_batch(const pass_plan *plan, const pass_data *data)
{
    const int varies = plan->form == FORM_NONE ? 0
                       : plan->form == FORM_OPERATOR || plan->form == FORM_ENERGY
                           ? data->element->varies
                           : data->element->varies & CURVED && data->geometry;
    return plan->batch && !varies && !(plan->stages & (STAGE_COMBINE | STAGE_CUBIC));
}

/* For up to a vector's worth of elements that can_batch accepts. */
typedef void batch_kernel(const pass_plan *plan, const pass_data *data, int count, double *scratch);

#endif
