/* The distance from a known solution. Few cells get Gauss points; many get the exact solution's
 * quadratic interpolant, which is one order more accurate than the error that it measures and
 * needs only 2^dim values a node. */
#include "codelets/cpu/measure/true_error.h"

/* Gauss points that a mesh may use in all. */
static const double POINT_BUDGET = 4e6;

void plan_true_error(error_plan *plan, int dim, double cells)
{
    const int order = (int)fmin(pow(POINT_BUDGET / cells, 1.0 / dim), MAX_GAUSS_ORDER);
    if (order >= (plan->in_energy ? 3 : 4))
        plan->rule_size = collapsed_gauss_rule(dim, order, plan->rule);
    else
        plan->rule_size = plan->in_energy ? quadratic_rule(dim, plan->rule) : 0;
}

/* A run of cells, and where its values at one quadrature point after another go. */
typedef struct {
    const element_view *view;
    const quadrature_point *rule;
    int rule_size;
    cell_run run;
    simplex cell;
    double *value, *coefficient;
    double *jacobian; /* these two in a curved element */
    point *gradient;
} run_integral;

static status sample_run(const run_integral *integral, const scalar_field *field, double *out)
{
    const simplex *macro = &integral->view->fields->map.shape;
    const point step = point_scaled(1.0 / integral->view->shape->n,
                                    point_minus(macro->corner[1], macro->corner[0]));
    field_sampler sampler = {.kernels = integral->view->kernels,
                             .field = field,
                             .out = out,
                             .map = &integral->view->fields->map};
    for (int q = 0; q < integral->rule_size; q++)
        sample_line(&sampler, integral->run.count,
                    simplex_point(&integral->cell, integral->rule[q].barycentric), step);
    return sample_finish(&sampler);
}

/* Adds the mean of coefficient * (f - its discrete twin)^2 over each cell. The twin combines the
 * corners' values by `multiple`, which gives the slope along `axis`, or else by the point's
 * barycentric coordinates. */
static status add_squares(const run_integral *integral, const scalar_field *field,
                          const double *multiple, int axis, const scalar_field *coefficient,
                          double *sum)
{
    const double *u = integral->view->data.u;
    TRY(sample_run(integral, field, integral->value));
    if (coefficient)
        TRY(sample_run(integral, coefficient, integral->coefficient));
    for (int q = 0, at = 0; q < integral->rule_size; q++) {
        const double *share = multiple ? multiple : integral->rule[q].barycentric;
        double squares = 0;
        for (int i = 0; i < integral->run.count; i++, at++) {
            double error = integral->value[at];
            if (multiple && integral->gradient)
                error -= integral->gradient[at].x[axis];
            else
                for (int v = 0; v <= integral->cell.dim; v++)
                    error -= share[v] * u[integral->run.index[v] + i];
            if (integral->jacobian)
                error *= sqrt(fabs(integral->jacobian[at]));
            squares += (coefficient ? integral->coefficient[at] : 1) * error * error;
        }
        *sum += integral->rule[q].weight * squares;
    }
    return isfinite(*sum) ? OK : field_not_finite(field, simplex_centre(&integral->cell));
}

static status add_energy(const run_integral *integral, const error_plan *plan, double *sum)
{
    const element_fields *fields = integral->view->fields;
    point gradient[4];
    simplex_gradients(&integral->cell, gradient);
    for (int v = 0; v < 4; v++)
        gradient[v] = energy_components(fields->map.tensor, gradient[v]);
    for (int axis = 0; axis < 3; axis++) {
        const double multiple[4] = {gradient[0].x[axis], gradient[1].x[axis], gradient[2].x[axis],
                                    gradient[3].x[axis]};
        TRY(add_squares(integral, &plan->slope[integral->view->index][axis], multiple, axis,
                        fields->kappa, sum));
    }
    return field_is_zero(fields->reaction)
               ? OK
               : add_squares(integral, plan->exact, NULL, 0, fields->reaction, sum);
}

static void follow_map(const run_integral *integral)
{
    const element_map *map = &integral->view->fields->map;
    const int dim = map->shape.dim, n = integral->view->shape->n;
    for (int q = 0, at = 0; q < integral->rule_size; q++) {
        double place[4] = {1};
        for (int v = 0; v <= dim; v++) {
            for (int axis = 0; axis < dim; axis++) {
                const double part =
                    integral->rule[q].barycentric[v] * integral->run.node[v][axis] / n;
                place[axis + 1] += part;
                place[0] -= part;
            }
        }
        for (int i = 0; i < integral->run.count;
             i++, at++, place[0] -= 1.0 / n, place[1] += 1.0 / n) {
            integral->jacobian[at] = map_density(map, place);
            if (!integral->gradient)
                continue;
            const simplex tangent = map_tangent(map, place);
            lattice_interpolate(&tangent, n, integral->view->data.u, place,
                                &integral->gradient[at]);
            integral->gradient[at] = energy_components(map->tensor, integral->gradient[at]);
        }
    }
}

