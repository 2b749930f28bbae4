/* What the host hands to the OpenCL kernels. Compiles as C and as OpenCL C. */
#ifndef KLMG_DEVICE_H
#define KLMG_DEVICE_H

#include "codelets/operator.h"
#include "codelets/roles.h"

enum { GROUP_SIZE = 64, INPUTS_PER_LAUNCH = 8 };

/* What an element has in a table of slots, by part. For traces, each of its facets then has its
 * `across`. */
enum { ELEMENT_SLOTS = 16, TRACE_SLOTS = 5 * ELEMENT_SLOTS };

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
    int strip;                 /* the rows of a work-group in a sweep */
    int slot_stride;
    int first_curve, first_facet, geometry_stride;
} device_pass;

/* The lines' table has their nodes, one line after another, and then where each line starts. */
typedef struct {
    long input[INPUTS_PER_LAUNCH], out, inverse_diagonal, squares, tables, lines;
    int n, entry_count, mode, first_input, is_last;
    int groups; /* that share an entry */
    int colour;
    int line_node_count, line_count;
} device_gather;

/* Finding a node from its index costs more than a stencil, so an item takes several. */
enum { NODES_PER_ITEM = 8 };

INLINE int node_items(int nodes)
{
    return (1 + nodes / (NODES_PER_ITEM * GROUP_SIZE)) * GROUP_SIZE;
}

INLINE int row_count(int dim, int n)
{
    return dim == 2 ? n + 1 : plane_size(n);
}

#ifdef __OPENCL_VERSION__
typedef double lanes;
#endif

#endif
