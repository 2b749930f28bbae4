#include "codelets/cpu/field.h"

#include "codelets/cpu/quadrature.h"

#include <string.h>

/* How far skin nodes move towards the element's centre to see the field from inside. */
static const double NEAR = 1e-9, FARTHER = 1e-7;
/* A node this many times larger than both its neighbours sits on a singularity. */
static const double SPIKE = 1e3;

status sample_finish(sampler *s)
{
    const field *f = s->f;
    const int count = s->points.count;
    double values[BATCH];
    if (f->code.length) {
        s->kernels->run_program(&f->code, &s->points, values);
        COPY(s->out, values, count);
    } else if (!f->callback) {
        for (int i = 0; i < count; i++)
            s->out[i] = f->constant;
    } else if (count && s->outcome == OK) {
        const int code = f->callback(f->context, count, s->points.coordinate[0],
                                     s->points.coordinate[1], s->points.coordinate[2], s->out);
        if (code)
            s->outcome = FAIL(FAILED, "the callback for %s returned %d", f->name, code);
    }
    s->out += count;
    s->points.count = 0;
    return s->outcome;
}

void sample_line(sampler *s, int count, point start, point step)
{
    for (int done = 0; done < count;) {
        const int taken = LESSER(count - done, BATCH - s->points.count);
        s->kernels->append_line(&s->points, taken, point_step(start, done, step), step);
        done += taken;
        if (s->points.count == BATCH)
            sample_finish(s);
    }
}

void sample_point(sampler *s, point at)
{
    for (int axis = 0; axis < 3; axis++)
        s->points.coordinate[axis][s->points.count] = at.x[axis];
    if (++s->points.count == BATCH)
        sample_finish(s);
}

status field_value(const kernel_set *kernels, const field *f, point at, double *value)
{
    sampler s = {.kernels = kernels, .f = f, .out = value};
    sample_point(&s, at);
    return sample_finish(&s);
}

status field_not_finite(const field *f, point at)
{
    return FAIL(BAD_INPUT, "%s is not finite near (%g, %g, %g)", f->name, at.x[0], at.x[1],
                at.x[2]);
}

static void sample_rows(sampler *s, const simplex *macro, int n, int k)
{
    const point step = point_scaled(1.0 / n, point_minus(macro->corner[1], macro->corner[0]));
    for (int j = 0; j <= n - k; j++)
        sample_line(s, n - k - j + 1, lattice_point(macro, n, (int[]){0, j, k}), step);
}

status sample_plane(const kernel_set *kernels, const field *f, const simplex *macro, int n, int k,
                    double *out)
{
    sampler s = {.kernels = kernels, .f = f, .out = out};
    sample_rows(&s, macro, n, k);
    return sample_finish(&s);
}

/* The mean under the node's hat function, by a rule that crowds its points towards the node. */
static status mean_around(const kernel_set *kernels, const field *f, const simplex *macro, int n,
                          const int node[3], double *mean)
{
    enum { ORDER = 3, POINTS = ORDER * ORDER * ORDER };
    const int dim = macro->dim, walls = node_walls(dim, n, node[0], node[1], node[2]);
    quadrature_point rule[POINTS];
    const int count = collapsed_gauss_rule(dim, ORDER, rule);
    double values[STAR_CELLS * POINTS], sum = 0, weights = 0;
    sampler s = {.kernels = kernels, .f = f, .out = values};
    simplex cell = {.dim = dim, .corner[0] = lattice_point(macro, n, node)};
    for (int t = 0; t < star_size(dim); t++) {
        for (int c = 0; c < dim; c++) {
            const int *step = STEP[star_step(dim, t, c)];
            cell.corner[c + 1] = lattice_point(
                macro, n, (int[]){node[0] + step[0], node[1] + step[1], node[2] + step[2]});
        }
        for (int q = 0; q < count && star_cell_is_inside(dim, t, walls); q++)
            sample_point(&s, simplex_point(&cell, rule[q].barycentric));
    }
    TRY(sample_finish(&s));
    for (int i = 0; i < s.out - values; i++) {
        const double weight = rule[i % count].weight * rule[i % count].barycentric[0];
        sum += weight * values[i];
        weights += weight;
    }
    *mean = sum / weights;
    return isfinite(*mean) ? OK : field_not_finite(f, cell.corner[0]);
}

static status sample_skin(sampler *s, const simplex *macro, const lattice *shape, double inset)
{
    const point centre = simplex_centre(macro);
    simplex shrunk = *macro;
    for (int v = 0; v <= macro->dim; v++)
        shrunk.corner[v] =
            point_step(macro->corner[v], inset, point_minus(centre, macro->corner[v]));
    for (const lattice_node *node = shape->skin_node; node < shape->skin_node + shape->skin_size;
         node++)
        sample_point(s, lattice_point(&shrunk, shape->n, (int[]){node->i, node->j, node->k}));
    return sample_finish(s);
}