static status by_quadrature(const element_view *view, const error_plan *plan, double *sum)
{
    const int dim = view->shape->dim, n = view->shape->n;
    SCOPED_POOL(scratch);
    run_integral integral = {.view = view, .rule = plan->rule, .rule_size = plan->rule_size};
    NEW(&scratch, integral.value, (int64_t)n * integral.rule_size);
    NEW(&scratch, integral.coefficient, (int64_t)n * integral.rule_size);
    if (!map_is_uniform(&view->fields->map))
        NEW(&scratch, integral.jacobian, (int64_t)n * integral.rule_size);
    if (integral.jacobian && plan->in_energy)
        NEW(&scratch, integral.gradient, (int64_t)n * integral.rule_size);
    *sum = 0;
    while (next_cell_run(dim, n, &integral.run)) {
        if (integral.jacobian)
            follow_map(&integral);
        integral.cell = first_cell(&view->fields->map.shape, n, &integral.run);
        TRY(plan->in_energy ? add_energy(&integral, plan, sum)
                            : add_squares(&integral, plan->exact, NULL, 0, NULL, sum));
    }
    return OK;
}

/* Multiplies by the root of the density. Unless that may fall to zero, it is taken as linear on a
 * few pieces of each row. */
static void weigh_plane(const element_map *map, int n, int k, double *value)
{
    const int piece = map->revolved ? 1 : GREATER(n / 16, 1);
    const double h = 1.0 / n;
    for (int j = 0; j <= n - k; j++) {
        double here = sqrt(fabs(map_density(map, (double[]){0, 0, j * h, k * h})));
        for (int i = 0, last = n - k - j; i < last;) {
            const int end = LESSER(i + piece, last);
            const double rise =
                (sqrt(fabs(map_density(map, (double[]){0, end * h, j * h, k * h}))) - here) /
                (end - i);
            for (; i < end; i++, here += rise)
                *value++ *= here;
        }
        *value++ *= here;
    }
}

static status by_interpolation(const element_view *view, const scalar_field *exact, double *sum)
{
    const int dim = view->shape->dim, n = view->shape->n;
    SCOPED_POOL(scratch);
    plane_sampler planes = {.kernels = view->kernels, .field = exact, .map = &view->fields->map};
    double *error[3] = {0}, *sampled; /* planes of the next finer lattice */
    for (int p = 0; p < (dim == 2 ? 1 : 3); p++)
        NEW(&scratch, error[p], plane_size(2 * n) + 2 * LATTICE_SLACK);
    NEW(&scratch, sampled, plane_size(2 * n) + LATTICE_SLACK);
    TRY(start_planes(&planes, 2 * n, &scratch));
    *sum = 0;
    for (int layer = 0, k = 0; layer <= last_plane(dim, n - 1); layer++) {
        for (; k <= last_plane(dim, 2 * layer + 2); k++) {
            TRY(sample_planes(&planes, k, k, sampled));
            view->kernels->subtract_coarse(view->data.u, 2 * n, k, sampled, error[k % 3]);
            if (!map_is_uniform(&view->fields->map))
                weigh_plane(&view->fields->map, 2 * n, k, error[k % 3]);
        }
        *sum += view->kernels->quadratic_squares(dim, error, n, layer);
    }
    return OK;
}

status integrate_true_error(const element_view *view, void *context)
{
    error_plan plan = *(const error_plan *)context;
    const int dim = view->shape->dim;
    double sum = NAN;
    quadrature_point fallback[4 * 4 * 4];
    if (plan.rule_size == 0) {
        TRY(by_interpolation(view, plan.exact, &sum));
        /* Gauss points avoid a node where the formula has no value. */
        plan.rule = fallback;
        plan.rule_size = isfinite(sum) ? 0 : collapsed_gauss_rule(dim, 4, fallback);
    }
    if (!isfinite(sum))
        TRY(by_quadrature(view, &plan, &sum));
    view->data.sums[0] = sum * view->data.element->volume / pow(view->shape->n, dim);
    return OK;
}
