/* The weights of a curved element, plane by plane. */
#ifndef KLMG_WEIGHTS_H
#define KLMG_WEIGHTS_H

#include "codelets/pass.h"

#include <stddef.h>

/* A ring of planes, or a whole lattice of stored ones. */
typedef struct {
    int dim, n;
    bilinear_form form;
    const pass_data *data;
    double *values;
    ptrdiff_t stride; /* from one array to the next */
    int ring;         /* its planes; 0 for a whole lattice */
} weight_planes;

static inline weight_planes weight_ring(const lattice *shape, bilinear_form form,
                                        const pass_data *data, int sweeps, double *room)
{
    return (weight_planes){shape->dim,
                           shape->n,
                           form,
                           data,
                           room + WEIGHT_SLACK,
                           plane_size(shape->n) + WEIGHT_SLACK,
                           planes_in_flight(shape->dim, sweeps)};
}

static inline weight_planes stored_weights(const lattice *shape, const pass_data *data)
{
    return (weight_planes){shape->dim,
                           shape->n,
                           FORM_OPERATOR,
                           data,
                           data->geometry + weights_offset(shape->dim, data->element->order),
                           stored_stride(shape->dim, shape->n),
                           0};
}

/* Of array 0. */
static inline double *weight_plane(const weight_planes *planes, int k)
{
    return planes->values +
           (planes->ring ? k % planes->ring * planes->stride * weight_array_count(planes->dim)
                         : plane_offset(planes->n, k));
}

/* Makes plane k; call it for k = 0, 1, 2, ... With `skin_only`, just the edges that touch the skin
 * are right. */
typedef void weight_kernel(const weight_planes *planes, int k, bool skin_only);

/* Copies plane k's values on the walls to the geometry's faces, or back. */
static inline void exchange_faces(const weight_planes *planes, int k, bool storing)
{
    const int n = planes->n, side = n - k;
    double *plane = weight_plane(planes, k),
           *faces = planes->data->geometry + faces_offset(planes->data->element->order);
    UNROLLED
    for (int wall = 0; wall < 4; wall++) {
        for (int j = 0; j <= (wall == 2 ? 0 : side) && (wall < 3 || k == 0); j++) {
            for (int i = wall ? 0 : side - j; i <= (wall == 1 ? 0 : side - j); i++) {
                double *face = faces + face_place(n, wall, i, j, k),
                       *node = plane + row_offset(side, j) + i;
                UNROLLED
                for (int a = 0; a < FACE_ARRAYS; a++) {
                    double *own = node + FACE_ARRAY[wall][a] * planes->stride;
                    *(storing ? face + a : own) = storing ? *own : face[a];
                }
            }
        }
    }
}

#endif
