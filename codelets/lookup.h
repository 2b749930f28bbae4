/* A function of one to three arguments that is given on a grid. It is linear between the entries
 * along each axis, and constant beyond them. */
#ifndef KLMG_LOOKUP_H
#define KLMG_LOOKUP_H

#include "base/base.h"
#include "codelets/interval.h"

enum { MOST_LOOKUP_LEVELS = 32 };

typedef struct {
    int count;
    const double *at; /* ascending */
    /* A slope along this axis has a value before, between and after the entries, not at them. */
    bool is_stepped;
} lookup_axis;

typedef struct lookup_table {
    int arguments;
    lookup_axis axis[3]; /* those beyond the arguments have one entry */
    const double *value; /* the first axis runs fastest */

    /* From finish_lookup. */
    pool *memory;
    uint64_t hash;
    const interval
        *block[MOST_LOOKUP_LEVELS]; /* the ranges of blocks of 2^level values to an edge */
    struct lookup_table *slope[3];  /* once they are asked for */
} lookup_table;

status finish_lookup(lookup_table *table, pool *memory);
/* The derivative by one argument, or NULL if that is zero. */
status lookup_slope(lookup_table *table, int argument, lookup_table **slope);

/* How many are at most x. */
int entries_up_to(const lookup_axis *axis, double x);
double lookup_value(const lookup_table *table, const double argument[3]);
/* Exact on a box that meets few entries. Its cost does not grow with the box. */
interval lookup_range(const lookup_table *table, const interval box[3]);

#endif
