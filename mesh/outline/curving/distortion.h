/* How badly a map deforms its straight element at a point, and the move that deforms least.
 *
 * With the deformation's gradient S and its determinant J, the distortion is
 * (|S|^2 + 1 + 2 J^2) / J. It is least for a rotation, and bounds how far the stiffness there is
 * from the straight element's, which is what multigrid needs. To reach inverted points too, J in
 * the denominator is kept positive: it becomes (J + sqrt(J^2 + softness^2)) / 2. */
#ifndef KLMG_DISTORTION_H
#define KLMG_DISTORTION_H

#include "mesh/outline/curving/restraints.h"

/* S, by columns. A triangle's keeps its normal. */
typedef struct {
    point column[3];
} deformation;

/* A point, as the multiple m of one function changes it: S becomes S + m g^T. */
typedef struct {
    point gradient;               /* g */
    double jacobian, square;      /* J and |S|^2 */
    point of_jacobian, of_square; /* the first's slope by m, and half the second's */
} moving_sample;

/* `sign` is -1 if the straight element is itself turned over. */
moving_sample sample_of(const deformation *own, double sign, point gradient);
/* Beyond that of a rotation. */
double distortion(const moving_sample *sample, double softness);

/* The distortions' sum, plus `price` of the distance from -`moved`. */
typedef struct {
    const moving_sample *sample;
    int count;
    double softness;
    quadratic_form price;
    point moved;
} local_problem;

/* `gain` is the share of the sum that it saves. */
point best_move(const local_problem *local, double *gain);

#endif
