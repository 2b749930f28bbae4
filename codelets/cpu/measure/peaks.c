#include "codelets/cpu/measure/peaks.h"

#include "mesh/element/tiles.h"

/* The highest local maxima of the nodes that are climbed from. */
enum { STARTS = 4, MOST_ROUNDS = 40 };

typedef struct {
    double height, at[4];
} climber;

typedef struct {
    const element_view *view;
    const peak_search *search;
} slope;

/* To its lowest neighbour on the part; negative if one is higher. */
static double drop_around(const slope *on, int i, int j, int k)
{
    const int dim = on->view->shape->dim, n = on->view->shape->n,
              walls = node_walls(dim, n, i, j, k), kept = whole_part(dim) ^ on->search->part;
    const double *u = on->view->data.u, top = u[lattice_index(n, i, j, k)];
    double most = 0;
    for (int d = 1; d < direction_count(dim); d++) {
        const int p = i + STEP[d][0], q = j + STEP[d][1], r = k + STEP[d][2];
        if (CROSSES[d] & walls || kept & ~node_walls(dim, n, p, q, r))
            continue;
        const double drop = on->search->sign * (top - u[lattice_index(n, p, q, r)]);
        if (drop < 0)
            return drop;
        most = fmax(most, drop);
    }
    return most;
}

/* The starts are in falling order, and a plateau has one. */
static void scan_row(const slope *on, int j, int k, climber start[STARTS])
{
    const int n = on->view->shape->n, part = on->search->part, end = n - j - k;
    const double *row = on->view->data.u + lattice_index(n, 0, j, k);
    for (int i = part & 1 ? 0 : end; i <= (part & 2 ? end : 0); i++) {
        const double height = on->search->sign * row[i];
        if (!(height > start[STARTS - 1].height) || height == start[0].height)
            continue;
        const double drop = drop_around(on, i, j, k);
        if (drop < 0 || height + RISE * drop < on->search->floor)
            continue;
        int place = 0;
        while (start[place].height > height)
            place++;
        if (start[place].height == height)
            continue;
        for (int s = STARTS - 1; s > place; s--)
            start[s] = start[s - 1];
        start[place] =
            (climber){height, {(double)(end - i) / n, (double)i / n, (double)j / n, (double)k / n}};
    }
}

static void scan_nodes(const slope *on, climber start[STARTS])
{
    const int n = on->view->shape->n, part = on->search->part;
    for (int s = 0; s < STARTS; s++)
        start[s].height = -INFINITY;
    for (int k = 0; k <= (part & 8 ? n : 0); k++)
        for (int j = 0; j <= (part & 4 ? n - k : 0); j++)
            scan_row(on, j, k, start);
}

static climber step_from(const slope *on, const climber *from, const double way[4], double length)
{
    climber to;
    for (int v = 0; v < 4; v++)
        to.at[v] = fmax(from->at[v] + length * way[v], 0);
    to.height = on->search->sign * tile_interpolate(&on->view->fields->map, on->view->shape->n,
                                                    on->view->data.u, to.at, NULL);
    return to;
}

/* To the top of a parabola through two more points on a line, or to the higher of those. */
static void climb_line(const slope *on, const double way[4], double reach, climber *best)
{
    const climber from = *best;
    double back = -reach, forth = reach;
    for (int v = 0; v < 4; v++) {
        back = way[v] > 0 ? fmax(back, -from.at[v] / way[v]) : back;
        forth = way[v] < 0 ? fmin(forth, -from.at[v] / way[v]) : forth;
    }
    const double far = forth > -back ? forth : back, other = forth + back - far,
                 near = 4 * fabs(other) > fabs(far) ? other : far / 2;
    if (!(fabs(far) > 1e-9 * reach))
        return;
    climber tried[3] = {step_from(on, &from, way, far), step_from(on, &from, way, near), from};
    const double rise = (tried[0].height - from.height) / far,
                 bend = (rise - (tried[1].height - from.height) / near) / (far - near),
                 top = bend < 0 ? CLAMP((far - rise / bend) / 2, back, forth) : 0;
    if (top != 0)
        tried[2] = step_from(on, &from, way, top);
    for (int t = 0; t < 3; t++)
        if (tried[t].height > fmax(best->height, from.height + on->search->noise))
            *best = tried[t];
}

/* Along each edge in turn, and then along the sum of those moves, which follows a ridge. */
static void climb(const slope *on, climber *best)
{
    const int dim = on->view->shape->dim, part = on->search->part;
    const double cell = 1.0 / on->view->shape->n;
    double reach = cell / 2;
    for (int round = 0, idle = 0; round < MOST_ROUNDS && idle < 2; round++) {
        const climber before = *best;
        double moved[4], most = 0;
        for (int edge = 0; edge < edge_count(dim); edge++) {
            const int *end = EDGE_ENDS[edge];
            double way[4] = {0};
            way[end[0]] = -1;
            way[end[1]] = 1;
            if (part >> end[0] & part >> end[1] & 1)
                climb_line(on, way, reach, best);
        }
        for (int v = 0; v < 4; v++)
            most = fmax(most, fabs(moved[v] = best->at[v] - before.at[v]));
        if (most > 0)
            climb_line(on, moved, fmin(cell / most, 8), best);
        idle = most > 0 ? 0 : idle + 1;
        reach = CLAMP(2 * most, reach / 8, cell);
    }
}

static void find_peak(const element_view *view, peak_search *search)
{
    const slope on = {view, search};
    climber start[STARTS];
    scan_nodes(&on, start);
    search->nodal = start[0].height;
    search->height = -INFINITY;
    for (int s = 0; s < STARTS && isfinite(start[s].height); s++) {
        if (!search->is_flat)
            climb(&on, &start[s]);
        if (!(start[s].height > search->height))
            continue;
        search->height = start[s].height;
        search->at = map_point(&view->fields->map, start[s].at);
        search->on_part = 0;
        for (int v = 0; v < 4; v++)
            search->on_part |= (start[s].at[v] > 1e-12) << v;
    }
}

status find_peaks(const element_view *view, void *context)
{
    const peak_plan *plan = context;
    for (int s = plan->place[view->index];
         s >= 0 && s < plan->count && plan->search[s].element == view->index; s++)
        find_peak(view, &plan->search[s]);
    return OK;
}
