/* What the host hands to the OpenCL kernels. Compiles as C and as OpenCL C. */
#ifndef KLMG_DEVICE_H
#define KLMG_DEVICE_H

#include "codelets/operator.h"
#include "codelets/roles.h"

enum { GROUP_SIZE = 64, INPUTS_PER_LAUNCH = 8 };

/* A level's constants. Then follow the skin's nodes in shared order, for each of six orientations.
 */
typedef struct {
    stencil_basis basis;
    int part_offset[16];
} device_tables;

/* Offsets are in doubles, to the block's first element; -1 where there is no such buffer. */
typedef struct {
    long offset[ROLE_COUNT];
    long difference, residual, partial_sums,
        weights; /* in the scratch, which starts with the stencils */
    double scale, keep, skin_weight;
    int dim, n, size, stride, coarse_stride, skin_size;
    int stages, form, by_shape;
    int groups;                /* that sum over one element */
    int sweeps, sweep, colour; /* the most of any element; those under way */

    int first_curve, first_facet, geometry_stride;
} device_pass;

typedef struct {
    long input[INPUTS_PER_LAUNCH], out, inverse_diagonal, squares, tables;
    int n, entry_count, mode, first_input, is_last;
} device_gather;

#ifdef __OPENCL_VERSION__
typedef double lanes;
#endif

#endif
