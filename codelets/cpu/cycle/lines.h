/* Jacobi's method on whole lines through thin elements; see mesh/bundles.h. An element eliminates
 * its inner rows, a gather solves what is left of the lines on the skins, and the element then
 * fills its rows in. */
#ifndef KLMG_LINES_H
#define KLMG_LINES_H

#include "codelets/cpu/element.h"

/* The context of both is the weight of the step, which must outlive the task. */
element_function condense_lines, expand_lines;

static inline int64_t line_scratch_size(const lattice *shape, bool curved)
{
    return pass_scratch_size(shape, curved) + shape->stride + 2 * ((int64_t)shape->n + 1);
}

/* The rows inside a thin element: minus the weight along them, and by a row's number of inner
 * nodes the reciprocal of its last pivot, which for none is 0. */
double factor_rows(const stencil_basis *basis, const element_operator *element, int dim, int n,
                   double *inverse_pivot);

/* A skin node in a gather's output. It follows the node that it hangs from. */
typedef struct {
    int at, parent;  /* a line's first node is its own parent, with no coupling */
    double coupling; /* minus the weight to the parent; once factored, over the pivot */
    double diagonal; /* once factored, the pivot's reciprocal */
} line_node;

/* `work` has room for the gather's output. */
void factor_lines(line_node *node, int count, double *work);
/* From the residual to the increments, in place. */
void solve_lines(const line_node *node, int count, double *values);

#endif
