#include "codelets/cpu/operator/fit.h"

/* Times h to the method's order, this changes a solution far less than a level does. */
static const double ALLOWED_MISFIT = 0.5;
enum { LEAST_DEGREE = 2 };

static void list_samples(int n, lattice_node *sample)
{
    const double step = (double)(n - 4) / SAMPLE_CELLS;
    /* Rounding the partial sums keeps the nodes inside. */
    for (int k = 0; k <= SAMPLE_CELLS; k++)
        for (int j = k; j <= SAMPLE_CELLS; j++)
            for (int i = j; i <= SAMPLE_CELLS; i++)
                *sample++ = (lattice_node){(short)(1 + lround(i * step) - lround(j * step)),
                                           (short)(1 + lround(j * step) - lround(k * step)),
                                           (short)(1 + lround(k * step))};
}

static void add_term(const kernel_set *kernels, int n, int t, fit_basis *basis)
{
    double *value = basis->value[t], *multiple = basis->multiple[t];
    for (int s = 0; s < SAMPLES; s++) {
        const int node[3] = {basis->sample[s].i, basis->sample[s].j, basis->sample[s].k};
        value[s] = 1;
        for (int axis = 0; axis < 3; axis++)
            for (int p = 0; p < basis->power[t][axis]; p++)
                value[s] *= fit_variable(n, node[axis]);
    }
    multiple[t] = 1;
    for (int other = 0; other < t; other++) {
        const double share = kernels->dot(SAMPLES, value, basis->value[other]);
        kernels->combine(SAMPLES, 1, value, -share, basis->value[other], value);
        kernels->combine(t, 1, multiple, -share, basis->multiple[other], multiple);
    }
    const double scale = 1 / sqrt(kernels->dot(SAMPLES, value, value));
    kernels->combine(SAMPLES, scale, value, 0, value, value);
    kernels->combine(t + 1, scale, multiple, 0, multiple, multiple);
}

void fit_basis_build(const kernel_set *kernels, int n, bool extrapolating, fit_basis *basis)
{
    CLEAR(basis, 1);
    basis->allowed_misfit = ALLOWED_MISFIT / pow(n, extrapolating ? 3 : 2);
    list_samples(n, basis->sample);
    for (int degree = 0, t = 0; degree <= MOST_DEGREE; degree++) {
        for (int c = 0; c <= degree; c++) {
            for (int b = 0; b <= degree - c; b++, t++) {
                COPY(basis->power[t], ((int[]){degree - c - b, b, c}), 3);
                add_term(kernels, n, t, basis);
            }
        }
    }
}

typedef struct {
    const element_view *view;
    const fit_basis *basis;
    double squared_step[WEIGHT_ARRAYS]; /* the length of each array's edges; 0 for the row sums */
    double per_row_sum;                 /* one over their mean; 0 if they are zero */
    double exact[WEIGHT_ARRAYS][SAMPLES + LATTICE_SLACK],
        miss[WEIGHT_ARRAYS][SAMPLES + LATTICE_SLACK];
    double multiple[WEIGHT_ARRAYS][FIT_TERMS + LATTICE_SLACK];
} weight_fit;

/* By how much a node's weights miss, as a share of the energy that they give a slope. Squared. */
static double squared_misfit(const weight_fit *fit, const double *exact, const double *miss,
                             ptrdiff_t stride)
{
    double energy = 0, squares = 0;
    for (int a = 1; a < WEIGHT_ARRAYS; a++) {
        energy += exact[a * stride] * fit->squared_step[a] / 3;
        squares += pow(miss[a * stride] * fit->squared_step[a], 2);
    }
    return squares / (energy * energy) + pow(miss[0] * fit->per_row_sum, 2);
}

static bool is_small(const weight_fit *fit, double mean_square)
{
    return sqrt(mean_square) <= fit->basis->allowed_misfit;
}

static void sample_weights(weight_fit *fit)
{
    const element_view *view = fit->view;
    const weight_planes planes =
        weight_ring(view->shape, FORM_OPERATOR, &view->data, 0, view->scratch);
    const lattice_node *sample = fit->basis->sample;
    for (int k = 0, s = 0; k <= planes.n; k++) {
        view->kernels->exact_weights(&planes, k, s == SAMPLES || sample[s].k > k + 1);
        exchange_faces(&planes, k, true);
        for (; s < SAMPLES && sample[s].k == k; s++)
            for (int a = 0; a < WEIGHT_ARRAYS; a++)
                fit->miss[a][s] = fit->exact[a][s] = weight_plane(
                    &planes,
                    k)[a * planes.stride + row_offset(planes.n - k, sample[s].j) + sample[s].i];
    }
    const double row_sums = view->kernels->dot(SAMPLES, fit->exact[0], NULL);
    fit->per_row_sum = row_sums > 0 ? SAMPLES / row_sums : 0;
}

