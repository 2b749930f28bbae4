/* Features of the data that fall between the nodes, where no comparison of levels can see them. */
#ifndef KLMG_HIDDEN_DATA_H
#define KLMG_HIDDEN_DATA_H

#include "src/solve/discretisation.h"

typedef struct {
    int count;        /* of the elements that have one */
    bool *inside;     /* by element */
    const char *name; /* of the data that have the first, which is in the element or facet around
                         this place */
    point at;
} hidden_data;

/* Collective. */
status find_hidden_data(const discrete_problem *discrete, pool *memory, hidden_data *found);

#endif
