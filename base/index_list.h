/* A growing list of indices. All zero is an empty one. */
#ifndef KLMG_INDEX_LIST_H
#define KLMG_INDEX_LIST_H

#include "base/base.h"

typedef struct {
    int count, *item;
} index_list;

static inline status list_add(index_list *list, pool *memory, int item)
{
    GROW(memory, list->item, list->count);
    list->item[list->count++] = item;
    return OK;
}

/* Ascending, and each once. */
void list_tidy(index_list *list);
/* Of a tidy one. */
bool list_has(index_list list, int item);

#endif
