/* A binary tree of bounding boxes, to find those that meet a given one in O(log n). */
#ifndef KLMG_BOX_TREE_H
#define KLMG_BOX_TREE_H

#include "base/base.h"
#include "mesh/element/simplex.h"

typedef struct {
    point low, high;
} bounding_box;

typedef struct {
    int count;
    int *order;        /* of the items, by leaf */
    bounding_box *box; /* node n has the children 2n and 2n + 1 */
} box_tree;

bounding_box box_around(const point *at, int count, double margin);
status box_tree_build(const bounding_box *item, int count, pool *memory, box_tree *tree);

typedef void box_visitor(void *context, int item);
void box_tree_search(const box_tree *tree, const bounding_box *wanted, box_visitor *visit,
                     void *context);
/* The same for the items whose boxes, and all boxes around them, pass a test. */
typedef bool box_test(const bounding_box *box, const void *wanted);
void box_tree_select(const box_tree *tree, box_test *passes, const void *wanted, box_visitor *visit,
                     void *context);

#endif
