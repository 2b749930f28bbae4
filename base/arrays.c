#include "base/arrays.h"

static int compare_ranked(const void *left, const void *right)
{
    const ranked *a = left, *b = right;
    if (a->key != b->key)
        return a->key < b->key ? -1 : 1;
    return a->index - b->index;
}

void sort_ranked(ranked *items, int count)
{
    if (count > 1)
        SORT(items, count, compare_ranked);
}
