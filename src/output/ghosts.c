#include "src/output/ghosts.h"

#include <stdlib.h>

bool cell_touches(const lattice *shape, int parts, const cell_run *run, int cell)
{
    for (int v = 0; v <= shape->dim; v++) {
        const int *node = run->node[v],
                  walls = node_walls(shape->dim, shape->n, node[0] + cell, node[1], node[2]);
        if (parts >> (whole_part(shape->dim) ^ walls) & 1)
            return true;
    }
    return false;
}

/* Every edge of the lattice belongs to a cell, so they are the parts' nodes and their neighbours.
 */
int mark_ghost_nodes(const lattice *shape, int parts, bool *is_marked)
{
    int count = 0;
    CLEAR(is_marked, shape->size);
    for (const lattice_node *node = shape->skin_node; node < shape->skin_node + shape->skin_size;
         node++) {
        if (!(parts >> (whole_part(shape->dim) ^ node->walls) & 1))
            continue;
        for (int d = 0; d < direction_count(shape->dim); d++) {
            if (CROSSES[d] & node->walls)
                continue;
            bool *mark = &is_marked[lattice_index(shape->n, node->i + STEP[d][0],
                                                  node->j + STEP[d][1], node->k + STEP[d][2])];
            count += !*mark;
            *mark = true;
        }
    }
    return count;
}

static int compare_ghosts(const void *left, const void *right)
{
    const ghost_element *a = left, *b = right;
    return a->rank != b->rank ? a->rank - b->rank : a->element - b->element;
}

/* In an order on which both ends agree, since an excerpt keeps that of the whole mesh. */
static status list_ghosts(const partitioned_mesh *domain, int rank, bool sending, pool *memory,
                          ghost_layer *layer)
{
    const mesh_topology *topology = &domain->topology;
    int count = 0;
    for (const int *e = domain->own; e < domain->own + domain->own_count; e++) {
        for (int part = 1; part < whole_part(domain->mesh.dim); part++) {
            const incidence *around = topology_around(topology, topology->primitive[*e][part]);
            for (int i = 0; i < topology_valence(topology, topology->primitive[*e][part]); i++) {
                const incidence ghost = sending ? (incidence){*e, part} : around[i];
                if (domain->owner[around[i].element] == rank)
                    continue;
                GROW(memory, layer->element, count);
                layer->element[count++] = (ghost_element){domain->owner[around[i].element],
                                                          ghost.element, 1 << ghost.part};
            }
        }
    }
    if (count)
        SORT(layer->element, count, compare_ghosts);
    for (int i = 0; i < count; i++) {
        if (layer->count && !compare_ghosts(&layer->element[layer->count - 1], &layer->element[i]))
            layer->element[layer->count - 1].parts |= layer->element[i].parts;
        else
            layer->element[layer->count++] = layer->element[i];
    }
    return OK;
}

static status plan_runs(const ghost_layer *layer, const lattice *shape, int ranks, bool *is_marked,
                        pool *memory, rank_runs *runs)
{
    int64_t total = 0;
    NEW(memory, runs->count, ranks);
    NEW(memory, runs->first, ranks);
    for (int g = 0; g < layer->count; g++) {
        const int count = mark_ghost_nodes(shape, layer->element[g].parts, is_marked);
        if ((total += count) > INT32_MAX)
            return FAIL(BAD_INPUT, "a piece has too many ghost cells; lower --output-level");
        runs->count[layer->element[g].rank] += count;
    }
    for (int r = 1; r < ranks; r++)
        runs->first[r] = runs->first[r - 1] + runs->count[r - 1];
    NEW(memory, runs->values, total);
    return OK;
}

static status prepare_runs(const partitioned_mesh *domain, const communicator *ranks,
                           const lattice *shape, const double *values, pool *memory,
                           ghost_layer *layer, rank_runs runs[2])
{
    SCOPED_POOL(scratch);
    ghost_layer sent = {0};
    bool *is_marked;
    NEW(&scratch, is_marked, shape->size);
    TRY(list_ghosts(domain, ranks->rank, true, &scratch, &sent));
    TRY(list_ghosts(domain, ranks->rank, false, memory, layer));
    TRY(plan_runs(&sent, shape, ranks->size, is_marked, memory, &runs[0]));
    double *packed = runs[0].values;
    for (int g = 0; g < sent.count; g++) {
        const int64_t place = domain->listed[sent.element[g].element] - domain->first[ranks->rank];
        mark_ghost_nodes(shape, sent.element[g].parts, is_marked);
        for (int i = 0; i < shape->size; i++)
            if (is_marked[i])
                *packed++ = values[place * shape->size + i];
    }
    return plan_runs(layer, shape, ranks->size, is_marked, memory, &runs[1]);
}

status gather_ghosts(const partitioned_mesh *domain, const communicator *ranks,
                     const lattice *shape, const double *values, pool *memory, ghost_layer *layer)
{
    rank_runs runs[2] = {{0}};
    *layer = (ghost_layer){0};
    if (ranks->size == 1)
        return OK;
    TRY(comm_agree(ranks, prepare_runs(domain, ranks, shape, values, memory, layer, runs)));
    comm_swap_runs(ranks, &runs[0], &runs[1]);
    layer->values = runs[1].values;
    return OK;
}
