/* Features of the data that fall between the nodes, where no comparison of levels can see them. */
#ifndef KLMG_HIDDEN_DATA_H
#define KLMG_HIDDEN_DATA_H

#include "src/discretise/load.h"

typedef struct {
    int count;        /* of the elements that have one */
    bool *inside;     /* by element */
    const char *name; /* of the data that have the first, which is in the element or facet around
                         this place */
    point at;
    /* Comparing levels may not show how well a sharp peak of the source is integrated. These are
     * the false source that it may leave, and what that does to u. */
    double false_source, false_value;
    double *false_square; /* of the norm, by element */
} hidden_data;

/* Collective. */
status find_hidden_data(const discrete_load *load, int norm, pool *memory, hidden_data *found);

#endif
