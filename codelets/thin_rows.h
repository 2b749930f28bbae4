/* The tridiagonal systems on the rows inside a thin element. Compiles as C and as OpenCL C. */
#ifndef KLMG_THIN_ROWS_H
#define KLMG_THIN_ROWS_H

#include "codelets/operator.h"

/* The direction of a thin element's short edge. */
enum { ALONG_ROWS = 1 };

/* Returns minus the weight along the rows, and gives by a row's number of inner nodes the
 * reciprocal of its last pivot, which for none is 0. */
INLINE double factor_rows(GLOBAL const stencil_basis *basis, GLOBAL const element_operator *element,
                          int dim, int n, GLOBAL double *inverse_pivot)
{
    double factor[TERMS];
    form_terms(element, dim, n, FORM_OPERATOR, 1, 1, factor);
    const double coupling = -weight_of_terms(basis, factor, 0, ALONG_ROWS),
                 diagonal = weight_of_terms(basis, factor, 0, DIAGONAL);
    inverse_pivot[0] = 0;
    for (int i = 1; i < n - 1; i++)
        inverse_pivot[i] = 1 / (diagonal - coupling * (coupling * inverse_pivot[i - 1]));
    return coupling;
}

/* For the nodes 1 to `count`: turns their loads into the solution with zero at both ends, and adds
 * a multiple of that to u. */
INLINE void solve_row(double coupling, GLOBAL const double *inverse_pivot, int count,
                      GLOBAL double *row, double weight, GLOBAL double *u)
{
    double value = 0;
    for (int i = 1; i <= count; i++)
        row[i] = value = row[i] + coupling * inverse_pivot[i - 1] * value;
    value = 0;
    for (int i = count; i >= 1; i--) {
        row[i] = value = row[i] * inverse_pivot[i] + coupling * inverse_pivot[i] * value;
        u[i] += weight * value;
    }
}

/* Leaves at the ends of a row's residual what they are once its inner nodes are solved for. */
INLINE void eliminate_row(double coupling, GLOBAL const double *inverse_pivot, int count,
                          GLOBAL double *row, double weight, GLOBAL double *u)
{
    solve_row(coupling, inverse_pivot, count, row, weight, u);
    row[0] += coupling * row[1];
    row[count + 1] += coupling * row[count];
}

/* Adds to u what the increments at a row's ends do to its inner nodes. `row` is work space. */
INLINE void fill_row(double coupling, GLOBAL const double *inverse_pivot, int count, double first,
                     double last, GLOBAL double *row, GLOBAL double *u)
{
    for (int i = 2; i <= count; i++)
        row[i] = 0;
    row[1] = coupling * first;
    row[count] += coupling * last;
    solve_row(coupling, inverse_pivot, count, row, 1, u);
}

#endif
