/* Looks for what the data do between a lattice's nodes, by bounding their formulas. */
#ifndef KLMG_FEATURES_H
#define KLMG_FEATURES_H

#include "codelets/cpu/data/field.h"

typedef struct {
    double size;   /* the largest magnitude that a few samples show */
    double height; /* by which the field exceeds all nodes around some point; or 0 */
    bool sharp;    /* it would be hidden three levels lower */
    double
        narrow; /* of a load: by which it exceeds any two rows of nodes around some point; or 0 */
    /* With a height: the halvings of the cells that would resolve it; and 0 if it is a spot, 1 for
     * a line and 2 for a layer in 3D. */
    int halvings, extent;
} hidden_feature;

typedef struct {
    int n;      /* the lattice's cells to an edge */
    int effort; /* the most bounds to take for each sign */
    bool is_coefficient;
} feature_request;

/* On a part of an element. A callback is only sampled. */
status find_hidden_feature(const kernel_set *kernels, const scalar_field *field,
                           const element_map *map, int part, feature_request request,
                           hidden_feature *found);

/* What sampling the highest peak of the field at the nodes may add to its integral. One that is
 * `singular` between the nodes is integrated by luck, and a smooth one about as a Gaussian is.
 * Nodes on the `fixed` parts do not count. */
status weigh_peak(const kernel_set *kernels, const scalar_field *field, const element_map *map,
                  int n, int fixed, bool singular, double *error);

/* Fails, with the place, if a formula is clearly negative somewhere on a part of an element. */
status check_sign(const kernel_set *kernels, const scalar_field *field, const element_map *map,
                  int part, bool zero_allowed);

/* Whether the field may be singular in the element, or within a few cells of it. */
bool may_be_singular(const scalar_field *field, const element_map *map, int n);

#endif
