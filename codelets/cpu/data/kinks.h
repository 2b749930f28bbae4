/* The error of summing a field with kinks over a lattice depends on where they fall between the
 * nodes. It follows no rate, so it is measured against a finer lattice that shares few nodes. */
#ifndef KLMG_KINKS_H
#define KLMG_KINKS_H

#include "codelets/cpu/data/field.h"

typedef struct {
    double mean, miss;
} sampled_mean;

/* Over a part of an element, with n cells to an edge. A smooth field's error of second order is
 * left out, since the levels show it. */
status weigh_kinks(const kernel_set *kernels, const scalar_field *field, const element_map *map,
                   int part, int n, sampled_mean *found);

#endif
