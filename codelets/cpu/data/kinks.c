#include "codelets/cpu/data/kinks.h"

/* For the finer lattice's own error, and for errors that cancel in the mean but not in u. */
static const double SAFETY = 2;

static int cells_around(int dim, int walls)
{
    int count = dim == 1 ? 2 - (walls != 0) : 0;
    for (int t = 0; dim > 1 && t < star_size(dim); t++)
        count += star_cell_is_inside(dim, t, walls);
    return count;
}

/* By the trapezoidal rule with n and n/2 cells, extrapolated. Values that are not finite are left
 * out. */
static status lattice_mean(field_sampler *sampler, const simplex *shape, int n, double *row,
                           double *mean)
{
    const int dim = shape->dim;
    const point step = point_scaled(1.0 / n, point_minus(shape->corner[1], shape->corner[0]));
    double weight[16], sum[2] = {0}, all[2] = {0};
    for (int walls = 0; walls < LENGTH(weight); walls++)
        weight[walls] = cells_around(dim, walls);
    for (int k = 0; k <= (dim > 2) * n; k++) {
        for (int j = 0; j <= (dim > 1) * (n - k); j++) {
            const int last = n - k - j, walls = (dim > 1 && j == 0) << 2 | (dim > 2 && k == 0) << 3;
            sampler->out = row;
            sample_line(sampler, last + 1, lattice_point(shape, n, (int[]){0, j, k}), step);
            TRY(sample_finish(sampler));
            for (int i = 0; i <= last; i++) {
                const double own = weight[walls | (i == 0) << 1 | (i == last)];
                for (int l = 0; l < 2 - (i | j | k) % 2 && isfinite(row[i]); l++) {
                    sum[l] += own * row[i];
                    all[l] += own;
                }
            }
        }
    }
    *mean = all[1] > 0 ? (4 * sum[0] / all[0] - sum[1] / all[1]) / 3 : 0;
    return OK;
}

status weigh_kinks(const kernel_set *kernels, const scalar_field *field, const element_map *map,
                   int part, int n, sampled_mean *found)
{
    SCOPED_POOL(scratch);
    const simplex shape = simplex_part(&map->shape, part);
    const int finer = 2 * (3 * n / 4 + 1);
    field_sampler sampler = {.kernels = kernels, .field = field, .map = map};
    double *row, own;
    NEW(&scratch, row, finer + 1 + BATCH);
    TRY(lattice_mean(&sampler, &shape, GREATER(n, 2), row, &own));
    TRY(lattice_mean(&sampler, &shape, finer, row, &found->mean));
    found->miss = SAFETY * fabs(own - found->mean);
    return OK;
}
