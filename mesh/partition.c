#include "mesh/partition.h"

#include "base/isolate.h"

#include <metis.h>
#include <string.h>

typedef struct {
    idx_t count, parts;
    idx_t *first, *neighbour, *weight, *owner;
    int64_t *load, total;
    int *size;   /* elements, by part */
    int outcome; /* of METIS */
} dual_graph;

static status build_graph(const macro_mesh *mesh, const mesh_topology *topology, const int *weight,
                          pool *memory, dual_graph *graph)
{
    NEW(memory, graph->first, graph->count + 1);
    NEW(memory, graph->neighbour, 4 * (int64_t)graph->count);
    NEW(memory, graph->weight, graph->count);
    NEW(memory, graph->owner, graph->count);
    NEW(memory, graph->load, graph->parts);
    NEW(memory, graph->size, graph->parts);
    for (int e = 0; e < graph->count; e++) {
        graph->first[e + 1] = graph->first[e];
        for (int v = 0; v <= mesh->dim; v++) {
            const int across = topology_neighbour(topology, e, facet_part(mesh->dim, v));
            if (across >= 0)
                graph->neighbour[graph->first[e + 1]++] = across;
        }
        graph->weight[e] = weight ? weight[e] : 1;
        graph->total += graph->weight[e];
    }
    return OK;
}

/* Splits along the longest side, at a power of two, so that aligned runs of the list are boxes. */
static void bisect(const point *centre, ranked *items, int count)
{
    if (count <= 2)
        return;
    int widest = 0;
    double width = -1;
    for (int axis = 0; axis < 3; axis++) {
        double low = INFINITY, high = -INFINITY;
        for (int i = 0; i < count; i++) {
            low = LESSER(low, centre[items[i].index].x[axis]);
            high = GREATER(high, centre[items[i].index].x[axis]);
        }
        if (high - low > width) {
            width = high - low;
            widest = axis;
        }
    }
    for (int i = 0; i < count; i++)
        items[i].key = centre[items[i].index].x[widest];
    sort_ranked(items, count);
    const int half = 1 << (31 - __builtin_clz((unsigned)count - 1));
    bisect(centre, items, half);
    bisect(centre, items + half, count - half);
}

status partition_order(const macro_mesh *mesh, const int *owner, int parts, int *first, int *order)
{
    SCOPED_POOL(scratch);
    point *centre;
    ranked *items;
    NEW(&scratch, centre, mesh->element_count);
    NEW(&scratch, items, mesh->element_count);
    CLEAR(first, parts + 1);
    for (int e = 0; e < mesh->element_count; e++) {
        const simplex shape = mesh_simplex(mesh, e);
        centre[e] = simplex_centre(&shape);
        items[e] = (ranked){owner[e], e};
        first[owner[e] + 1]++;
    }
    sort_ranked(items, mesh->element_count);
    for (int p = 0; p < parts; p++) {
        bisect(centre, items + first[p], first[p + 1]);
        first[p + 1] += first[p];
    }
    for (int i = 0; i < mesh->element_count; i++)
        order[i] = items[i].index;
    return OK;
}

/* METIS takes over SIGTERM and SIGABRT with handlers that jump, and reseeds rand(). */
static void call_metis(void *context)
{
    dual_graph *graph = context;
    idx_t options[METIS_NOPTIONS], constraints = 1, cut;
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_SEED] = 1;
    graph->outcome = (graph->parts <= 8 ? METIS_PartGraphRecursive : METIS_PartGraphKway)(
        &graph->count, &constraints, graph->first, graph->neighbour, graph->weight, NULL, NULL,
        &graph->parts, NULL, NULL, options, &cut, graph->owner);
}

/* METIS prints, crashes or leaves parts empty when they are tiny. Those are cut from a list, as are
 * any on which it fails: the results do not depend on the partition. */
static status first_partition(const macro_mesh *mesh, pool *memory, dual_graph *graph)
{
    if (graph->count >= 8 * graph->parts && graph->first[graph->count] > 0 &&
        graph->total < INT32_MAX) {
        if (run_isolated(call_metis, graph) && graph->outcome == METIS_OK)
            return OK;
    }
    int *order, *one_owner, first[2];
    NEW(memory, order, graph->count);
    NEW(memory, one_owner, graph->count);
    TRY(partition_order(mesh, one_owner, 1, first, order));
    int64_t before = 0;
    for (int i = 0; i < graph->count; before += graph->weight[order[i++]])
        graph->owner[order[i]] =
            graph->count <= graph->parts ? i : (idx_t)(before * graph->parts / graph->total);
    return OK;
}

static void move_element(dual_graph *graph, int element, int to)
{
    graph->load[graph->owner[element]] -= graph->weight[element];
    graph->size[graph->owner[element]]--;
    graph->owner[element] = to;
    graph->load[to] += graph->weight[element];
    graph->size[to]++;
}

/* Whether the element's part would still have the mean load without it. */
static bool is_surplus(const dual_graph *graph, int element)
{
    return (graph->load[graph->owner[element]] - graph->weight[element]) * graph->parts >=
           graph->total;
}

/* Hands surplus elements to lighter neighbours, which keeps parts compact. Every move lowers the
 * sum of the squared loads. */
static bool diffuse(dual_graph *graph)
{
    bool moved = false;
    for (int e = 0; e < graph->count; e++) {
        for (idx_t n = graph->first[e]; n < graph->first[e + 1] && is_surplus(graph, e); n++) {
            const idx_t to = graph->owner[graph->neighbour[n]];
            if (graph->load[to] + graph->weight[e] < graph->load[graph->owner[e]]) {
                move_element(graph, e, to);
                moved = true;
            }
        }
    }
    return moved;
}

static void repair(dual_graph *graph)
{
    for (int e = 0; e < graph->count; e++) {
        graph->load[graph->owner[e]] += graph->weight[e];
        graph->size[graph->owner[e]]++;
    }
    for (int sweep = 0; sweep < 20 && diffuse(graph); sweep++)
        continue;
    /* What is left goes to any part under the mean; there is one while any part is over it. */
    for (int round = 0; round < 2; round++) {
        for (int e = 0, light = 0; e < graph->count; e++) {
            if (!is_surplus(graph, e))
                continue;
            while (graph->load[light] * graph->parts >= graph->total)
                light = (light + 1) % graph->parts;
            move_element(graph, e, light);
        }
    }
    for (int empty = 0, e = 0; empty < graph->parts; empty++)
        for (; graph->size[empty] == 0 && e < graph->count; e++)
            if (graph->size[graph->owner[e]] > 1)
                move_element(graph, e, empty);
}

status partition_mesh(const macro_mesh *mesh, const mesh_topology *topology, const int *weight,
                      int parts, int *owner)
{
    SCOPED_POOL(scratch);
    dual_graph graph = {.count = mesh->element_count, .parts = parts};
    TRY(build_graph(mesh, topology, weight, &scratch, &graph));
    if (parts > 1) {
        TRY(first_partition(mesh, &scratch, &graph));
        repair(&graph);
    }
    for (int e = 0; e < mesh->element_count; e++)
        owner[e] = (int)graph.owner[e];
    return OK;
}

int partition_cut(const macro_mesh *mesh, const mesh_topology *topology, const int *owner)
{
    int cut = 0;
    for (int e = 0; e < mesh->element_count; e++) {
        for (int v = 0; v <= mesh->dim; v++) {
            const int across = topology_neighbour(topology, e, facet_part(mesh->dim, v));
            cut += across > e && owner[across] != owner[e];
        }
    }
    return cut;
}
