/* A field's values at the nodes inside vertices, edges and faces. On low levels each has only a
 * few, so many are evaluated together. */
#ifndef KLMG_BOUNDARY_VALUES_H
#define KLMG_BOUNDARY_VALUES_H

#include "codelets/cpu/data/field.h"

typedef struct {
    const element_map *map; /* of an element around it */
    simplex shape;          /* with its corners in shared order */
    double *out;
} sampled_primitive;

/* Start with the sampler's kernels and `n`. */
typedef struct {
    field_sampler sampler;
    int n, count;
    sampled_primitive waiting[BATCH];
} primitive_sampler;

/* The values are there after finish_primitives at the latest. */
status sample_primitive(primitive_sampler *queue, const scalar_field *field,
                        const sampled_primitive *primitive);
status finish_primitives(primitive_sampler *queue);

#endif
