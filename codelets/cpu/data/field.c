#include "codelets/cpu/data/field.h"

#include "codelets/cpu/data/tabulate.h"
#include "mesh/element/quadrature.h"

/* How far skin nodes move towards the element's centre to see the field from inside. */
static const double NEAR = 1e-9, FARTHER = 1e-7;
/* A node this many times larger than both its neighbours sits on a singularity. */
static const double SPIKE = 1e3;

status sample_finish(field_sampler *sampler)
{
    const scalar_field *field = sampler->field;
    const int count = sampler->points.count;
    double values[BATCH];
    if (sampler->map && sampler->map->bend && !field_is_constant(field))
        sampler->kernels->bend_points(sampler->map, &sampler->points);
    if (field->code.length) {
        sampler->kernels->run_program(&field->code, &sampler->points, values);
        COPY(sampler->out, values, count);
    } else if (!field->callback) {
        for (int i = 0; i < count; i++)
            sampler->out[i] = field->constant;
    } else if (count && sampler->outcome == OK) {
        const int code = field->callback(field->context, count, sampler->points.coordinate[0],
                                         sampler->points.coordinate[1],
                                         sampler->points.coordinate[2], sampler->out);
        if (code)
            sampler->outcome = FAIL(FAILED, "the callback for %s returned %d", field->name, code);
    }
    sampler->out += count;
    sampler->points.count = 0;
    return sampler->outcome;
}

void sample_line(field_sampler *sampler, int count, point start, point step)
{
    for (int done = 0; done < count;) {
        const int taken = LESSER(count - done, BATCH - sampler->points.count);
        sampler->kernels->append_line(&sampler->points, taken, point_step(start, done, step), step);
        done += taken;
        if (sampler->points.count == BATCH)
            sample_finish(sampler);
    }
}

void sample_point(field_sampler *sampler, point at)
{
    for (int axis = 0; axis < 3; axis++)
        sampler->points.coordinate[axis][sampler->points.count] = at.x[axis];
    if (++sampler->points.count == BATCH)
        sample_finish(sampler);
}

typedef struct {
    const scalar_field *field;
    double factor;
} scaled_callback;

static int call_and_scale(void *context, int count, const double *x, const double *y,
                          const double *z, double *values)
{
    const scaled_callback *scaled = context;
    const int code = scaled->field->callback(scaled->field->context, count, x, y, z, values);
    for (int i = 0; i < count; i++)
        values[i] *= scaled->factor;
    return code;
}

status field_times(const scalar_field *field, double factor, pool *memory, scalar_field *made)
{
    const int length = field->code.length;
    *made = *field;
    made->constant *= factor;
    if (length) {
        NEW(memory, made->code.code, ++made->code.length);
        COPY(made->code.code, field->code.code, length);
        made->code.code[length] = (instruction){
            .op = OP_SCALE, .operand = {field->code.code[length - 1].target}, .constant = factor};
    } else if (field->callback) {
        scaled_callback *scaled;
        NEW(memory, scaled, 1);
        *scaled = (scaled_callback){field, factor};
        made->callback = call_and_scale;
        made->context = scaled;
    }
    return OK;
}

typedef struct {
    const scalar_field *factor[2];
} field_pair;

static int call_and_multiply(void *context, int count, const double *x, const double *y,
                             const double *z, double *values)
{
    const field_pair *pair = context;
    double other[BATCH];
    for (int f = 0; f < 2; f++) {
        field_sampler sampler = {.kernels = kernels_of(PATH_PORTABLE),
                                 .field = pair->factor[f],
                                 .out = f ? other : values};
        for (int i = 0; i < count; i++)
            sample_point(&sampler, (point){{x[i], y[i], z[i]}});
        if (sample_finish(&sampler) != OK)
            return 1;
    }
    for (int i = 0; i < count; i++)
        values[i] *= other[i];
    return 0;
}

status field_product(const scalar_field *a, const scalar_field *b, pool *memory, scalar_field *made)
{
    field_pair *pair;
    NEW(memory, pair, 1);
    *pair = (field_pair){{a, b}};
    *made = (scalar_field){.name = a->name,
                           .callback = call_and_multiply,
                           .context = pair,
                           .jumps = a->jumps || b->jumps,
                           .kinks = a->kinks || b->kinks};
    return OK;
}

status field_value(const kernel_set *kernels, const scalar_field *field, point at, double *value)
{
    field_sampler sampler = {.kernels = kernels, .field = field, .out = value};
    sample_point(&sampler, at);
    return sample_finish(&sampler);
}

status field_not_finite(const scalar_field *field, point at)
{
    return FAIL(BAD_INPUT, "%s is not finite near %s", field->name, format_place(at).text);
}

static void sample_rows(field_sampler *sampler, const simplex *macro, int n, int k)
{
    const point step = point_scaled(1.0 / n, point_minus(macro->corner[1], macro->corner[0]));
    for (int j = 0; j <= n - k; j++)
        sample_line(sampler, n - k - j + 1, lattice_point(macro, n, (int[]){0, j, k}), step);
}

status start_planes(plane_sampler *planes, int n, pool *memory)
{
    planes->tabulated = (tabulated_program){.n = n};
    return planes->map->bend ? OK
                             : tabulate_program(planes->kernels, &planes->field->code,
                                                &planes->map->shape, n, memory, &planes->tabulated);
}