/* Takes the limit from inside, or NaN where the field grows without one. */
static status limit_skin(const kernel_set *kernels, const field *f, const simplex *macro,
                         const lattice *shape, double *out, double *scratch)
{
    /* A small element far from the origin has fewer digits to move in. */
    const double spread =
        fmin(1e4, fmax(1, 1e-5 * point_length(macro->corner[0]) / simplex_longest_edge(macro)));
    sampler s = {.kernels = kernels, .f = f, .out = scratch};
    TRY(sample_skin(&s, macro, shape, NEAR * spread));
    TRY(sample_skin(&s, macro, shape, FARTHER * spread));
    for (int i = 0; i < shape->skin_size; i++) {
        const lattice_node node = shape->skin_node[i];
        const double near = scratch[i], farther = scratch[shape->skin_size + i];
        double *value = &out[lattice_index(shape->n, node.i, node.j, node.k)];
        if (!(fabs(near) <= 1.1 * fabs(farther)))
            *value = NAN;
        else if (!(fabs(*value - near) <= 2 * fabs(farther - near)))
            *value = near;
    }
    return OK;
}

static status mend_singular_nodes(const kernel_set *kernels, const field *f, const simplex *macro,
                                  int n, double *value)
{
    for (int k = 0; k <= last_plane(macro->dim, n); k++) {
        for (int j = 0; j <= n - k; j++) {
            for (int i = 0, last = n - k - j; i <= last; i++, value++) {
                const bool spike =
                    i > 0 && i < last && fabs(*value) > SPIKE * (fabs(value[-1]) + fabs(value[1]));
                if (spike || !isfinite(*value))
                    TRY(mean_around(kernels, f, macro, n, (int[]){i, j, k}, value));
            }
        }
    }
    return OK;
}

status sample_lattice(const kernel_set *kernels, const field *f, const simplex *macro,
                      const lattice *shape, double *out, double *scratch)
{
    sampler s = {.kernels = kernels, .f = f, .out = out};
    for (int k = 0; k <= last_plane(shape->dim, shape->n); k++)
        sample_rows(&s, macro, shape->n, k);
    TRY(sample_finish(&s));
    if (f->smooth && isfinite(kernels->dot(shape->size, out, NULL)))
        return OK;
    TRY(limit_skin(kernels, f, macro, shape, out, scratch));
    return mend_singular_nodes(kernels, f, macro, shape->n, out);
}

/* A value that has no formula at the node itself, such as r log r at r = 0, may have a limit. */
static status limit_at(const kernel_set *kernels, const field *f, point at, double *value)
{
    const double distance = 1e-15 * point_length(at) + 1e-100;
    for (int octant = 0; octant < 8 && isnan(*value); octant++) {
        const point away = {{octant & 1 ? -1 : 1, octant & 2 ? -1 : 1, octant & 4 ? -1 : 1}};
        double farther;
        TRY(field_value(kernels, f, point_step(at, distance, away), value));
        TRY(field_value(kernels, f, point_step(at, 100 * distance, away), &farther));
        if (fabs(*value) > 1.1 * fabs(farther))
            *value = INFINITY;
    }
    return isfinite(*value) ? OK : field_not_finite(f, at);
}

status sample_primitive(const kernel_set *kernels, const field *f, const simplex *primitive, int n,
                        double *out)
{
    const int dim = primitive->dim, count = primitive_size(dim, n);
    sampler s = {.kernels = kernels, .f = f, .out = out};
    if (dim == 0)
        sample_point(&s, primitive->corner[0]);
    else
        for (int j = dim - 1; j <= (dim == 1 ? 0 : n - 2); j++)
            sample_line(
                &s, n - 1 - j, lattice_point(primitive, n, (int[]){1, j, 0}),
                point_scaled(1.0 / n, point_minus(primitive->corner[1], primitive->corner[0])));
    TRY(sample_finish(&s));
    if (isfinite(kernels->dot(count, out, NULL)))
        return OK;
    int weight[3];
    for (int i = 0; i < count; i++) {
        next_primitive_node(dim, n, i, weight);
        if (isfinite(out[i]))
            continue;
        /* Stepping along a line may have rounded the point out of the function's domain. */
        const point at = lattice_point(primitive, n, (int[]){weight[1], weight[2], 0});
        TRY(field_value(kernels, f, at, &out[i]));
        TRY(limit_at(kernels, f, at, &out[i]));
    }
    return OK;
}
