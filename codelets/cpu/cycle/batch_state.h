/* The elements in the lanes of one vector, while a pass works on them. */
#ifndef KLMG_BATCH_STATE_H
#define KLMG_BATCH_STATE_H

#include "codelets/cpu/cycle/batch.h"
#include "codelets/cpu/lanes.h"

#include <stddef.h>

/* The next batch's data, which are fetched a little at each node. */
typedef struct {
    const double *u, *b, *skin;
    ptrdiff_t step, skin_step;
} batch_ahead;

/* Each kind has its own batches, since their sums round differently. */
typedef enum { STRAIGHT, BOXLIKE, WEIGHED_BY_NODE, WEIGHED_BY_FIELDS, BATCH_KINDS } batch_kind;

typedef struct {
    /* An edge's weight depends on the walls that it lies in, and on its pair of directions. */
    lanes edge_weight[PART_COUNT][DIRECTIONS / 2], row_sum[PART_COUNT];
    lanes sums[2];
    lanes kappa_share; /* the mean of a varying one, over the frozen one */
    const pass_plan *plan;
    const batch_layout *layout;
    const pass_data *block;
    ptrdiff_t index[LANES]; /* in the block; spare lanes repeat the last element */
    int count;
    batch_kind kind;
    bool has_row_sums;
    lanes (*of_node)[WEIGHT_ARRAYS]; /* by place, as in curved.h */
    double node_scale;               /* the plan's, unless those have it */
    lanes *u, *r;                    /* r holds b until the residual replaces it */
    lanes *spare;                    /* for the coarse lattice, and for the skin in shared order */
    double unit_factor[TERMS];       /* of an element whose numbers are all 1 */
    batch_ahead ahead;
} element_batch;

INLINE const element_operator *element_of(const element_batch *batch, int lane)
{
    return batch->block->element + batch->index[lane];
}

/* Fills `of_node` for straight elements whose coefficients vary. It overwrites u and r. */
void ON_PATH(weigh_by_fields)(element_batch *batch);

#endif
