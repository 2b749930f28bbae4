/* Vector access to a row of a lattice and the rows next to it. */
#ifndef KLMG_ROWS_H
#define KLMG_ROWS_H

#include "codelets/cpu/cycle/rings.h"

#include <stdbool.h>
#include <stddef.h>

/* A plane and its two neighbours; where one is missing, the plane itself. */
typedef struct {
    const double *below, *here, *above;
} window;

INLINE window lattice_window(const double *values, int dim, int n, int k)
{
    if (!values)
        return (window){0};
    const double *here = values + plane_offset(n, k);
    return (window){k > 0 ? here - plane_size(n - k + 1) : here, here,
                    k < last_plane(dim, n) ? here + plane_size(n - k) : here};
}

typedef struct {
    const double *row[7];
} star_rows;

static const int ROW_OF_STEP[DIRECTIONS] = {0, 0, 0, 1, 2, 1, 2, 3, 4, 3, 4, 5, 6, 5, 6};

/* Rows beyond the walls j = 0 and k = 0 are replaced by the row itself. */
INLINE star_rows rows_around(window planes, int side, int j, int walls)
{
    const int at = row_offset(side, j), length = side - j + 1;
    const double *own = planes.here + at;
    const bool front = walls & 4, bottom = walls & 8;
    return (star_rows){{own, own + length, front ? own : own - length - 1, planes.above + at - j,
                        bottom ? own : planes.below + at + j,
                        front ? own : planes.above + at - j - length,
                        bottom ? own : planes.below + at + j + length + 1}};
}

INLINE int row_count(int dim)
{
    return dim == 2 ? 3 : 7;
}

/* From the rows around an inner row of `length` nodes to those around the next. */
INLINE void advance_rows(int dim, star_rows *rows, ptrdiff_t length)
{
    static const int longer[7] = {0, -1, 1, -1, 1, 0, 0};
    UNROLLED
    for (int r = 0; r < row_count(dim); r++)
        rows->row[r] += length + longer[r];
}

/* For nodes i, i + 1, ... that are not at the row's ends. */
INLINE void load_around(int dim, const star_rows *rows, int i, lanes *around)
{
    UNROLLED
    for (int d = 0; d < direction_count(dim); d++)
        around[d] = load(rows->row[ROW_OF_STEP[d]] + i + STEP[d][0]);
}

/* For node i alone, in every lane. */
INLINE void splat_around(int dim, const star_rows *rows, int i, int walls, lanes *around)
{
    UNROLLED
    for (int d = 0; d < direction_count(dim); d++)
        around[d] =
            splat(CROSSES[d] & walls ? rows->row[0][i] : rows->row[ROW_OF_STEP[d]][i + STEP[d][0]]);
}

/* What the operator needs on one plane. */
typedef struct {
    int dim, side;
    int walls; /* of the whole plane */
    const stencil *form;
    const ring_factors *rings; /* if kappa alone varies */
    window u, kappa, reaction;
    window weights; /* of a curved element, before scaling */
    ptrdiff_t weight_stride;
    double scale;
    const double *b;
} plane_view;

/* The compiler knows that a kernel's stores leave a local copy alone. */
INLINE plane_view private_view(const plane_view *shared, int varying, ring_factors *rings)
{
    plane_view plane = *shared;
    if (varying == KAPPA_VARIES) {
        *rings = *shared->rings;
        plane.rings = rings;
    }
    return plane;
}

typedef struct {
    star_rows u, kappa, reaction, weights;
    ptrdiff_t weight_stride;
} row_view;

/* `varying` is what SPECIALISED passes. Only under ANY_VARIES must the stencil be asked. */
INLINE bool varies(int coefficient, int varying, const stencil *form)
{
    return varying == coefficient || varying & form->varies & coefficient;
}

INLINE row_view view_row(const plane_view *plane, int j, int walls, int varying)
{
    row_view row = {.u = rows_around(plane->u, plane->side, j, walls)};
    if (varying == CURVED) {
        row.weights = rows_around(plane->weights, plane->side, j, walls);
        row.weight_stride = plane->weight_stride;
    }
    if (varies(KAPPA_VARIES, varying, plane->form))
        row.kappa = rows_around(plane->kappa, plane->side, j, walls);
    if (varies(REACTION_VARIES, varying, plane->form))
        row.reaction = rows_around(plane->reaction, plane->side, j, walls);
    return row;
}

INLINE void constant_weights(int dim, const stencil *form, int walls, lanes *weight)
{
    UNROLLED
    for (int d = 0; d < direction_count(dim); d++)
        weight[d] = splat(form->weight[walls][d]);
}

