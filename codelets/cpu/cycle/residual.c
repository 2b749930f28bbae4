/* b - A u on one plane, or on its skin alone. */
#include "codelets/cpu/cycle/rows.h"

/* Of the residual inside a plane, what is wanted besides the skin's. */
typedef enum { NO_MORE, SQUARES, SQUARES_AND_VALUES } interior_output;

/* apply_weights for one node. Whole vectors would cost twice as much on some processors. */
INLINE double constant_product(int dim, const double *weight, const star_rows *rows, int i,
                               int walls)
{
    const double own = rows->row[0][i];
    double sum[2] = {weight[ROW_SUM] * own, 0};
    UNROLLED
    for (int d = 1; d < direction_count(dim); d++)
        if (!(CROSSES[d] & walls))
            sum[d % 2] -= weight[d] * (own - rows->row[ROW_OF_STEP[d]][i + STEP[d][0]]);
    return sum[0] + sum[1];
}

INLINE double product_at_end(int dim, int varying, const plane_view *plane, const row_view *row,
                             int i, int walls)
{
    const stencil *form = plane->form;
    if (varying == CURVED) {
        double own[DIRECTIONS];
        UNROLLED
        for (int d = 0; d < direction_count(dim); d++)
            own[d] = CROSSES[d] & walls ? 0 : *edge_weight(row, i, d);
        return plane->scale * constant_product(dim, own, &row->u, i, walls);
    }
    if (!varying)
        return constant_product(dim, form->weight[walls], &row->u, i, walls);
    lanes weight[WEIGHTS], u[DIRECTIONS];
    varying_weights(dim, form, row, i, walls, true, varying, weight);
    splat_around(dim, &row->u, i, walls, u);
    return apply_weights(dim, walls, weight, u)[0];
}

INLINE lanes apply_along_axes(const lanes *weight, const lanes *around)
{
    const lanes twice = around[0] + around[0];
    lanes sum = weight[ROW_SUM] * around[0];
    UNROLLED
    for (int d = 1; d < DIRECTIONS; d += 2)
        if (!is_left_out(d, true))
            sum -= weight[d] * (twice - around[d] - around[d + 1]);
    return sum;
}

/* The nodes between a row's ends; `weight` holds the constant weights. With `out`, writes up to a
 * vector past them. Returns their squares. */
INLINE lanes residual_between_ends(int dim, int varying, bool boxlike, const plane_view *plane,
                                   const row_view *row, int walls, bool interior, lanes *weight,
                                   const double *b, int last, bool stores, double *out,
                                   lookahead ahead)
{
    const bool by_rings = interior && varying == KAPPA_VARIES;
    lanes u[DIRECTIONS], kappa[DIRECTIONS], squares = splat(0), r = splat(0);
    /* A branch in the loop would cost more than a product with zero. */
    const double with_b = b != NULL;
    b = b ? b : row->u.row[0];
    int i = 1;
    for (; i < last; i += LANES) {
        if (interior)
            fetch_ahead(ahead, i, varying);
        squares += r * r;
        if (by_rings)
            load_around(dim, &row->kappa, i, kappa);
        else if (varying)
            varying_weights(dim, plane->form, row, i, walls, false, varying, weight);
        load_around(dim, &row->u, i, u);
        r = with_b * load(b + i) - (boxlike    ? apply_along_axes(weight, u)
                                    : by_rings ? apply_rings(dim, plane->rings, kappa, u)
                                    : varying == CURVED
                                        ? plane->scale * apply_weights(dim, walls, weight, u)
                                    : interior && !varying ? apply_symmetric_weights(dim, weight, u)
                                                           : apply_weights(dim, walls, weight, u));
        if (stores)
            store(out + i, r);
    }
    r = keep_first(last > 1 ? last - i + LANES : 0, r);
    return squares + r * r;
}

