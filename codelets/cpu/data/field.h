/* Data of the equation as functions of place, and their values along lines and on lattices. */
#ifndef KLMG_FIELD_H
#define KLMG_FIELD_H

#include "codelets/cpu/kernels.h"

/* Returns 0 for success. */
typedef int (*field_callback)(void *context, int count, const double *x, const double *y,
                              const double *z, double *values);

/* A program, a caller's function, a vector of the grid, or with none of them a constant. */
typedef struct {
    const char *name; /* in messages */
    double constant;
    program code;
    field_callback callback;
    void *context;
    /* For kappa, c and f. It has the nodal values on every level. Where a value between the nodes
     * is wanted, `constant` stands in. */
    const struct grid_vector *vector;
    bool smooth; /* known to have no jump and no singularity */
    bool jumps;  /* known to have a comparison or a rounding in it */
    bool kinks;  /* a table may give it any number of them in an element */
} scalar_field;

static inline bool field_is_constant(const scalar_field *field)
{
    return !field->code.length && !field->callback && !field->vector;
}

static inline bool field_is_zero(const scalar_field *field)
{
    return field_is_constant(field) && field->constant == 0;
}

/* Collects points, evaluates them a batch at a time, and appends the values at `out`. Set the
 * first three members, and perhaps the map; leave the rest zero. */
typedef struct {
    const kernel_set *kernels;
    const scalar_field *field;
    double *out;
    const element_map *map; /* points are then given in its straight element */
    status outcome;
    point_batch points;
} field_sampler;

void sample_line(field_sampler *sampler, int count, point start, point step);
void sample_point(field_sampler *sampler, point at);
/* Evaluates what is left. The sampler can then go on, to the same `out` or another. */
status sample_finish(field_sampler *sampler);

/* `field` must outlive the result. */
status field_times(const scalar_field *field, double factor, pool *memory, scalar_field *made);

/* As a callback. Both must outlive the result. */
status field_product(const scalar_field *a, const scalar_field *b, pool *memory,
                     scalar_field *made);
status field_value(const kernel_set *kernels, const scalar_field *field, point at, double *value);
status field_not_finite(const scalar_field *field, point at);
/* Fails, with the place, unless the value is positive; or, with `zero_allowed`, zero. */
status check_coefficient(const scalar_field *field, bool zero_allowed, double value, point at);

/* Samples the planes of a lattice, whatever the values are. Set the first three members. */
typedef struct {
    const kernel_set *kernels;
    const scalar_field *field;
    const element_map *map;
    tabulated_program tabulated;
} plane_sampler;

status start_planes(plane_sampler *planes, int n, pool *memory);
/* May write a vector past the last. */
status sample_planes(const plane_sampler *planes, int first, int last, double *out);

/* Finite values at all nodes of a macro element. Where the field jumps at the element's boundary
 * they are those from inside; where it is singular, its mean around the node. */
status sample_lattice(const kernel_set *kernels, const scalar_field *field, const element_map *map,
                      const lattice *shape, double *out, double *scratch);

#endif
