/* Jacobi's method on whole lines through thin elements; see mesh/bundles.h. An element eliminates
 * its inner rows, a gather solves what is left of the lines on the skins, and the element then
 * fills its rows in. */
#ifndef KLMG_LINES_H
#define KLMG_LINES_H

#include "codelets/cpu/element.h"
#include "codelets/thin_rows.h"

element_function condense_lines, expand_lines;

static inline int64_t line_scratch_size(const lattice *shape, bool curved)
{
    return pass_scratch_size(shape, curved) + shape->stride + 2 * ((int64_t)shape->n + 1);
}

/* `work` has room for the gather's output. */
void factor_lines(line_node *node, int count, double *work);

#endif
