/* Data of the equation as functions of place, and their values along lines and on lattices. */
#ifndef KLMG_FIELD_H
#define KLMG_FIELD_H

#include "codelets/cpu/kernels.h"

/* Returns 0 for success. */
typedef int (*field_callback)(void *context, int count, const double *x, const double *y,
                              const double *z, double *values);

/* A program, a caller's function, or with neither a constant. */
typedef struct {
    const char *name; /* in messages */
    double constant;
    program code;
    field_callback callback;
    void *context;
    bool smooth; /* known to have no jump and no singularity */
    bool jumps;  /* known to have a comparison or a rounding in it */
} field;

static inline bool field_is_constant(const field *f)
{
    return !f->code.length && !f->callback;
}

static inline bool field_is_zero(const field *f)
{
    return field_is_constant(f) && f->constant == 0;
}

/* Collects points, evaluates them a batch at a time, and appends the values at `out`. Set the
 * first three members and leave the rest zero. */
typedef struct {
    const kernel_set *kernels;
    const field *f;
    double *out;
    status outcome;
    point_batch points;
} sampler;

void sample_line(sampler *s, int count, point start, point step);
void sample_point(sampler *s, point at);
/* Evaluates what is left. The sampler can then go on, to the same `out` or another. */
status sample_finish(sampler *s);

status field_value(const kernel_set *kernels, const field *f, point at, double *value);
status field_not_finite(const field *f, point at);

/* Plane k of the lattice with n cells to an edge, whatever the values are. */
status sample_plane(const kernel_set *kernels, const field *f, const simplex *macro, int n, int k,
                    double *out);

/* Finite values at all nodes of a macro element. Where the field jumps at the element's boundary
 * they are those from inside; where it is singular, its mean around the node. */
status sample_lattice(const kernel_set *kernels, const field *f, const simplex *macro,
                      const lattice *shape, double *out, double *scratch);

/* Values at the nodes inside a vertex, edge or face, whose corners are in shared order. */
status sample_primitive(const kernel_set *kernels, const field *f, const simplex *primitive, int n,
                        double *out);

#endif
