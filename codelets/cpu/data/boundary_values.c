#include "codelets/cpu/data/boundary_values.h"

/* A value that has no formula at the node itself, such as r log r at r = 0, may have a limit. */
static status limit_at(const kernel_set *kernels, const scalar_field *field, point at,
                       double *value)
{
    const double distance = 1e-15 * point_length(at) + 1e-100;
    for (int octant = 0; octant < 8 && isnan(*value); octant++) {
        const point away = {{octant & 1 ? -1 : 1, octant & 2 ? -1 : 1, octant & 4 ? -1 : 1}};
        double farther;
        TRY(field_value(kernels, field, point_step(at, distance, away), value));
        TRY(field_value(kernels, field, point_step(at, 100 * distance, away), &farther));
        if (fabs(*value) > 1.1 * fabs(farther))
            *value = INFINITY;
    }
    return isfinite(*value) ? OK : field_not_finite(field, at);
}

static status mend_values(const primitive_sampler *queue, const sampled_primitive *primitive)
{
    const kernel_set *kernels = queue->sampler.kernels;
    const int dim = primitive->shape.dim, count = primitive_size(dim, queue->n);
    int weight[3];
    if (isfinite(kernels->dot(count, primitive->out, NULL)))
        return OK;
    for (int i = 0; i < count; i++) {
        next_primitive_node(dim, queue->n, i, weight);
        if (isfinite(primitive->out[i]))
            continue;
        /* Stepping along a line may have rounded the point out of the function's domain. */
        const point straight = lattice_point(&primitive->shape, queue->n,
                                             (int[]){weight[1], weight[2], 0}),
                    at = dim ? map_moved(primitive->map, straight) : straight;
        TRY(field_value(kernels, queue->sampler.field, at, &primitive->out[i]));
        TRY(limit_at(kernels, queue->sampler.field, at, &primitive->out[i]));
    }
    return OK;
}

static void add_nodes(field_sampler *sampler, const simplex *shape, int n)
{
    if (shape->dim == 0) {
        sample_point(sampler, shape->corner[0]);
        return;
    }
    const point step = point_scaled(1.0 / n, point_minus(shape->corner[1], shape->corner[0]));
    for (int j = shape->dim - 1; j <= (shape->dim == 1 ? 0 : n - 2); j++)
        sample_line(sampler, n - 1 - j, lattice_point(shape, n, (int[]){1, j, 0}), step);
}

status finish_primitives(primitive_sampler *queue)
{
    double values[BATCH];
    const double *next = queue->sampler.out = values;
    const int count = queue->count;
    queue->count = 0;
    queue->sampler.map = NULL;
    const status outcome = count ? sample_finish(&queue->sampler) : OK;
    queue->sampler.out = NULL;
    TRY(outcome);
    for (const sampled_primitive *own = queue->waiting; own < queue->waiting + count; own++) {
        const int size = primitive_size(own->shape.dim, queue->n);
        COPY(own->out, next, size);
        next += size;
        TRY(mend_values(queue, own));
    }
    return OK;
}

/* None is split where a batch is full, since all copies of a node must get the same bits. */
status sample_primitive(primitive_sampler *queue, const scalar_field *field,
                        const sampled_primitive *primitive)
{
    field_sampler *sampler = &queue->sampler;
    const int size = primitive_size(primitive->shape.dim, queue->n);
    const bool alone = size >= BATCH || (primitive->shape.dim && primitive->map->bend);
    if (alone || field != sampler->field || sampler->points.count + size >= BATCH)
        TRY(finish_primitives(queue));
    sampler->field = field;
    if (!alone) {
        queue->waiting[queue->count++] = *primitive;
        add_nodes(sampler, &primitive->shape, queue->n);
        return OK;
    }
    sampler->map = primitive->map;
    sampler->out = primitive->out;
    add_nodes(sampler, &primitive->shape, queue->n);
    TRY(sample_finish(sampler));
    return mend_values(queue, primitive);
}