INLINE void residual_on_wall(int dim, int varying, const plane_view *plane, int j, int walls,
                             double *out)
{
    const int last = plane->side - j;
    const row_view row = view_row(plane, j, walls, varying);
    const double *b = plane->b ? plane->b + row_offset(plane->side, j) : NULL;
    if (last == 0) {
        out[0] = (b ? b[0] : 0) - product_at_end(dim, varying, plane, &row, 0, walls | 3);
        return;
    }
    lanes weight[WEIGHTS];
    constant_weights(dim, plane->form, walls, weight);
    residual_between_ends(dim, varying, false, plane, &row, walls, false, weight, b, last, true,
                          out, (lookahead){0});
    out[0] = (b ? b[0] : 0) - product_at_end(dim, varying, plane, &row, 0, walls | 2);
    out[last] = (b ? b[last] : 0) - product_at_end(dim, varying, plane, &row, last, walls | 1);
}

/* A row that is all skin: the first of a plane, the last, or any of the first plane. Walls that the
 * compiler knows drop their directions from the code. */
INLINE void residual_skin_row(int dim, int varying, const plane_view *plane, int j, double *out)
{
    const int walls = (dim == 3 ? plane->walls : 0) | (j == 0) << 2;
    if (varying == ANY_VARIES)
        residual_on_wall(dim, varying, plane, j, walls, out);
    else if (walls == 12)
        residual_on_wall(dim, varying, plane, j, 12, out);
    else if (walls == 8)
        residual_on_wall(dim, varying, plane, j, 8, out);
    else if (walls == 4)
        residual_on_wall(dim, varying, plane, j, 4, out);
    else
        residual_on_wall(dim, varying, plane, j, 0, out);
}

static void skin_row(const plane_view *plane, int j, double *out)
{
    SPECIALISED(residual_skin_row, plane, plane, j, out);
}

/* A seam is the last node of one row and the first of the next. They lie side by side in memory,
 * and so do their neighbours: the last two and the first two nodes of each row around them. */
typedef double quartet __attribute__((vector_size(32), aligned(8)));

typedef struct {
    quartet row[7], own;
} seam_weights;

INLINE void weigh_seam(int dim, const stencil *form, seam_weights *seam)
{
    const double *last = form->weight[1], *first = form->weight[2];
    *seam = (seam_weights){.own = {0, last[ROW_SUM], first[ROW_SUM], 0}};
    UNROLLED
    for (int d = 1; d < direction_count(dim); d++) {
        if (!(CROSSES[d] & 1))
            seam->row[ROW_OF_STEP[d]][1 + STEP[d][0] + STEP[d][1] + STEP[d][2]] = last[d];
        if (!(CROSSES[d] & 2))
            seam->row[ROW_OF_STEP[d]][2 + STEP[d][0]] = first[d];
    }
}

/* The seam before a row. `b` and `out` are at that row's first node. */
INLINE void residual_at_seam(int dim, const seam_weights *seam, const star_rows *rows,
                             const double *b, double *out)
{
    const quartet middle = *(const quartet *)(rows->row[0] - 2);
    const quartet own = {middle[1], middle[1], middle[2], middle[2]};
    quartet sum[2] = {seam->own * own, seam->row[0] * (middle - own)};
    UNROLLED
    for (int r = 1; r < row_count(dim); r++)
        sum[r % 2] -= seam->row[r] * (own - *(const quartet *)(rows->row[r] - 2));
    sum[0] += sum[1];
    out[-1] = (b ? b[-1] : 0) - (sum[0][0] + sum[0][1]);
    out[0] = (b ? b[0] : 0) - (sum[0][2] + sum[0][3]);
}

INLINE double residual_at_end(int dim, int varying, const plane_view *plane, int j, bool is_last)
{
    const row_view row = view_row(plane, j, 0, varying);
    const int i = is_last ? plane->side - j : 0;
    return (plane->b ? plane->b[row_offset(plane->side, j) + i] : 0) -
           product_at_end(dim, varying, plane, &row, i, is_last ? 1 : 2);
}

static double residual_at_first(const plane_view *plane, int j)
{
    return SPECIALISED(residual_at_end, plane, plane, j, false);
}

static double residual_at_last(const plane_view *plane, int j)
{
    return SPECIALISED(residual_at_end, plane, plane, j, true);
}

