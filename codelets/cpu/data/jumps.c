#include "codelets/cpu/data/jumps.h"

#include "codelets/cpu/data/part_cells.h"

/* The steepest step between neighbours, as a share of that over two cells, is a half if the field
 * is smooth and one at a jump. */
static const double JUMPY = 0.75;
/* A factor of safety for the error of the rule that a facet's is compared with. */
static const double FINER_RULE = 1.5;
enum { POINTS_TO_A_NODE = 3, CHUNK = 256 };

/* Roberts' sequence: the inverse powers of the root of x^(d + 1) = x + 1. */
point scattered_point(const simplex *shape, int s)
{
    static const double stride[3][3] = {
        {0.6180339887498949},
        {0.7548776662466927, 0.5698402909980532},
        {0.8191725133961645, 0.6710436067037893, 0.5497004779019703}};
    const int dim = CLAMP(shape->dim, 1, 3);
    double cut[4] = {1, 1, 1, 1}, barycentric[4] = {0};
    for (int axis = 0; axis < dim; axis++) {
        const double turns = 0.5 + (s + 1) * stride[dim - 1][axis], own = turns - floor(turns);
        int place = axis;
        for (; place > 0 && cut[place - 1] > own; place--)
            cut[place] = cut[place - 1];
        cut[place] = own;
    }
    for (int v = 1; v <= dim; v++)
        barycentric[v] = cut[v] - cut[v - 1];
    return simplex_point(shape, barycentric);
}

static double steepest_step(const double *value, int dim, int n, int cells)
{
    double most = 0;
    for (int k = 0; k <= last_plane(dim, n); k++) {
        for (int j = 0; j <= n - k - cells; j++) {
            for (int i = 0; i <= n - k - j - cells; i++) {
                const double own = value[lattice_index(n, i, j, k)];
                for (int axis = 0; axis < dim; axis++) {
                    const double step = fabs(
                        own -
                        value[lattice_index(n, i + cells * (axis == 0), j + cells * (axis == 1),
                                            k + cells * (axis == 2))]);
                    most = GREATER(most, step);
                }
            }
        }
    }
    return most;
}

static void average_nodes(const double *value, int dim, int n, compared_means *found)
{
    /* By the walls that a node lies on. The edges of a tetrahedron have 4 or 6 of 24 cells. */
    static const double share[2][4] = {{1, 0.5, 1.0 / 6}, {1, 0.5, 7.0 / 36, 1.0 / 24}};
    double all = 0;
    for (int k = 0; k <= last_plane(dim, n); k++) {
        for (int j = 0; j <= n - k; j++) {
            for (int i = 0; i <= n - k - j; i++, value++) {
                const double weight = share[dim - 2][part_dim(node_walls(dim, n, i, j, k)) + 1];
                all += weight;
                found->of_field[0] += weight * *value;
                found->of_inverse[0] += weight / *value;
            }
        }
    }
    found->of_field[0] /= all;
    found->of_inverse[0] /= all;
}

status compare_means(const kernel_set *kernels, const scalar_field *field, const element_map *map,
                     const lattice *shape, pool *memory, double **at_nodes, compared_means *found)
{
    const int chunks = POINTS_TO_A_NODE * shape->size / CHUNK + 1;
    field_sampler sampler = {.kernels = kernels, .field = field, .map = map};
    double *value, *work, sample[CHUNK + BATCH];
    *found = (compared_means){0};
    NEW(memory, value, shape->size + LATTICE_SLACK);
    NEW(memory, work, 2 * shape->skin_size + LATTICE_SLACK);
    *at_nodes = value;
    TRY(sample_lattice(kernels, field, map, shape, value, work));
    if (!(steepest_step(value, shape->dim, shape->n, 1) >
          JUMPY * steepest_step(value, shape->dim, shape->n, 2)))
        return OK;
    average_nodes(value, shape->dim, shape->n, found);
    for (int c = 0; c < chunks; c++) {
        sampler.out = sample;
        for (int s = 0; s < CHUNK; s++)
            sample_point(&sampler, scattered_point(&map->shape, c * CHUNK + s));
        TRY(sample_finish(&sampler));
        for (int s = 0; s < CHUNK; s++) {
            found->of_field[1] += sample[s] / CHUNK / chunks;
            found->of_inverse[1] += 1 / sample[s] / CHUNK / chunks;
        }
    }
    return OK;
}

/* On the cells that are upright copies of the element. */
double conducted_energy(const element_map *map, int n, const double *u, const double *kappa)
{
    const int dim = map->shape.dim;
    point gradient[4];
    double sum = 0;
    simplex_gradients(&map->shape, gradient);
    for (int k = 0; k <= last_plane(dim, n); k++) {
        for (int j = 0; j < n - k; j++) {
            for (int i = 0; i < n - k - j; i++) {
                const int own = lattice_index(n, i, j, k);
                double all = kappa ? kappa[own] : 1;
                point slope = {{0}};
                for (int axis = 0; axis < dim; axis++) {
                    const int next =
                        lattice_index(n, i + (axis == 0), j + (axis == 1), k + (axis == 2));
                    slope = point_step(slope, n * (u[next] - u[own]), gradient[axis + 1]);
                    all += kappa ? kappa[next] : 1;
                }
                sum += all / (dim + 1) * point_dot(slope, slope);
            }
        }
    }
    return sum / lattice_size(dim, n - 1) * straight_measure(map, whole_part(dim));
}

static status add_cell(const part_cell *cell, void *context)
{
    for (int q = 0; q <= cell->shape.dim; q++)
        *(double *)context += cell->share[q];
    return OK;
}

/* The finer rule shares no point with any level's. Chords would differ from it on a curve. */
status miss_on_facet(const kernel_set *kernels, const scalar_field *field, const element_map *map,
                     int part, int n, double *miss)
{
    static const scalar_field one = {.constant = 1};
    SCOPED_POOL(scratch);
    const int cells[2] = {n, (part_dim(part) == 1 ? 100 : 3) * n + 1};
    double *work, integral[2] = {0}, measure[2] = {0};
    NEW(&scratch, work, 3 * cells[1] + BATCH);
    for (int r = 0; r < 2; r++) {
        TRY(walk_part(&(part_walk){kernels, map, part, cells[r], field, work}, add_cell,
                      &integral[r]));
        TRY(walk_part(&(part_walk){kernels, map, part, cells[r], &one, work}, add_cell,
                      &measure[r]));
    }
    *miss = FINER_RULE * fabs(integral[0] - integral[1] * (measure[0] / measure[1]));
    return OK;
}
