/* Features of the data that fall between the nodes, where no comparison of levels can see them. */
#ifndef KLMG_HIDDEN_DATA_H
#define KLMG_HIDDEN_DATA_H

#include "src/discretise/load.h"

/* As in hidden_feature. All zero is none. */
typedef struct {
    int halvings, extent;
} unresolved_feature;

typedef struct {
    int count;                  /* of the elements that have one */
    unresolved_feature *inside; /* by element */
    const char *name; /* of the data that have the first, which is in the element or facet around
                         this place */
    point at;
    /* Comparing levels may not show how well a sharp peak or a jump is sampled. These are the false
     * source and the false share of a flux that it may leave, and what both do to u. */
    double false_source, false_share, false_value;
    bool has_jumps;       /* inside elements */
    double *false_square; /* of the norm, by element */
} hidden_data;

/* Collective, as is the next. */
status find_hidden_data(const discrete_load *load, int norm, pool *memory, hidden_data *found);
/* From one of the sums that the last tasks left on the finest level. */
status add_false_sources(const discrete_load *load, int sum, int norm, hidden_data *found);

#endif
