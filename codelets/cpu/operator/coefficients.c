#include "codelets/cpu/operator/coefficients.h"

#include "codelets/cpu/operator/facet_terms.h"

static status sample_coefficient(const element_view *view, const scalar_field *field, int kind)
{
    const lattice *shape = view->shape;
    double *value = view->data.out;
    if (!(view->data.element->varies & kind))
        return OK;
    if (field->vector)
        COPY(value, view->data.b, shape->size);
    else
        TRY(sample_lattice(view->kernels, field, &view->fields->map, shape, view->data.out,
                           view->scratch));
    /* Rounded coordinates can take a reaction that falls to zero just below it. */
    const double noise = 1e-12 * view->data.element->reaction;
    for (int i = 0; i < shape->size && kind == REACTION_VARIES; i++)
        value[i] = value[i] < 0 && value[i] >= -noise ? 0 : value[i];
    for (int k = 0; k <= last_plane(shape->dim, shape->n); k++)
        for (int j = 0; j <= shape->n - k; j++)
            for (int i = 0; i <= shape->n - k - j; i++, value++)
                if (!(*value > 0 && *value < INFINITY))
                    TRY(check_coefficient(
                        field, kind == REACTION_VARIES, *value,
                        map_node(&view->fields->map, shape->n, (int[]){i, j, k})));
    return OK;
}

status sample_kappa(const element_view *view, void *context)
{
    (void)context;
    return sample_coefficient(view, view->fields->kappa, KAPPA_VARIES);
}

status sample_reaction(const element_view *view, void *context)
{
    (void)context;
    return sample_coefficient(view, view->fields->reaction, REACTION_VARIES);
}

status is_constant_inside(const kernel_set *kernels, const scalar_field *field,
                          const element_map *map, int n, double value, bool *constant)
{
    const simplex *macro = &map->shape;
    /* Shrunk a little, so that a jump along the element's boundary does not count. */
    const point centre = simplex_centre(macro);
    simplex shrunk = *macro;
    for (int v = 0; v <= macro->dim; v++)
        shrunk.corner[v] =
            point_step(macro->corner[v], 1e-6, point_minus(centre, macro->corner[v]));
    const point step = point_scaled(1.0 / n, point_minus(shrunk.corner[1], shrunk.corner[0]));
    SCOPED_POOL(scratch);
    double *row;
    NEW(&scratch, row, n + 1);
    field_sampler sampler = {.kernels = kernels, .field = field, .map = map};
    *constant = true;
    for (int k = 0; k <= last_plane(macro->dim, n) && *constant; k++) {
        for (int j = 0; j <= n - k && *constant; j++) {
            sampler.out = row;
            sample_line(&sampler, n - k - j + 1, lattice_point(&shrunk, n, (int[]){0, j, k}), step);
            TRY(sample_finish(&sampler));
            for (int i = 0; i <= n - k - j; i++)
                *constant &= row[i] == value;
        }
    }
    return OK;
}

status survey_coefficient(const element_view *view, void *context)
{
    const lattice *shape = view->shape;
    const int n = shape->n;
    const double *value = view->data.u;
    double *sums = view->data.sums;
    for (int v = 0; v <= shape->dim; v++)
        sums[SUM_CORNER_MEAN] +=
            value[lattice_index(n, n * (v == 1), n * (v == 2), n * (v == 3))] / (shape->dim + 1);
    for (int i = 0; i < shape->size; i++)
        sums[SUM_HIGHEST] = fmax(sums[SUM_HIGHEST], value[i]);
    return OK;
}

status measure_skin_diagonals(const element_view *view, void *context)
{
    (void)context;
    const pass_plan plan = {
        .shape = view->shape, .basis = view->basis, .form = FORM_OPERATOR, .scale = 1};
    view->kernels->skin_diagonals(&plan, &view->data, view->scratch);
    add_jump_diagonals(view);
    return OK;
}

status measure_contrast(const element_view *view, void *context)
{
    const int dim = view->shape->dim,
              n = view->data.element->varies & KAPPA_VARIES ? view->shape->n : 0;
    double least = INFINITY, greatest = 0;
    for (int k = dim - 2; k <= last_plane(dim, n); k++) {
        for (int j = 1; j < n - k; j++) {
            const double *row = view->data.kappa + lattice_index(n, 0, j, k);
            for (int i = 1; i < n - k - j; i++) {
                least = LESSER(least, row[i]);
                greatest = GREATER(greatest, row[i]);
            }
        }
    }
    view->data.sums[0] = greatest / least;
    return OK;
}