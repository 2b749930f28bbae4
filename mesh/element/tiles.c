#include "mesh/element/tiles.h"

/* Each polynomial is a product with one binomial coefficient for each corner. */
void tile_basis(int dim, int degree, const double barycentric[4], double *value, double (*slope)[4])
{
    double choose[4][MOST_TILE_DEGREE + 1] = {{0}}, rise[4][MOST_TILE_DEGREE + 1] = {{0}};
    for (int v = 0; v < 4; v++) {
        const double x = v <= dim ? degree * barycentric[v] : 0;
        choose[v][0] = 1;
        for (int a = 0; a < degree; a++) {
            choose[v][a + 1] = choose[v][a] * (x - a) / (a + 1);
            rise[v][a + 1] = (rise[v][a] * (x - a) + choose[v][a] * degree) / (a + 1);
        }
    }
    for (int k = 0, t = 0; k <= last_plane(dim, degree); k++) {
        for (int j = 0; j <= degree - k; j++) {
            for (int i = 0; i <= degree - k - j; i++, t++) {
                const int a[4] = {degree - i - j - k, i, j, k};
                value[t] = choose[0][a[0]] * choose[1][i] * choose[2][j] * choose[3][k];
                for (int by = 0; slope && by < 4; by++) {
                    slope[t][by] = 1;
                    for (int v = 0; v < 4; v++)
                        slope[t][by] *= (v == by ? rise : choose)[v][a[v]];
                }
            }
        }
    }
}

int tile_nodes(int dim, int degree, const int (*corner)[3], int (*node)[3])
{
    int count = 0;
    for (int k = 0; k <= last_plane(dim, degree); k++)
        for (int j = 0; j <= degree - k; j++)
            for (int i = 0; i <= degree - k - j; i++, count++)
                for (int axis = 0; axis < 3; axis++)
                    node[count][axis] = (degree - i - j - k) * corner[0][axis] +
                                        i * corner[1][axis] + j * corner[2][axis] +
                                        k * corner[dim][axis];
    return count;
}

tile tile_around(int dim, int n, const double barycentric[4])
{
    tile found = {0};
    int node[MOST_TILE_NODES][3];
    lattice_cell(dim, n / tile_degree(n), barycentric, found.corner);
    found.count = tile_nodes(dim, tile_degree(n), (const int(*)[3])found.corner, node);
    for (int t = 0; t < found.count; t++)
        found.index[t] = lattice_index(n, node[t][0], node[t][1], node[t][2]);
    return found;
}

double tile_interpolate(const element_map *map, int n, const double *values,
                        const double barycentric[4], point *gradient)
{
    const int dim = map->shape.dim, degree = tile_degree(n), tiles = n / degree;
    const tile own = tile_around(dim, n, barycentric);
    simplex cell = {.dim = dim};
    point at = {{0}}, hat[4];
    for (int axis = 0; axis < dim; axis++) {
        at.x[axis] = tiles * barycentric[axis + 1];
        for (int v = 0; v <= dim; v++)
            cell.corner[v].x[axis] = own.corner[v][axis];
    }
    double inside[4], basis[MOST_TILE_NODES], slope[MOST_TILE_NODES][4], rise[4] = {0}, sum = 0;
    simplex_barycentric(&cell, at, inside);
    tile_basis(dim, degree, inside, basis, gradient ? slope : NULL);
    /* Differences keep the gradient of a large constant zero. */
    const double first = values[own.index[0]];
    for (int t = 1; t < own.count; t++) {
        sum += basis[t] * (values[own.index[t]] - first);
        for (int v = 0; gradient && v <= dim; v++)
            rise[v] += slope[t][v] * (values[own.index[t]] - first);
    }
    if (!gradient)
        return first + sum;
    const simplex tangent = map_tangent(map, barycentric);
    for (int v = 0; v <= dim; v++)
        cell.corner[v] = lattice_point(&tangent, tiles, own.corner[v]);
    simplex_gradients(&cell, hat);
    *gradient = (point){{0}};
    for (int v = 0; v <= dim; v++)
        *gradient = point_step(*gradient, rise[v], hat[v]);
    return first + sum;
}
