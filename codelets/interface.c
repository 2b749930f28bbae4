#include "codelets/interface.h"

/* The skin's share of the interior's over-relaxation. */
static const double SKIN_SHARE = 0.67;
/* At one half the roughest error would keep its size. */
static const double SAFETY = 0.55;

double skin_relaxation(const element_operator *element)
{
    return 1 + SKIN_SHARE * (element->relaxation - 1);
}

/* Neighbours on other primitives move at the same time. The smoother converges if twice its
 * diagonal exceeds the matrix's plus the weights to those. */
double safe_diagonal(const lattice *shape, const element_operator *element, lattice_node node,
                     const double weight[WEIGHTS])
{
    const int dim = shape->dim, n = shape->n;
    const double relaxed = weight[DIAGONAL] / skin_relaxation(element);
    const int next_to = (node.i + node.j + node.k == n - 1) | (node.i == 1) << 1 |
                        (node.j == 1) << 2 | (node.k == 1) << 3;
    if (part_dim(node.walls) == 0 && !next_to)
        return relaxed;
    double simultaneous = 0;
    /* By a neighbour's part, whether it stays put meanwhile. */
    const int whole = whole_part(dim),
              waiting = element->fixed | 1 << whole | 1 << (whole ^ node.walls);
    UNROLLED
    for (int d = 1; d < DIRECTIONS; d++) {
        const int walls = (node.walls & ~CROSSES[d % 2 ? d + 1 : d - 1]) | (next_to & CROSSES[d]);
        if (d < direction_count(dim) && !(CROSSES[d] & node.walls) &&
            !(waiting >> (whole ^ walls) & 1))
            simultaneous += fabs(weight[d]);
    }
    return fmax(relaxed, SAFETY * (weight[DIAGONAL] + simultaneous));
}
