/* Dense kernels on the panels of a Cholesky factor. They are ours because a BLAS brings threads of
 * its own, and bits that depend on the processor. */
#ifndef KLMG_DENSE_H
#define KLMG_DENSE_H

#include "codelets/cpu/direct/panels.h"

/* A pivot that is not positive leaves NaN. */
typedef void factor_kernel(const factor_panel *panel, double *values);

/* What a finished panel's rows from `first` to `end`, which are a later panel's columns, take from
 * that. `place` has the row_place there of each row from `first` on. */
typedef struct {
    const factor_panel *source;
    int first, end, first_column;
    const double *values;
    const ptrdiff_t *place;
    double *target;
} panel_update;

typedef void update_kernel(const panel_update *update);

/* One panel's part of solving with the factor, or with its transpose. `x` is by its rows, and is
 * padded with zeros to whole strips. */
typedef void substitution_kernel(const factor_panel *panel, const double *values, bool transposed,
                                 double *x);

#endif
