#include "codelets/cpu/extrapolate/spikes.h"

/* Of the node that is `steps` from corner a towards corner b. */
static int index_on_edge(int n, int a, int b, int steps)
{
    int weight[4] = {0};
    weight[a] += n - steps;
    weight[b] += steps;
    return lattice_index(n, weight[1], weight[2], weight[3]);
}

static double excess_at(const element_view *view, int a, int b, int steps)
{
    const int n = view->shape->n, part = (steps < n) << a | (steps > 0) << b;
    if (view->data.element->floats >> part & 1)
        return 0;
    return view->scale * (view->data.u[index_on_edge(n, a, b, steps)] -
                          view->data.coarse_u[index_on_edge(n / 2, a, b, steps / 2)]);
}

status remove_spikes(const element_view *view, void *context)
{
    const int dim = view->shape->dim, n = view->shape->n;
    double *u = view->data.u;
    for (int edge = 0; edge < 6 && dim == 3; edge++) {
        const int a = EDGE_ENDS[edge][0], b = EDGE_ENDS[edge][1];
        if (view->data.element->fixed >> edge_part(edge) & 1)
            continue;
        double before = excess_at(view, a, b, 0);
        for (int steps = 2; steps <= n; steps += 2) {
            const double here = excess_at(view, a, b, steps);
            u[index_on_edge(n, a, b, steps - 1)] += (before + here) / 2;
            u[index_on_edge(n, a, b, steps)] += steps < n ? here : 0;
            before = here;
        }
    }
    for (int v = 0; v <= dim; v++)
        u[index_on_edge(n, v, v, 0)] += excess_at(view, v, v, 0);
    return OK;
}