/* Returns whether that is enough. */
static bool raise_degree(weight_fit *fit, int degree)
{
    const kernel_set *kernels = fit->view->kernels;
    for (int t = degree ? lattice_size(3, degree - 1) : 0; t < lattice_size(3, degree); t++) {
        for (int a = fit->per_row_sum == 0; a < WEIGHT_ARRAYS; a++) {
            const double share = kernels->dot(SAMPLES, fit->miss[a], fit->basis->value[t]);
            kernels->combine(SAMPLES, 1, fit->miss[a], -share, fit->basis->value[t], fit->miss[a]);
            kernels->combine(t + 1, 1, fit->multiple[a], share, fit->basis->multiple[t],
                             fit->multiple[a]);
        }
    }
    double squares = 0;
    for (int s = 0; s < SAMPLES && degree >= LEAST_DEGREE; s++)
        squares += squared_misfit(fit, &fit->exact[0][s], &fit->miss[0][s], LENGTH(fit->miss[0]));
    /* The fit has seen these samples, and misses others by more. */
    return degree >= LEAST_DEGREE && is_small(fit, squares / (SAMPLES - lattice_size(3, degree)));
}

/* A coefficient may do anything between the samples. */
static bool holds_everywhere(const weight_fit *fit)
{
    const element_view *view = fit->view;
    const int n = view->shape->n;
    const weight_planes exact =
        weight_ring(view->shape, FORM_OPERATOR, &view->data, 0, view->scratch);
    weight_planes fitted = exact;
    fitted.values += exact.ring * weight_plane_size(view->shape);
    double squares = 0;
    for (int k = 0; k <= n; k++) {
        view->kernels->exact_weights(&exact, k, false);
        view->kernels->fitted_weights(&fitted, k, false);
        const double *right = weight_plane(&exact, k);
        double *miss = weight_plane(&fitted, k);
        for (ptrdiff_t at = 0; at < WEIGHT_ARRAYS * exact.stride; at += exact.stride)
            view->kernels->combine(plane_size(n - k), 1, miss + at, -1, right + at, miss + at);
        for (int j = 1; j < n - k && k > 0; j++)
            for (int at = row_offset(n - k, j) + 1; at < row_offset(n - k, j + 1) - 1; at++)
                squares += squared_misfit(fit, right + at, miss + at, exact.stride);
    }
    return is_small(fit, squares / lattice_size(3, n - 4) / 4);
}

status fit_weights(const element_view *view, const fit_basis *basis)
{
    SCOPED_POOL(scratch);
    weight_fit *fit;
    NEW(&scratch, fit, 1);
    fit->view = view;
    fit->basis = basis;
    const simplex *shape = &view->fields->map.shape;
    for (int a = 1; a < WEIGHT_ARRAYS; a++) {
        const point step = stretched_vector(
            view->fields->map.tensor,
            point_minus(lattice_point(shape, 1, STEP[2 * a - 1]), shape->corner[0]));
        fit->squared_step[a] = point_dot(step, step);
    }
    sample_weights(fit);
    int degree = 0;
    while (degree <= MOST_DEGREE && !raise_degree(fit, degree))
        degree++;
    if (degree > MOST_DEGREE)
        return OK;
    double *geometry = view->data.geometry,
           *term = geometry + weights_offset(3, view->data.element->order);
    for (int t = 0; t < lattice_size(3, degree); t++) {
        const int *power = basis->power[t];
        for (int a = 0; a < WEIGHT_ARRAYS; a++)
            term[WEIGHT_ARRAYS * lattice_index(degree, power[0], power[1], power[2]) + a] =
                fit->multiple[a][t];
    }
    geometry[GEOMETRY_DEGREE] = degree;
    if (view->data.element->varies & ANY_VARIES && !holds_everywhere(fit))
        geometry[GEOMETRY_DEGREE] = 0;
    return OK;
}