/* An edge in an even direction is stored at its other end. */
INLINE const double *edge_weight(const row_view *row, int i, int d)
{
    return (d % 2 ? row->weights.row[0] : row->weights.row[ROW_OF_STEP[d]] + STEP[d][0]) + i +
           (d + 1) / 2 * row->weight_stride;
}

/* The weights of nodes i, i + 1, ..., or of node i alone if it is at an end of its row. */
INLINE void varying_weights(int dim, const stencil *form, const row_view *row, int i, int walls,
                            bool alone, int varying, lanes *weight)
{
    if (varying == CURVED) {
        UNROLLED
        for (int d = 0; d < direction_count(dim); d++)
            weight[d] = CROSSES[d] & walls ? splat(0)
                        : alone            ? splat(*edge_weight(row, i, d))
                                           : load(edge_weight(row, i, d));
        return;
    }
    lanes around[DIRECTIONS];
    constant_weights(dim, form, walls, weight);
    if (varies(KAPPA_VARIES, varying, form)) {
        alone ? splat_around(dim, &row->kappa, i, walls, around)
              : load_around(dim, &row->kappa, i, around);
        add_varying_kappa(dim, walls, form, around, weight);
    }
    if (varies(REACTION_VARIES, varying, form)) {
        alone ? splat_around(dim, &row->reaction, i, walls, around)
              : load_around(dim, &row->reaction, i, around);
        add_varying_reaction(dim, walls, form, around, weight);
    }
}

INLINE bool is_boxlike(const plane_view *plane)
{
    bool boxlike = plane->dim == 3 && !plane->form->varies;
    for (int d = 1; d < DIRECTIONS && boxlike; d += 2)
        boxlike = !is_left_out(d, true) || plane->form->weight[0][d] == 0;
    return boxlike;
}

#define IN_DIMENSION(function, plane, ...)                                                         \
    ((plane)->dim == 2 ? function(2, __VA_ARGS__) : function(3, __VA_ARGS__))
/* Calls `function(dim, varying, ...)` with the first two as constants. */
#define SPECIALISED(function, plane, ...)                                                          \
    (!(plane)->form->varies           ? IN_DIMENSION(function, plane, 0, __VA_ARGS__)              \
     : (plane)->form->varies & CURVED ? IN_DIMENSION(function, plane, CURVED, __VA_ARGS__)         \
     : (plane)->form->varies == KAPPA_VARIES                                                       \
         ? IN_DIMENSION(function, plane, KAPPA_VARIES, __VA_ARGS__)                                \
         : IN_DIMENSION(function, plane, ANY_VARIES, __VA_ARGS__))

/* Memory that a later stage will want, fetched a little at a time while this one computes. It must
 * be fetched in order and without gaps, so that the processor's own prefetcher runs ahead of us. */
typedef struct {
    const double *u, *b, *kappa;
} lookahead;

INLINE lookahead ahead_by(lookahead ahead, ptrdiff_t count)
{
    return (lookahead){ahead.u + count, ahead.b + count, ahead.kappa + count};
}

INLINE void fetch_ahead(lookahead ahead, ptrdiff_t i, int varying)
{
    if (varying & ANY_VARIES)
        __builtin_prefetch(ahead.kappa + i, 0, 2);
    __builtin_prefetch(ahead.u + i, 0, 2);
    __builtin_prefetch(ahead.b + i, 0, 2);
}

/* Relaxes the interior nodes. `u` is the plane's own window.here. */
void ON_PATH(relax_plane)(const plane_view *plane, double *u, double relaxation, lookahead ahead);
/* Writes the plane's residual; returns the sum of its squares over the interior. */
double ON_PATH(residual_plane)(const plane_view *plane, double *out, lookahead ahead);
/* Appends the residual of the plane's skin nodes, and returns the end. Adds the squares of the
 * interior's to `squares`, if that is given. */
double *ON_PATH(residual_skin)(const plane_view *plane, double *out, double *squares,
                               lookahead ahead);
/* Writes plane k of the interpolation of a coarse lattice to one with n cells to an edge.
 * Meanwhile fetches as much memory from `soon`. */
void ON_PATH(prolong_plane)(const double *coarse, int n, int k, double *out, const double *soon);
/* Likewise, but adds to `out`. */
void ON_PATH(correct_plane)(const double *coarse, int n, int k, double *out, lookahead ahead);
/* Likewise, but writes `fine` less the interpolation. */
void ON_PATH(difference_plane)(const double *coarse, int n, int k, const double *fine, double *out,
                               lookahead ahead);
/* Likewise, but writes the cubic interpolation. */
void ON_PATH(cubic_plane)(const double *coarse, int n, int k, double *out, const double *soon);
/* Writes the coarse plane that lies in an even fine plane. */
void ON_PATH(restrict_plane)(int dim, window fine, int side, int walls, double *out);

#endif
