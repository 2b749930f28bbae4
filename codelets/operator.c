#include "codelets/operator.h"

#include "base/base.h"

/* A step's change of the barycentric coordinate of a corner. */
static int step_towards(int direction, int corner)
{
    const int *step = STEP[direction];
    return corner ? step[corner - 1] : -step[0] - step[1] - step[2];
}

/* The gradients of a star cell's hat functions, as multiples of those of the macro element's
 * barycentric coordinates. They are the same formula on the cell's own integer corners. */
static void cell_gradients(int dim, int cell, double multiple[4][4])
{
    simplex corners = {.dim = dim};
    for (int c = 0; c < dim; c++)
        for (int axis = 0; axis < 3; axis++)
            corners.corner[c + 1].x[axis] = STEP[star_step(dim, cell, c)][axis];
    point gradient[4];
    simplex_gradients(&corners, gradient);
    for (int c = 0; c < 4; c++)
        for (int v = 0; v < 4; v++)
            multiple[c][v] = v ? gradient[c].x[v - 1] : 0;
}

static void add_facet_mass(int dim, int cell, int facet, double *weight)
{
    int in_facet = 0;
    for (int c = 0; c < dim; c++)
        in_facet += step_towards(star_step(dim, cell, c), facet) == 0;
    if (in_facet != dim - 1)
        return;
    weight[ROW_SUM] += 1.0 / dim;
    for (int c = 0; c < dim; c++)
        if (step_towards(star_step(dim, cell, c), facet) == 0)
            weight[star_step(dim, cell, c)] += 1.0 / (dim * (dim + 1));
}

static void add_cell(int dim, int cell, int walls, stencil_basis *basis)
{
    for (int c = 0; c < dim; c++) {
        const int direction = star_step(dim, cell, c);
        for (int e = 0; e < edge_count(dim); e++)
            basis->term[e][walls][direction] += basis->star[cell][c][e];
        basis->term[TERM_MASS][walls][direction] += 1.0 / ((dim + 1) * (dim + 2));
    }
    basis->term[TERM_MASS][walls][ROW_SUM] += 1.0 / (dim + 1);
    basis->term[TERM_LUMPED][walls][ROW_SUM] += 1.0 / (dim + 1);
    for (int facet = 0; facet <= dim; facet++)
        if (walls >> facet & 1)
            add_facet_mass(dim, cell, facet, basis->term[TERM_FACET + facet][walls]);
}

void stencil_basis_build(int dim, stencil_basis *basis)
{
    CLEAR(basis, 1);
    for (int cell = 0; cell < star_size(dim); cell++) {
        double multiple[4][4];
        cell_gradients(dim, cell, multiple);
        for (int c = 0; c < dim; c++) {
            for (int e = 0; e < edge_count(dim); e++) {
                const int a = EDGE_ENDS[e][0], b = EDGE_ENDS[e][1];
                basis->star[cell][c][e] =
                    (multiple[0][a] - multiple[0][b]) * (multiple[c + 1][a] - multiple[c + 1][b]);
            }
        }
        for (int walls = 0; walls < whole_part(dim); walls++)
            if (star_cell_is_inside(dim, cell, walls))
                add_cell(dim, cell, walls, basis);
    }
    for (int t = 0; t < TERMS; t++) {
        for (int walls = 0; walls < 16; walls++) {
            double *weight = basis->term[t][walls];
            weight[DIAGONAL] = weight[ROW_SUM];
            for (int direction = 1; direction < DIRECTIONS; direction++)
                weight[DIAGONAL] -= weight[direction];
        }
    }
}

double operator_weight(const stencil_basis *basis, const element_operator *element, int dim, int n,
                       int walls, int slot)
{
    double factor[TERMS];
    form_terms(element, dim, n, FORM_OPERATOR, 1, true, factor);
    return weight_of_terms(basis, factor, walls, slot);
}
