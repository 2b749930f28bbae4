#include "mesh/box_tree.h"

static void widen(bounding_box *box, point low, point high)
{
    for (int axis = 0; axis < 3; axis++) {
        box->low.x[axis] = LESSER(box->low.x[axis], low.x[axis]);
        box->high.x[axis] = GREATER(box->high.x[axis], high.x[axis]);
    }
}

bounding_box box_around(const point *at, int count, double margin)
{
    bounding_box box = {at[0], at[0]};
    for (int i = 1; i < count; i++)
        widen(&box, at[i], at[i]);
    const point diagonal = {{1, 1, 1}};
    return (bounding_box){point_step(box.low, -margin, diagonal),
                          point_step(box.high, margin, diagonal)};
}

/* Hoare's selection: no key before place `middle` ends up above one from there on. */
static void split_at(ranked *items, int count, int middle)
{
    uint64_t seed = HASH_START;
    for (int low = 0, high = count - 1; low < high;) {
        seed = hash_word(seed, (uint64_t)low);
        const double pivot = items[low + (int)(seed % (uint64_t)(high - low + 1))].key;
        int left = low, right = high;
        while (left <= right) {
            while (items[left].key < pivot)
                left++;
            while (items[right].key > pivot)
                right--;
            if (left <= right) {
                const ranked moved = items[left];
                items[left++] = items[right];
                items[right--] = moved;
            }
        }
        low = right < middle ? left : low;
        high = middle < left ? right : high;
    }
}

static void build_node(box_tree *tree, const bounding_box *item, int64_t node, ranked *items,
                       int count)
{
    bounding_box *box = &tree->box[node];
    *box = item[items[0].index];
    if (count == 1)
        return;
    bounding_box corners = {box->low, box->low};
    for (int i = 1; i < count; i++) {
        const bounding_box *own = &item[items[i].index];
        widen(box, own->low, own->high);
        widen(&corners, own->low, own->low);
    }
    const point side = point_minus(corners.high, corners.low);
    const int widest = side.x[0] >= fmax(side.x[1], side.x[2]) ? 0 : side.x[1] >= side.x[2] ? 1 : 2;
    for (int i = 0; i < count; i++)
        items[i].key = item[items[i].index].low.x[widest];
    split_at(items, count, count / 2);
    build_node(tree, item, 2 * node, items, count / 2);
    build_node(tree, item, 2 * node + 1, items + count / 2, count - count / 2);
}

status box_tree_build(const bounding_box *item, int count, pool *memory, box_tree *tree)
{
    SCOPED_POOL(scratch);
    ranked *items;
    *tree = (box_tree){.count = count};
    NEW(&scratch, items, count);
    NEW(memory, tree->order, count);
    NEW(memory, tree->box, 4 * (int64_t)count);
    for (int i = 0; i < count; i++)
        items[i].index = i;
    if (count)
        build_node(tree, item, 1, items, count);
    for (int i = 0; i < count; i++)
        tree->order[i] = items[i].index;
    return OK;
}

static bool boxes_meet(const bounding_box *a, const void *wanted)
{
    const bounding_box *b = wanted;
    bool meet = true;
    for (int axis = 0; axis < 3; axis++)
        meet &= (a->low.x[axis] <= b->high.x[axis]) & (b->low.x[axis] <= a->high.x[axis]);
    return meet;
}

static inline void descend(const box_tree *tree, box_test *passes, const void *wanted,
                           box_visitor *visit, void *context)
{
    struct branch {
        int node, first, count;
    } waiting[64];
    int depth = 0;
    if (tree->count && passes(&tree->box[1], wanted))
        waiting[depth++] = (struct branch){1, 0, tree->count};
    while (depth) {
        const struct branch at = waiting[--depth];
        const int half = at.count / 2, child = 2 * at.node;
        if (at.count == 1) {
            visit(context, tree->order[at.first]);
            continue;
        }
        if (passes(&tree->box[child + 1], wanted))
            waiting[depth++] = (struct branch){child + 1, at.first + half, at.count - half};
        if (passes(&tree->box[child], wanted))
            waiting[depth++] = (struct branch){child, at.first, half};
    }
}

void box_tree_search(const box_tree *tree, const bounding_box *wanted, box_visitor *visit,
                     void *context)
{
    descend(tree, boxes_meet, wanted, visit, context);
}

void box_tree_select(const box_tree *tree, box_test *passes, const void *wanted, box_visitor *visit,
                     void *context)
{
    descend(tree, passes, wanted, visit, context);
}
