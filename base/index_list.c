#include "base/index_list.h"

static int compare_items(const void *first, const void *second)
{
    const int a = *(const int *)first, b = *(const int *)second;
    return (a > b) - (a < b);
}

void list_tidy(index_list *list)
{
    int kept = 0;
    if (list->count)
        SORT(list->item, list->count, compare_items);
    for (int i = 0; i < list->count; i++)
        if (kept == 0 || list->item[i] != list->item[kept - 1])
            list->item[kept++] = list->item[i];
    list->count = kept;
}

bool list_has(index_list list, int item)
{
    return list.count && bsearch(&item, list.item, (size_t)list.count, sizeof item, compare_items);
}
