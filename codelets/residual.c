/* b - A u on one plane, or on its skin alone. */
#include "codelets/rows.h"

#include <stddef.h>

INLINE double product_at_end(int dim, bool varying, const stencil *form, const row_view *row, int i,
                             int walls)
{
    lanes weight[WEIGHTS], u[DIRECTIONS];
    if (varying)
        varying_weights(dim, form, row, i, walls, true, weight);
    else
        constant_weights(dim, form, walls, weight);
    splat_around(dim, &row->u, i, walls, u);
    return apply_weights(dim, walls, weight, u)[0];
}

/* The nodes between a row's ends. Writes up to a vector past them. */
INLINE lanes residual_between_ends(int dim, bool varying, const stencil *form, const row_view *row,
                                   int walls, bool interior, const double *b, int last, double *out,
                                   lookahead ahead)
{
    lanes weight[WEIGHTS], u[DIRECTIONS], squares = splat(0), r = splat(0);
    constant_weights(dim, form, walls, weight);
    int i = 1;
    for (; i < last; i += LANES) {
        if (interior) {
            __builtin_prefetch(ahead.u + i, 0, 2);
            __builtin_prefetch(ahead.b + i, 0, 2);
        }
        squares += r * r;
        if (varying)
            varying_weights(dim, form, row, i, walls, false, weight);
        load_around(dim, &row->u, i, u);
        r = (b ? load(b + i) : splat(0)) - (interior && !varying
                                                ? apply_symmetric_weights(dim, weight, u)
                                                : apply_weights(dim, 0, weight, u));
        store(out + i, r);
    }
    r = keep_first(last > 1 ? last - i + LANES : 0, r);
    return squares + r * r;
}

/* A row that is all skin: the first of a plane, the last, or any of the first plane. */
INLINE void residual_skin_row(int dim, bool varying, const plane_view *plane, int j, double *out)
{
    const int walls = plane->walls | (j == 0) << 2, last = plane->side - j;
    const row_view row = view_row(plane, j, walls, varying);
    const double *b = plane->b ? plane->b + row_offset(plane->side, j) : NULL;
    residual_between_ends(dim, varying, plane->form, &row, walls, false, b, last, out,
                          (lookahead){0});
    for (int i = 0; i <= last; i += last + (last == 0))
        out[i] = (b ? b[i] : 0) - product_at_end(dim, varying, plane->form, &row, i,
                                                 walls | (i == last) | (i == 0) << 1);
}

static void skin_row(const plane_view *plane, int j, double *out)
{
    SPECIALISED(residual_skin_row, plane, plane, j, out);
}

/* The rows between a plane's first and last. Without `whole`, two values a row. */
INLINE double residual_inner_rows(int dim, bool varying, const plane_view *shared_plane, bool whole,
                                  double *out, lookahead ahead)
{
    const plane_view plane = *shared_plane;
    lanes squares = splat(0);
    for (int j = 1; j < plane.side; j++) {
        const row_view row = view_row(&plane, j, 0, varying);
        const int at = row_offset(plane.side, j), last = plane.side - j;
        const double *b = plane.b ? plane.b + at : NULL;
        if (whole)
            squares += residual_between_ends(dim, varying, plane.form, &row, 0, true, b, last, out,
                                             (lookahead){ahead.u + at, ahead.b + at});
        out[0] = (b ? b[0] : 0) - product_at_end(dim, varying, plane.form, &row, 0, 2);
        out += whole ? last : 1;
        *out++ = (b ? b[last] : 0) - product_at_end(dim, varying, plane.form, &row, last, 1);
    }
    return lane_sum(squares);
}

double ON_PATH(residual_plane)(const plane_view *plane, double *out, lookahead ahead)
{
    const int side = plane->side;
    if (plane->walls || side == 0) {
        for (int j = 0; j <= side; j++)
            skin_row(plane, j, out + row_offset(side, j));
        return 0;
    }
    skin_row(plane, 0, out);
    const double squares =
        SPECIALISED(residual_inner_rows, plane, plane, true, out + side + 1, ahead);
    skin_row(plane, side, out + row_offset(side, side));
    return squares;
}

double *ON_PATH(residual_skin)(const plane_view *plane, double *out)
{
    const ptrdiff_t side = plane->side;
    if (plane->walls || side == 0) {
        ON_PATH(residual_plane)(plane, out, (lookahead){0});
        return out + plane_size(plane->side);
    }
    skin_row(plane, 0, out);
    SPECIALISED(residual_inner_rows, plane, plane, false, out + side + 1, (lookahead){0});
    skin_row(plane, plane->side, out + 3 * side - 1);
    return out + 3 * side;
}
