#include "codelets/cpu/measure/steepest.h"

#include "mesh/element/tiles.h"

/* Keeps a point off the walls of cells, where it would belong to either. */
static const double NUDGE = 1e-7;

status scan_steepness(const element_view *view, void *context)
{
    const int dim = view->shape->dim, n = view->shape->n,
              m = GREATER(LESSER(((const steepness_plan *)context)->samples, n - 1), 1);
    const double *u = view->data.u;
    double *sums = view->data.sums;
    point hat[4];
    simplex_gradients(&view->fields->map.shape, hat);
    sums[SUM_STEEPNESS] = -1;
    /* Rounding the partial sums keeps the cells inside. */
    for (int c = 0; c <= last_plane(dim, m); c++) {
        for (int b = c; b <= m; b++) {
            const int k = c * (n - 1) / m, j = b * (n - 1) / m - k;
            const double *row = u + lattice_index(n, 0, j, k),
                         *beside = u + lattice_index(n, 0, j + 1, k),
                         *above = dim == 3 ? u + lattice_index(n, 0, j, k + 1) : row;
            for (int a = b; a <= m; a++) {
                const int i = a * (n - 1) / m - j - k;
                const point slope = point_step(point_step(point_scaled(row[i + 1] - row[i], hat[1]),
                                                          beside[i] - row[i], hat[2]),
                                               above[i] - row[i], hat[3]);
                const double inset = 1.0 / (dim + 1),
                             found[SUMS] = {point_dot(slope, slope), (i + inset) / n,
                                            (j + inset) / n, dim == 3 ? (k + inset) / n : 0};
                if (found[SUM_STEEPNESS] > sums[SUM_STEEPNESS])
                    COPY(sums, found, SUMS);
            }
        }
    }
    sums[SUM_STEEPNESS] = n * sqrt(sums[SUM_STEEPNESS]);
    return OK;
}

static double steepness_at(const element_view *view, bool by_tiles, barycentric_point place)
{
    const element_map *map = &view->fields->map;
    const int dim = map->shape.dim;
    point gradient;
    for (int v = 0; v <= dim; v++)
        place.at[v] += NUDGE * (1.0 / (dim + 1) - place.at[v]);
    if (by_tiles) {
        tile_interpolate(map, view->shape->n, view->data.u, place.at, &gradient);
    } else {
        const simplex tangent = map_tangent(map, place.at);
        lattice_interpolate(&tangent, view->shape->n, view->data.u, place.at, &gradient);
    }
    return point_length(gradient);
}

/* Tries a step towards each corner from each other. Returns whether one went up. */
static bool step_up(const element_view *view, bool by_tiles, double step, barycentric_point *place,
                    double *top)
{
    const double before = *top;
    for (int from = 0; from <= view->shape->dim; from++) {
        for (int to = 0; to <= view->shape->dim; to++) {
            barycentric_point next = *place;
            const double length = fmin(step, next.at[from]);
            next.at[from] -= length;
            next.at[to] += length;
            const double there = to != from && length > 0 ? steepness_at(view, by_tiles, next) : 0;
            if (there > *top * (1 + 1e-9)) {
                *top = there;
                *place = next;
            }
        }
    }
    return *top > before;
}

status climb_steepness(const element_view *view, void *context)
{
    const steepness_plan *plan = context;
    const int own = plan->place[view->index];
    if (!own)
        return OK;
    const double *start = plan->start[own] + SUM_PLACE;
    barycentric_point place = {{1 - start[0] - start[1] - start[2], start[0], start[1], start[2]}};
    double top = steepness_at(view, plan->by_tiles, place);
    for (int steps = 2; steps <= 2 * view->shape->n; steps *= 2)
        while (step_up(view, plan->by_tiles, 1.0 / steps, &place, &top))
            continue;
    plan->top[own][SUM_STEEPNESS] = top;
    COPY(plan->top[own] + SUM_PLACE, place.at + 1, 3);
    return OK;
}
