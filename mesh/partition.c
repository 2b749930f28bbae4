#include "mesh/partition.h"

#include "base/isolate.h"

#include <metis.h>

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

typedef struct {
    point centre;
    int element, weight;
} placed_element;

static bool precedes(const placed_element *a, const placed_element *b, int axis)
{
    return a->centre.x[axis] != b->centre.x[axis] ? a->centre.x[axis] < b->centre.x[axis]
                                                  : a->element < b->element;
}

static void swap_items(placed_element *a, placed_element *b)
{
    const placed_element moved = *a;
    *a = *b;
    *b = moved;
}

/* Hoare's selection: moves to the front the fewest that come first along the axis and weigh at
 * least `*weight`. Returns their number, and leaves what they weigh. */
static int select_first(placed_element *items, int count, int64_t *weight, int axis)
{
    int low = 0;
    int64_t taken = 0;
    for (int high = count - 1; low <= high && taken < *weight;) {
        swap_items(&items[high],
                   &items[low + (int)(hash_word(HASH_START, (uint64_t)low + (uint64_t)high) %
                                      (uint64_t)(high - low + 1))]);
        const placed_element pivot = items[high];
        int place = low;
        int64_t before = 0;
        for (int i = low; i < high; i++) {
            const bool first = precedes(&items[i], &pivot, axis);
            before += first ? items[i].weight : 0;
            swap_items(&items[i], &items[place]);
            place += first;
        }
        swap_items(&items[place], &items[high]);
        if (taken + before >= *weight) {
            high = place - 1;
        } else {
            taken += before + pivot.weight;
            low = place + 1;
        }
    }
    *weight = taken;
    return low;
}

static int widest_axis(const placed_element *items, int count)
{
    point low = items[0].centre, high = low;
    for (int i = 1; i < count; i++) {
        for (int axis = 0; axis < 3; axis++) {
            low.x[axis] = LESSER(low.x[axis], items[i].centre.x[axis]);
            high.x[axis] = GREATER(high.x[axis], items[i].centre.x[axis]);
        }
    }
    int widest = 0;
    for (int axis = 1; axis < 3; axis++)
        if (high.x[axis] - low.x[axis] > high.x[widest] - low.x[widest])
            widest = axis;
    return widest;
}

/* Splits along the longest side, at a power of two, so that aligned runs of the list are boxes. */
static void bisect(placed_element *items, int count)
{
    if (count <= 2)
        return;
    int64_t half = 1 << (31 - __builtin_clz((unsigned)count - 1));
    select_first(items, count, &half, widest_axis(items, count));
    bisect(items, (int)half);
    bisect(items + half, count - (int)half);
}

static placed_element place_element(const macro_mesh *mesh, int e, int weight)
{
    const simplex shape = mesh_simplex(mesh, e);
    return (placed_element){simplex_centre(&shape), e, weight};
}

status partition_order(const macro_mesh *mesh, const int *owner, int parts, int *first, int *order)
{
    SCOPED_POOL(scratch);
    placed_element *items;
    int *filled;
    NEW(&scratch, items, mesh->element_count);
    NEW(&scratch, filled, parts);
    CLEAR(first, parts + 1);
    for (int e = 0; e < mesh->element_count; e++)
        first[owner[e] + 1]++;
    for (int p = 0; p < parts; p++)
        first[p + 1] += first[p];
    for (int e = 0; e < mesh->element_count; e++)
        items[first[owner[e]] + filled[owner[e]]++] = place_element(mesh, e, 1);
    for (int p = 0; p < parts; p++)
        bisect(items + first[p], filled[p]);
    for (int i = 0; i < mesh->element_count; i++)
        order[i] = items[i].element;
    return OK;
}

/* METIS takes over SIGTERM and SIGABRT with handlers that jump, and reseeds rand(). Its k-way
 * method cuts no better, and fails by raising SIGTERM, which an isolated function does not hear. */
