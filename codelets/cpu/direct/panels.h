/* The shape of a sparse Cholesky factor. The matrix is a sum of dense cells, and its unknowns are
 * numbered in the order of elimination.
 *
 * A panel is a run of columns that have the same rows, and is stored densely. A chunk is a run of
 * panels under one handle. Every entry takes its updates in the order of their panels, so the
 * chunks change no bit. */
#ifndef KLMG_PANELS_H
#define KLMG_PANELS_H

#include "base/base.h"

/* A panel is stored in strips of so many rows, each column by column. */
enum { STRIP = 8, WIDEST_PANEL = 128 };

typedef struct {
    int unknown_count, cell_count, cell_size;
    const int *unknown; /* by cell and node; -1 where there is none */
    int group_count;
    const int *first; /* by group: runs of unknowns that are eliminated together */
} cell_pattern;

typedef struct {
    int width, row_count;
    const int *row; /* ascending; its own columns come first */
    int chunk;
    int64_t offset; /* in that */
} factor_panel;

typedef struct {
    cell_pattern pattern;
    int panel_count, chunk_count, most_rows;
    factor_panel *panel;
    int *panel_of;          /* by unknown */
    int *first_cell, *cell; /* by panel: the cells that have one of its columns */
    int *first_panel;       /* by chunk, as is the next */
    int64_t *doubles;
    bool *updates; /* [source * chunk_count + target] */
    double operations;
} factor_plan;

/* The pattern's arrays must outlive the plan. */
status plan_factor(const cell_pattern *pattern, int workers, pool *memory, factor_plan *plan);

/* Of a row's entry in the first column; those in the others follow at steps of STRIP. A strip ends
 * with its last row's diagonal. */
static inline ptrdiff_t row_place(const factor_panel *panel, int row)
{
    const ptrdiff_t above = row & -STRIP, short_rows = LESSER(row, panel->width) & -STRIP;
    return short_rows * (short_rows + STRIP) / 2 + (above - short_rows) * panel->width +
           (row & (STRIP - 1));
}

static inline int64_t panel_doubles(const factor_panel *panel)
{
    return row_place(panel, (panel->row_count + STRIP - 1) & -STRIP);
}

/* The first of its rows that is this unknown's or a later one's. */
static inline int find_row(const factor_panel *panel, int unknown)
{
    int low = 0;
    for (int count = panel->row_count; count > 1; count -= count / 2)
        low += panel->row[low + count / 2 - 1] < unknown ? count / 2 : 0;
    return low + (panel->row[low] < unknown);
}

#endif
