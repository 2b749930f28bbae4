/* Shorthands for arrays and their numbers. */
#ifndef KLMG_ARRAYS_H
#define KLMG_ARRAYS_H

#include <stdlib.h>
#include <string.h>

#define COPY(to, from, count) memcpy(to, from, (size_t)(count) * sizeof *(to))
#define CLEAR(array, count) memset(array, 0, (size_t)(count) * sizeof *(array))
#define SORT(array, count, compare) qsort(array, (size_t)(count), sizeof *(array), compare)
#define LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))
#define LESSER(a, b) ((a) < (b) ? (a) : (b))
#define GREATER(a, b) ((a) > (b) ? (a) : (b))
#define CLAMP(value, least, most) LESSER(GREATER(value, least), most)

/* For sorting indices by a number: ascending, ties by index. */
typedef struct {
    double key;
    int index;
} ranked;

void sort_ranked(ranked *items, int count);

#endif
