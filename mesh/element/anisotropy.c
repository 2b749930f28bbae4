#include "mesh/element/anisotropy.h"

/* A pivot under this share of its diagonal entry is round-off. */
static const double LEAST_PIVOT = 1e-14;

/* The stretch is the inverse of Cholesky's factor, scaled. */
bool anisotropy_build(int dim, const point row[3], anisotropy *made)
{
    double factor[3][3] = {{0}}, root_of_mean = 1;
    *made = (anisotropy){0};
    for (int i = 0; i < dim; i++) {
        made->row[i] = row[i];
        made->stretch[i].x[i] = 1;
        double pivot = row[i].x[i];
        for (int j = 0; j < i; j++) {
            factor[i][j] = row[i].x[j];
            for (int k = 0; k < j; k++)
                factor[i][j] -= factor[i][k] * factor[j][k];
            factor[i][j] /= factor[j][j];
            pivot -= factor[i][j] * factor[i][j];
            made->stretch[i] = point_step(made->stretch[i], -factor[i][j], made->stretch[j]);
        }
        if (!(pivot > LEAST_PIVOT * fabs(row[i].x[i])))
            return false;
        factor[i][i] = sqrt(pivot);
        made->stretch[i] = point_scaled(1 / factor[i][i], made->stretch[i]);
        root_of_mean *= pow(factor[i][i], 1.0 / dim);
    }
    for (int i = 0; i < dim; i++) {
        made->stretch[i] = point_scaled(root_of_mean, made->stretch[i]);
        made->root[i] = (point){{factor[0][i], factor[1][i], factor[2][i]}};
    }
    made->mean = root_of_mean * root_of_mean;
    return true;
}

static point rows_times(const point row[3], point vector)
{
    return (point){
        {point_dot(row[0], vector), point_dot(row[1], vector), point_dot(row[2], vector)}};
}

point tensor_times(const anisotropy *tensor, point vector)
{
    return tensor ? rows_times(tensor->row, vector) : vector;
}

point energy_components(const anisotropy *tensor, point gradient)
{
    return tensor ? rows_times(tensor->root, gradient) : gradient;
}

point stretched_vector(const anisotropy *tensor, point vector)
{
    return tensor ? rows_times(tensor->stretch, vector) : vector;
}

simplex stretched_simplex(const anisotropy *tensor, const simplex *shape)
{
    simplex stretched = *shape;
    for (int v = 0; v <= shape->dim && tensor; v++)
        stretched.corner[v] =
            stretched_vector(tensor, point_minus(shape->corner[v], shape->corner[0]));
    return stretched;
}