status sample_planes(const plane_sampler *planes, int first, int last, double *out)
{
    const int n = planes->tabulated.n;
    if (planes->tabulated.table_count) {
        for (int k = first; k <= last; out += plane_size(n - k++))
            planes->kernels->run_tabulated(&planes->tabulated, k, out);
        return OK;
    }
    field_sampler sampler = {
        .kernels = planes->kernels, .field = planes->field, .out = out, .map = planes->map};
    for (int k = first; k <= last; k++)
        sample_rows(&sampler, &planes->map->shape, n, k);
    return sample_finish(&sampler);
}

/* The mean under the node's hat function, by a rule that crowds its points towards the node. */
static status mean_around(const kernel_set *kernels, const scalar_field *field,
                          const element_map *map, int n, const int node[3], double *mean)
{
    const simplex *macro = &map->shape;
    enum { ORDER = 3, POINTS = ORDER * ORDER * ORDER };
    const int dim = macro->dim, walls = node_walls(dim, n, node[0], node[1], node[2]);
    quadrature_point rule[POINTS];
    const int count = collapsed_gauss_rule(dim, ORDER, rule);
    double values[STAR_CELLS * POINTS], sum = 0, weights = 0;
    field_sampler sampler = {.kernels = kernels, .field = field, .out = values, .map = map};
    simplex cell = {.dim = dim, .corner[0] = lattice_point(macro, n, node)};
    for (int t = 0; t < star_size(dim); t++) {
        for (int c = 0; c < dim; c++) {
            const int *step = STEP[star_step(dim, t, c)];
            cell.corner[c + 1] = lattice_point(
                macro, n, (int[]){node[0] + step[0], node[1] + step[1], node[2] + step[2]});
        }
        for (int q = 0; q < count && star_cell_is_inside(dim, t, walls); q++)
            sample_point(&sampler, simplex_point(&cell, rule[q].barycentric));
    }
    TRY(sample_finish(&sampler));
    for (int i = 0; i < sampler.out - values; i++) {
        const double weight = rule[i % count].weight * rule[i % count].barycentric[0];
        sum += weight * values[i];
        weights += weight;
    }
    *mean = sum / weights;
    return isfinite(*mean) ? OK : field_not_finite(field, map_moved(map, cell.corner[0]));
}

static status sample_skin(field_sampler *sampler, const simplex *macro, const lattice *shape,
                          double inset)
{
    const point centre = simplex_centre(macro);
    simplex shrunk = *macro;
    for (int v = 0; v <= macro->dim; v++)
        shrunk.corner[v] =
            point_step(macro->corner[v], inset, point_minus(centre, macro->corner[v]));
    for (const lattice_node *node = shape->skin_node; node < shape->skin_node + shape->skin_size;
         node++)
        sample_point(sampler, lattice_point(&shrunk, shape->n, (int[]){node->i, node->j, node->k}));
    return sample_finish(sampler);
}

/* Takes the limit from inside, or NaN where the field grows without one. */
static status limit_skin(const kernel_set *kernels, const scalar_field *field,
                         const element_map *map, const lattice *shape, double *out, double *scratch)
{
    const simplex *macro = &map->shape;
    /* A small element far from the origin has fewer digits to move in. */
    const double spread =
        fmin(1e4, fmax(1, 1e-5 * point_length(macro->corner[0]) / simplex_longest_edge(macro)));
    field_sampler sampler = {.kernels = kernels, .field = field, .out = scratch, .map = map};
    TRY(sample_skin(&sampler, macro, shape, NEAR * spread));
    TRY(sample_skin(&sampler, macro, shape, FARTHER * spread));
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

static status mend_singular_nodes(const kernel_set *kernels, const scalar_field *field,
                                  const element_map *map, int n, double *value)
{
    for (int k = 0; k <= last_plane(map->shape.dim, n); k++) {
        for (int j = 0; j <= n - k; j++) {
            for (int i = 0, last = n - k - j; i <= last; i++, value++) {
                const bool spike =
                    i > 0 && i < last && fabs(*value) > SPIKE * (fabs(value[-1]) + fabs(value[1]));
                if (spike || !isfinite(*value))
                    TRY(mean_around(kernels, field, map, n, (int[]){i, j, k}, value));
            }
        }
    }
    return OK;
}

status sample_lattice(const kernel_set *kernels, const scalar_field *field, const element_map *map,
                      const lattice *shape, double *out, double *scratch)
{
    SCOPED_POOL(tables);
    plane_sampler planes = {.kernels = kernels, .field = field, .map = map};
    TRY(start_planes(&planes, shape->n, &tables));
    TRY(sample_planes(&planes, 0, last_plane(shape->dim, shape->n), out));
    if (field->smooth && isfinite(kernels->dot(shape->size, out, NULL)))
        return OK;
    TRY(limit_skin(kernels, field, map, shape, out, scratch));
    return mend_singular_nodes(kernels, field, map, shape->n, out);
}

status check_coefficient(const scalar_field *field, bool zero_allowed, double value, point at)
{
    if (!isfinite(value))
        return field_not_finite(field, at);
    if (value > 0 || (zero_allowed && value == 0))
        return OK;
    return FAIL(BAD_INPUT, "%s is %g at %s, but must %s", field->name, value, format_place(at).text,
                zero_allowed ? "not be negative" : "be positive");
}
