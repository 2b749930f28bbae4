/* What the host hands to the OpenCL kernels. Compiles as C and as OpenCL C. */
#ifndef KLMG_DEVICE_H
#define KLMG_DEVICE_H

#include "codelets/operator.h"

/* What a buffer is to a task on a block of elements. The last three are for devices alone. */
typedef enum {
    ROLE_U,
    ROLE_B,
    ROLE_OUT,
    ROLE_KAPPA,
    ROLE_REACTION,
    ROLE_COARSE_U,
    ROLE_COARSE_B,
    ROLE_SHARED,
    ROLE_SKIN,
    ROLE_SUMS,
    ROLE_OPERATORS,
    ROLE_SLOTS,
    ROLE_TABLES,
    ROLE_COUNT
} buffer_role;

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
    long difference, residual, partial_sums; /* in the scratch, which starts with the stencils */
    double scale, keep, skin_weight;
    int dim, n, size, stride, coarse_stride, skin_size;
    int stages, form, by_shape;
    int groups; /* that sum over one element */
    int sweep, colour;
} device_pass;

typedef struct {
    long input[INPUTS_PER_LAUNCH], out, inverse_diagonal, squares, tables;
    int n, entry_count, mode, first_input;
} device_gather;

#ifdef __OPENCL_VERSION__
typedef double lanes;
#endif

#endif