/* The rows between a plane's first and last. Without the interior's values, two values a row. */
INLINE double residual_inner_rows(int dim, int varying, bool boxlike,
                                  const plane_view *shared_plane, interior_output wanted,
                                  double *out, lookahead ahead)
{
    ring_factors rings;
    const plane_view plane = private_view(shared_plane, varying, &rings);
    if (plane.side < 2)
        return 0;
    const bool stores = wanted == SQUARES_AND_VALUES;
    const double first = residual_at_first(shared_plane, 1),
                 last[2] = {plane.side > 2 ? residual_at_last(shared_plane, plane.side - 2) : 0,
                            residual_at_first(shared_plane, plane.side - 1)};
    lanes squares = splat(0), weight[WEIGHTS];
    seam_weights seam;
    constant_weights(dim, plane.form, 0, weight);
    weigh_seam(dim, plane.form, &seam);
    row_view row = view_row(&plane, 1, 0, varying);
    ptrdiff_t at = plane.side + 1;
    out[0] = first;
    for (int j = 1, length = plane.side; length > 2; j++, at += length--) {
        const double *b = plane.b ? plane.b + at : NULL;
        if (j > 1 && varying == CURVED) {
            out[0] = (b ? b[0] : 0) - product_at_end(dim, varying, &plane, &row, 0, 2);
        } else if (j > 1 && varying) {
            out[-1] = residual_at_last(shared_plane, j - 1);
            out[0] = residual_at_first(shared_plane, j);
        } else if (j > 1) {
            residual_at_seam(dim, &seam, &row.u, b, out);
        }
        if (wanted != NO_MORE)
            squares += residual_between_ends(dim, varying, boxlike, &plane, &row, 0, true, weight,
                                             b, length - 1, stores, out, ahead_by(ahead, at));
        else
            __builtin_prefetch(ahead.b + at, 0, 2);
        if (wanted == NO_MORE && varying & ANY_VARIES) {
            __builtin_prefetch(ahead.kappa + at - 2, 0, 2);
            __builtin_prefetch(ahead.kappa + at + 1, 0, 2);
        }
        out += stores ? length : 2;
        if (varying == CURVED)
            out[-1] =
                (b ? b[length - 1] : 0) - product_at_end(dim, varying, &plane, &row, length - 1, 1);
        if (varying)
            row = view_row(&plane, j + 1, 0, varying);
        else
            advance_rows(dim, &row.u, length);
    }
    /* The last seam's quartets would reach past the planes. */
    if (plane.side > 2)
        out[-1] = last[0];
    out[0] = last[1];
    out[1] = residual_at_last(shared_plane, plane.side - 1);
    return lane_sum(squares);
}

#define INNER_ROWS(plane, ...)                                                                     \
    (is_boxlike(plane) ? residual_inner_rows(3, 0, true, plane, __VA_ARGS__)                       \
                       : SPECIALISED(residual_inner_rows, plane, false, plane, __VA_ARGS__))

double ON_PATH(residual_plane)(const plane_view *plane, double *out, lookahead ahead)
{
    const int side = plane->side;
    if (plane->walls || side == 0) {
        for (int j = 0; j <= side; j++)
            skin_row(plane, j, out + row_offset(side, j));
        return 0;
    }
    skin_row(plane, 0, out);
    const double squares = INNER_ROWS(plane, SQUARES_AND_VALUES, out + side + 1, ahead);
    skin_row(plane, side, out + row_offset(side, side));
    return squares;
}

double *ON_PATH(residual_skin)(const plane_view *plane, double *out, double *squares,
                               lookahead ahead)
{
    const ptrdiff_t side = plane->side;
    if (plane->walls || side == 0) {
        ON_PATH(residual_plane)(plane, out, ahead);
        return out + plane_size(plane->side);
    }
    skin_row(plane, 0, out);
    if (squares)
        *squares += INNER_ROWS(plane, SQUARES, out + side + 1, ahead);
    else
        INNER_ROWS(plane, NO_MORE, out + side + 1, ahead);
    skin_row(plane, plane->side, out + 3 * side - 1);
    return out + 3 * side;
}
