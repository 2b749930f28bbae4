#include "codelets/cpu/direct/dense.h"

#include "codelets/cpu/direct/tile.h"
#include "codelets/cpu/kernels.h"

#include <math.h>

/* Finishes the columns from `first` on in one strip. `pivots` is their first row in the strip that
 * has their diagonal, which comes first and leaves the reciprocals of the diagonal there. */
INLINE void finish_tile(int first, int count, double *strip, double *pivots, bool has_diagonal)
{
    dense_tile tile;
    multiply_tile(first, STRIP, strip, pivots, &tile);
    strip += (ptrdiff_t)first * STRIP;
    pivots += (ptrdiff_t)first * STRIP;
    UNROLLED
    for (ptrdiff_t c = 0; c < LANES; c++) {
        if (c >= count)
            break;
        UNROLLED
        for (ptrdiff_t v = 0; v < STRIP_VECTORS; v++) {
            lanes rest = load(strip + c * STRIP + v * LANES) - tile.vector[c][v];
            UNROLLED
            for (ptrdiff_t k = 0; k < c; k++)
                rest -= tile.vector[k][v] * pivots[k * STRIP + c];
            tile.vector[c][v] = rest;
        }
        const int row = first % STRIP + (int)c;
        const double inverse = has_diagonal ? 1 / sqrt(tile.entry[c][row]) : pivots[c * STRIP + c];
        UNROLLED
        for (ptrdiff_t v = 0; v < STRIP_VECTORS; v++) {
            tile.vector[c][v] *= inverse;
            if (has_diagonal)
                tile.vector[c][v] = choose(lane_numbers() + (double)(v * LANES) > (double)row,
                                           tile.vector[c][v], splat(0));
            store(strip + c * STRIP + v * LANES, tile.vector[c][v]);
        }
        if (has_diagonal)
            pivots[c * STRIP + c] = inverse;
    }
}

void ON_PATH(factor_panel)(const factor_panel *panel, double *values)
{
    for (int row = 0; row < panel->row_count; row += STRIP) {
        double *strip = values + row_place(panel, row);
        for (int first = 0; first < LESSER(panel->width, row + STRIP); first += LANES) {
            double *pivots = values + row_place(panel, first);
            if (first >= row)
                finish_tile(first, panel->width - first, strip, pivots, true);
            else
                finish_tile(first, panel->width - first, strip, pivots, false);
        }
    }
}

/* Of a tile that has all its rows. Vectors serve where those stay together in the target. */
INLINE void subtract_column(const dense_tile *tile, int c, const ptrdiff_t *place, int together,
                            double *column)
{
    UNROLLED
    for (int v = 0; v < STRIP_VECTORS; v++, place += LANES) {
        if (together >> v & 1) {
            store(column + *place, load(column + *place) - tile->vector[c][v]);
            continue;
        }
        UNROLLED
        for (int lane = 0; lane < LANES; lane++)
            column[place[lane]] -= tile->entry[c][v * LANES + lane];
    }
}

void ON_PATH(update_panel)(const panel_update *update)
{
    const factor_panel *source = update->source;
    const ptrdiff_t *place = update->place;
    for (int row = update->first & -STRIP; row < source->row_count; row += STRIP) {
        const int last = LESSER(row + STRIP, source->row_count);
        const bool is_whole = row >= update->first && last == row + STRIP;
        int together = 0;
        for (int v = 0, r = row; v < STRIP_VECTORS && is_whole; v++, r += LANES)
            together |= (place[r + LANES - 1] - place[r] == LANES - 1) << v;
        for (int first = update->first & -LANES; first < LESSER(update->end, last);
             first += LANES) {
            dense_tile tile;
            multiply_tile(source->width, STRIP, update->values + row_place(source, row),
                          update->values + row_place(source, first), &tile);
            for (int c = GREATER(first, update->first); c < LESSER(first + LANES, update->end);
                 c++) {
                double *column =
                    update->target + (ptrdiff_t)(source->row[c] - update->first_column) * STRIP;
                if (is_whole && c <= row)
                    subtract_column(&tile, c - first, place + row, together, column);
                else
                    for (int r = GREATER(row, c); r < last; r++)
                        column[place[r]] -= tile.entry[c - first][r - row];
            }
        }
    }
}

static void substitute_forwards(const factor_panel *panel, const double *values, double *x)
{
    for (int row = 0; row < panel->row_count; row += STRIP) {
        const double *strip = values + row_place(panel, row);
        const int before = LESSER(row, panel->width);
        lanes sum[STRIP_VECTORS] = {{0}};
        for (ptrdiff_t k = 0; k < before; k++) {
            UNROLLED
            for (ptrdiff_t v = 0; v < STRIP_VECTORS; v++)
                sum[v] += load(strip + k * STRIP + v * LANES) * x[k];
        }
        UNROLLED
        for (ptrdiff_t v = 0; v < STRIP_VECTORS; v++)
            store(x + row + v * LANES, load(x + row + v * LANES) - sum[v]);
        for (ptrdiff_t k = before; k < LESSER(row + STRIP, panel->width); k++) {
            x[k] *= strip[k * STRIP + k - row];
            for (ptrdiff_t r = k + 1; r < row + STRIP; r++)
                x[r] -= strip[k * STRIP + r - row] * x[k];
        }
    }
}

static void substitute_backwards(const factor_panel *panel, const double *values, double *x)
{
    lanes sum[WIDEST_PANEL];
    CLEAR(sum, panel->width);
    for (int row = (panel->row_count - 1) & -STRIP; row >= 0; row -= STRIP) {
        const double *strip = values + row_place(panel, row);
        const int before = LESSER(row, panel->width);
        for (ptrdiff_t k = LESSER(row + STRIP, panel->width) - 1; k >= before; k--) {
            double rest = x[k] - lane_sum(sum[k]);
            for (ptrdiff_t r = k + 1; r < row + STRIP; r++)
                rest -= strip[k * STRIP + r - row] * x[r];
            x[k] = rest * strip[k * STRIP + k - row];
        }
        for (ptrdiff_t k = before - 1; k >= 0; k--) {
            UNROLLED
            for (ptrdiff_t v = 0; v < STRIP_VECTORS; v++)
                sum[k] += load(strip + k * STRIP + v * LANES) * load(x + row + v * LANES);
        }
    }
}

void ON_PATH(substitute_panel)(const factor_panel *panel, const double *values, bool transposed,
                               double *x)
{
    (transposed ? substitute_backwards : substitute_forwards)(panel, values, x);
}