static void call_metis(void *context)
{
    dual_graph *graph = context;
    idx_t options[METIS_NOPTIONS], constraints = 1, cut;
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_SEED] = 1;
    graph->outcome = METIS_PartGraphRecursive(
        &graph->count, &constraints, graph->first, graph->neighbour, graph->weight, NULL, NULL,
        &graph->parts, NULL, NULL, options, &cut, graph->owner);
}

/* Shares out the parts from `first` to `end`. Those before them have `before` of the load. */
static void cut_by_planes(dual_graph *graph, placed_element *items, int count, int first, int end,
                          int64_t before)
{
    if (end - first == 1 || count == 0) {
        for (int i = 0; i < count; i++)
            graph->owner[items[i].element] = first;
        return;
    }
    const int middle = (first + end) / 2;
    int64_t load = (graph->total * middle + graph->parts - 1) / graph->parts - before;
    const int taken = select_first(items, count, &load, widest_axis(items, count));
    cut_by_planes(graph, items, taken, first, middle, before);
    cut_by_planes(graph, items + taken, count - taken, middle, end, before + load);
}

/* METIS cuts about a third fewer facets than planes do, but all ranks wait while it works on the
 * whole mesh, which with many of them costs more than that saves. It also prints, crashes or leaves
 * parts empty when they are tiny. Results do not depend on the partition. */
static status first_partition(const macro_mesh *mesh, pool *memory, dual_graph *graph)
{
    enum { MOST_PARTS = 64, FEWEST_ELEMENTS = 8 };
    if (graph->parts <= MOST_PARTS && graph->count >= FEWEST_ELEMENTS * graph->parts &&
        graph->first[graph->count] > 0 && graph->total < INT32_MAX) {
        if (run_isolated(call_metis, graph) && graph->outcome == METIS_OK)
            return OK;
    }
    placed_element *items;
    NEW(memory, items, graph->count);
    for (int e = 0; e < graph->count; e++)
        items[e] = place_element(mesh, e, (int)graph->weight[e]);
    cut_by_planes(graph, items, graph->count, 0, (int)graph->parts, 0);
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
    dual_graph graph = {.count = mesh->element_count, .parts = LESSER(parts, mesh->element_count)};
    CLEAR(owner, mesh->element_count);
    if (graph.parts <= 1)
        return OK;
    TRY(build_graph(mesh, topology, weight, &scratch, &graph));
    TRY(first_partition(mesh, &scratch, &graph));
    repair(&graph);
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

typedef struct {
    idx_t count, *first, *neighbour, *order, *place;
    int outcome;
} dissection;

static void call_dissection(void *context)
{
    dissection *own = context;
    idx_t options[METIS_NOPTIONS];
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_SEED] = 1;
    own->outcome = METIS_NodeND(&own->count, own->first, own->neighbour, NULL, options, own->order,
                                own->place);
}

/* METIS may have been built with wider integers than ours. */
static status widen_graph(const vertex_graph *graph, pool *memory, dissection *made)
{
    NEW(memory, made->first, graph->count + 1);
    NEW(memory, made->neighbour, graph->first[graph->count]);
    NEW(memory, made->order, graph->count);
    NEW(memory, made->place, graph->count);
    for (int v = 0; v <= graph->count; v++)
        made->first[v] = graph->first[v];
    for (int n = 0; n < graph->first[graph->count]; n++)
        made->neighbour[n] = graph->neighbour[n];
    return OK;
}

bool dissect_graph(const vertex_graph *graph, int *order, int *place)
{
    SCOPED_POOL(scratch);
    dissection own = {graph->count};
    if (widen_graph(graph, &scratch, &own) != OK || !run_isolated(call_dissection, &own) ||
        own.outcome != METIS_OK)
        return false;
    for (int v = 0; v < graph->count; v++) {
        order[v] = (int)own.order[v];
        place[v] = (int)own.place[v];
    }
    return true;
}
