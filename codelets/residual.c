/* b - A u on one plane, or on its skin alone. */
#include "codelets/rows.h"

#include <stddef.h>

/* apply_weights for one node. Whole vectors would cost twice as much on some processors. */
INLINE double constant_product(int dim, const double *weight, const star_rows *rows, int i,
                               int walls)
{
    const double own = rows->row[0][i];
    double sum[2] = {weight[ROW_SUM] * own, 0};
    UNROLLED
    for (int d = 1; d < direction_count(dim); d++)
        if (!(CROSSES[d] & walls))
            sum[d % 2] += weight[d] * (rows->row[ROW_OF_STEP[d]][i + STEP[d][0]] - own);
    return sum[0] + sum[1];
}

INLINE double product_at_end(int dim, bool varying, const stencil *form, const row_view *row, int i,
                             int walls)
{
    if (!varying)
        return constant_product(dim, form->weight[walls], &row->u, i, walls);
    lanes weight[WEIGHTS], u[DIRECTIONS];
    varying_weights(dim, form, row, i, walls, true, weight);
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
    /* A branch in the loop would cost more than a product with zero. */
    const double with_b = b != NULL;
    b = b ? b : row->u.row[0];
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
        r = with_b * load(b + i) - (interior && !varying ? apply_symmetric_weights(dim, weight, u)
                                                         : apply_weights(dim, walls, weight, u));
        store(out + i, r);
    }
    r = keep_first(last > 1 ? last - i + LANES : 0, r);
    return squares + r * r;
}

INLINE void residual_on_wall(int dim, bool varying, const plane_view *plane, int j, int walls,
                             double *out)
{
    const int last = plane->side - j;
    const row_view row = view_row(plane, j, walls, varying);
    const double *b = plane->b ? plane->b + row_offset(plane->side, j) : NULL;
    if (last == 0) {
        out[0] = (b ? b[0] : 0) - product_at_end(dim, varying, plane->form, &row, 0, walls | 3);
        return;
    }
    residual_between_ends(dim, varying, plane->form, &row, walls, false, b, last, out,
                          (lookahead){0});
    out[0] = (b ? b[0] : 0) - product_at_end(dim, varying, plane->form, &row, 0, walls | 2);
    out[last] =
        (b ? b[last] : 0) - product_at_end(dim, varying, plane->form, &row, last, walls | 1);
}

/* A row that is all skin: the first of a plane, the last, or any of the first plane. Walls that the
 * compiler knows drop their directions from the code. */
INLINE void residual_skin_row(int dim, bool varying, const plane_view *plane, int j, double *out)
{
    const int walls = (dim == 3 ? plane->walls : 0) | (j == 0) << 2;
    if (varying)
        residual_on_wall(dim, true, plane, j, walls, out);
    else if (walls == 12)
        residual_on_wall(dim, false, plane, j, 12, out);
    else if (walls == 8)
        residual_on_wall(dim, false, plane, j, 8, out);
    else if (walls == 4)
        residual_on_wall(dim, false, plane, j, 4, out);
    else
        residual_on_wall(dim, false, plane, j, 0, out);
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
