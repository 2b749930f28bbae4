#include "codelets/cpu/cycle/batch.h"

enum { COLOURS = 8 };

static int place_of(int i, int j, int k)
{
    return i + ROW_STRIDE * j + PLANE_STRIDE * k;
}

static int span_of(int dim, int n)
{
    return (dim == 2 ? place_of(0, n, 0) : place_of(0, 0, n)) + 2;
}

int64_t batch_scratch_size(int dim)
{
    return WIDEST_BATCH *
           ((3 + WEIGHT_ARRAYS) * (int64_t)span_of(dim, 1 << LAST_BATCHED_LEVEL) + 1);
}

/* Exactly one pair of opposite steps leads from a new node to two coarse ones. */
static int step_to_parents(int i, int j, int k)
{
    int d = 0;
    while ((i + STEP[d][0]) % 2 || (j + STEP[d][1]) % 2 || (k + STEP[d][2]) % 2)
        d++;
    return place_of(STEP[d][0], STEP[d][1], STEP[d][2]);
}

/* Of every `step`-th node. Returns their number. */
static int list_nodes(const lattice *shape, int step, lattice_node *node)
{
    int count = 0;
    for (int k = 0; k <= last_plane(shape->dim, shape->n); k += step)
        for (int j = 0; j <= shape->n - k; j += step)
            for (int i = 0; i <= shape->n - k - j; i += step)
                node[count++] = (lattice_node){(short)i, (short)j, (short)k,
                                               (short)node_walls(shape->dim, shape->n, i, j, k)};
    return count;
}

static status list_places(const lattice_node *node, int count, int span, pool *memory,
                          lattice_places *nodes)
{
    nodes->size = count;
    nodes->stride = lattice_stride(count);
    NEW(memory, nodes->place, count + WIDEST_BATCH);
    NEW(memory, nodes->sorted, count);
    for (int i = 0; i < count + WIDEST_BATCH; i++)
        nodes->place[i] = i < count ? place_of(node[i].i, node[i].j, node[i].k) : span - 1;
    for (int walls = 0, listed = 0; walls < PART_COUNT; nodes->first[++walls] = listed)
        for (int colour = 0; colour < COLOURS; colour++)
            for (int i = 0; i < count; i++)
                if (node[i].walls == walls &&
                    node[i].i % 2 + node[i].j % 2 * 2 + node[i].k % 2 * 4 == colour)
                    nodes->sorted[listed++] = nodes->place[i];
    return OK;
}

static status list_skin(const lattice *shape, pool *memory, batch_layout *layout)
{
    SCOPED_POOL(scratch);
    int *unturned;
    NEW(&scratch, unturned, shape->skin_size);
    for (int s = 0; s < shape->skin_size; s++)
        unturned[shape->to_lattice_order[0][s]] = s;
    for (int orientation = 0; orientation < 6; orientation++) {
        NEW(memory, layout->skin_place[orientation], shape->skin_size);
        NEW(memory, layout->in_part[orientation], shape->skin_size);
        for (int part = 1; part < whole_part(shape->dim); part++) {
            const int count =
                orientation < order_count(part) ? primitive_size(part_dim(part), shape->n) : 0;
            for (int i = 0, s = shape->part_offset[part]; i < count; i++, s++) {
                const int node = shape->to_lattice_order[orientation][s];
                const lattice_node at = shape->skin_node[node];
                layout->skin_place[orientation][s] = place_of(at.i, at.j, at.k);
                layout->in_part[orientation][unturned[node]] = i;
            }
        }
    }
    return OK;
}

status batch_layout_build(const lattice *shape, pool *memory, const batch_layout **made)
{
    SCOPED_POOL(scratch);
    batch_layout *layout;
    lattice_node *node;
    *made = NULL;
    if (shape->level > LAST_BATCHED_LEVEL)
        return OK;
    NEW(&scratch, node, shape->size);
    NEW(memory, layout, 1);
    NEW(memory, layout->to_parents, shape->size);
    layout->span = span_of(shape->dim, shape->n);
    TRY(list_places(node, list_nodes(shape, 2, node), layout->span, memory, &layout->coarse));
    TRY(list_places(node, list_nodes(shape, 1, node), layout->span, memory, &layout->fine));
    for (int i = 0; i < shape->size; i++)
        layout->to_parents[i] = step_to_parents(node[i].i, node[i].j, node[i].k);
    TRY(list_skin(shape, memory, layout));
    *made = layout;
    return OK;
}
