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
    if (part_dim(node.walls) == 0 && node.i != 1 && node.j != 1 && node.k != 1 &&
        node.i + node.j + node.k != n - 1)
        return relaxed;
    double simultaneous = 0;
    for (int d = 1; d < direction_count(dim); d++) {
        const int walls =
            node_walls(dim, n, node.i + STEP[d][0], node.j + STEP[d][1], node.k + STEP[d][2]);
        if (!(CROSSES[d] & node.walls) && walls && walls != node.walls &&
            !(element->fixed >> (whole_part(dim) ^ walls) & 1))
            simultaneous += fabs(weight[d]);
    }
    return fmax(relaxed, SAFETY * (weight[DIAGONAL] + simultaneous));
}
