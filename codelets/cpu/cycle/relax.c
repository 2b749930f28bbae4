/* Gauss-Seidel on one plane. Even rows go before odd ones and, within a row, even nodes before odd
 * ones; one vector holds both kinds, so a row is read and written once. */
#include "codelets/cpu/cycle/rows.h"

#define PARTNER(l) ((l) ^ 1)
#define TWO_BACK(l) (LANES - 2 + (l))
#define ALTERNATE(l) ((l) % 2 ? LANES + (l) : (l))

/* A node's new value is rest + to_left * left + to_right * right. */
typedef struct {
    lanes rest, to_left, to_right;
    lanes old, even; /* the values before, and the even nodes' after */
} row_equation;

/* `scaled` is the stencil times -relaxation / diagonal, with the multiples of u and b in the
 * slots that are left. */
INLINE row_equation constant_equation(int dim, bool boxlike, const lanes *scaled, const lanes *u,
                                      lanes b)
{
    lanes sum[2] = {scaled[ROW_SUM] * u[0], scaled[DIAGONAL] * b};
    UNROLLED
    for (int d = 3; d < direction_count(dim); d += 2)
        if (!is_left_out(d, boxlike))
            sum[d / 2 % 2] += scaled[d] * (u[d] + u[d + 1]);
    return (row_equation){sum[0] + sum[1], scaled[1], scaled[1]};
}

INLINE row_equation varying_equation(int dim, const lanes *weight, double relaxation,
                                     const lanes *u, lanes b)
{
    const lanes step = -relaxation / diagonal_of(dim, weight);
    lanes sum[2] = {-b, splat(0)};
    UNROLLED
    for (int d = 3; d < direction_count(dim); d++)
        sum[d % 2] += weight[d] * u[d];
    return (row_equation){(1 - relaxation) * u[0] + step * (sum[0] + sum[1]), step * weight[2],
                          step * weight[1]};
}

INLINE row_equation ring_equation(int dim, const ring_factors *rings, const lanes *kappa,
                                  double relaxation, const lanes *u, lanes b)
{
    const lanes step = -relaxation / ring_diagonal(dim, rings, kappa);
    lanes sum = -b;
    UNROLLED
    for (int d = 3; d < direction_count(dim); d++)
        sum += ring_weight(dim, rings, kappa, d) * u[d];
    return (row_equation){(1 - relaxation) * u[0] + step * sum,
                          step * ring_weight(dim, rings, kappa, 2),
                          step * ring_weight(dim, rings, kappa, 1)};
}

/* The vector starts at an odd node, so the even nodes' neighbours in the row are all old. */
INLINE row_equation relax_even_nodes(int dim, int varying, bool boxlike, const plane_view *plane,
                                     const row_view *row, const lanes *scaled, double relaxation,
                                     const double *b, int i)
{
    lanes u[DIRECTIONS], kappa[DIRECTIONS], weight[WEIGHTS];
    if (varying == KAPPA_VARIES)
        load_around(dim, &row->kappa, i, kappa);
    else if (varying)
        varying_weights(dim, plane->form, row, i, 0, false, varying, weight);
    load_around(dim, &row->u, i, u);
    row_equation equation = varying == KAPPA_VARIES ? ring_equation(dim, plane->rings, kappa,
                                                                    relaxation, u, load(b + i))
                            : varying ? varying_equation(dim, weight, relaxation, u, load(b + i))
                                      : constant_equation(dim, boxlike, scaled, u, load(b + i));
    const lanes left = SHUFFLE(u[0], u[0], PARTNER);
    equation.old = u[0];
    equation.even = varying ? equation.rest + equation.to_left * left + equation.to_right * u[1]
                            : equation.rest + equation.to_left * (left + u[1]);
    return equation;
}

/* `before` has the even nodes of the vector to the left. */
INLINE lanes relax_odd_nodes(int varying, row_equation equation, lanes before)
{
    const lanes earlier = SHUFFLE(before, equation.even, TWO_BACK), both = earlier + equation.even;
    const lanes odd = varying
                          ? equation.rest + equation.to_left * SHUFFLE(earlier, earlier, PARTNER) +
                                equation.to_right * SHUFFLE(equation.even, equation.even, PARTNER)
                          : equation.rest + equation.to_left * SHUFFLE(both, both, PARTNER);
    return SHUFFLE(odd, equation.even, ALTERNATE);
}

INLINE void relax_rows(int dim, int varying, bool boxlike, const plane_view *shared_plane,
                       double *values, double relaxation, lookahead ahead)
{
    ring_factors rings;
    const plane_view plane = private_view(shared_plane, varying, &rings);
    const double *weight = plane.form->weight[0];
    const double step = varying ? 0 : relaxation / weight[DIAGONAL];
    lanes scaled[WEIGHTS];
    UNROLLED
    for (int d = 1; d < direction_count(dim); d++)
        scaled[d] = splat(-step * weight[d]);
    scaled[ROW_SUM] = splat(1 - relaxation);
    scaled[DIAGONAL] = splat(step);

    /* Rows go 2, 4, 1, 6, 3, ...: an odd row follows its even neighbours while they are in the
     * cache, but not so closely that its loads would wait for their stores. */
    for (int turn = 2; turn <= plane.side + 2; turn++) {
        const int j = turn % 2 ? turn - 4 : turn, end = plane.side - j;
        if (j < 1 || end < 2)
            continue;
        const row_view row = view_row(&plane, j, 0, varying);
        const int at = row_offset(plane.side, j);
        double *u = values + at;
        const double *b = plane.b + at;
        /* The odd nodes go one vector behind, which hides the wait for the even ones. */
        lanes before = splat(u[0]);
        row_equation behind =
            relax_even_nodes(dim, varying, boxlike, &plane, &row, scaled, relaxation, b, 1);
        int i = 1;
        for (; i + LANES < end; i += LANES) {
            fetch_ahead(ahead, i, varying);
            const lanes relaxed = relax_odd_nodes(varying, behind, before);
            before = behind.even;
            behind = relax_even_nodes(dim, varying, boxlike, &plane, &row, scaled, relaxation, b,
                                      i + LANES);
            store(u + i, relaxed);
        }
        fetch_ahead(ahead, i, varying);
        ahead = ahead_by(ahead, i + LANES - 1);
        const lane_mask inside = first_lanes(end - i);
        behind.even = choose(inside, behind.even, behind.old);
        store(u + i, choose(inside, relax_odd_nodes(varying, behind, before), behind.old));
    }
}

void ON_PATH(relax_plane)(const plane_view *plane, double *u, double relaxation, lookahead ahead)
{
    if (is_boxlike(plane))
        relax_rows(3, 0, true, plane, u, relaxation, ahead);
    else
        SPECIALISED(relax_rows, plane, false, plane, u, relaxation, ahead);
}
