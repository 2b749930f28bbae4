#include "codelets/cpu/coarse.h"

#include <amd.h>
#include <ldl.h>
#include <stdlib.h>
#include <string.h>

/* As the kernels see a varying coefficient on level 0: the mean of its corner values. */
static status corner_mean(const coarse_problem *problem, const lattice *corners,
                          const scalar_field *field, int element, double *mean)
{
    double value[4 + LATTICE_SLACK], scratch[8];
    TRY(sample_lattice(problem->kernels, field, &problem->fields[element].shape, corners, value,
                       scratch));
    *mean = problem->kernels->dot(corners->size, value, NULL) / corners->size;
    return OK;
}

static int *find_column(const sparse_matrix *matrix, const int *filled, int row, int column)
{
    int *at = matrix->column + matrix->first[row];
    while (at < matrix->column + filled[row] && *at != column)
        at++;
    return at;
}

static status add_element(const coarse_problem *problem, const stencil_basis *basis,
                          const lattice *corners, int e, coarse_solver *solver, int *filled)
{
    const int dim = problem->mesh->dim, *vertex = problem->mesh->element[e].vertex;
    element_operator element = problem->operators[e];
    if (element.varies & KAPPA_VARIES)
        TRY(corner_mean(problem, corners, problem->fields[e].kappa, e, &element.kappa));
    if (element.varies & REACTION_VARIES)
        TRY(corner_mean(problem, corners, problem->fields[e].reaction, e, &element.reaction));
    sparse_matrix *matrix = &solver->matrix;
    for (int a = 0; a <= dim; a++) {
        for (int b = 0; b <= dim; b++) {
            const int row = solver->unknown[vertex[a]], column = solver->unknown[vertex[b]];
            if (row < 0 || column < 0)
                continue;
            int *at = find_column(matrix, filled, row, column);
            filled[row] += at == matrix->column + filled[row];
            *at = column;
            matrix->value[at - matrix->column] +=
                operator_weight(basis, &element, dim, 1, facet_part(dim, a),
                                a == b ? DIAGONAL : direction_between(a, b));
        }
    }
    return OK;
}

/* Closes the gaps between the rows and sorts each. */
static void compact(sparse_matrix *matrix, const int *filled)
{
    int count = 0;
    for (int row = 0; row < matrix->size; row++) {
        const int old_first = matrix->first[row];
        matrix->first[row] = count;
        for (int from = old_first; from < filled[row]; from++) {
            const int column = matrix->column[from];
            const double value = matrix->value[from];
            int to = count++;
            for (; to > matrix->first[row] && matrix->column[to - 1] > column; to--) {
                matrix->column[to] = matrix->column[to - 1];
                matrix->value[to] = matrix->value[to - 1];
            }
            matrix->column[to] = column;
            matrix->value[to] = value;
        }
    }
    matrix->first[matrix->size] = count;
}

static status number_unknowns(const coarse_problem *problem, coarse_solver *solver)
{
    const macro_mesh *mesh = problem->mesh;
    NEW(&solver->memory, solver->unknown, mesh->vertex_count);
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            if (problem->operators[e].fixed >> (1 << v) & 1)
                solver->unknown[mesh->element[e].vertex[v]] = -1;
    for (int v = 0; v < mesh->vertex_count; v++)
        solver->unknown[v] = solver->unknown[v] || problem->pinned[v] ? -1 : solver->matrix.size++;
    return OK;
}

static status assemble(const coarse_problem *problem, coarse_solver *solver)
{
    const macro_mesh *mesh = problem->mesh;
    sparse_matrix *matrix = &solver->matrix;
    SCOPED_POOL(scratch);
    stencil_basis *basis;
    lattice corners;
    int *filled;
    NEW(&scratch, basis, 1);
    NEW(&scratch, filled, matrix->size);
    NEW(&solver->memory, matrix->first, matrix->size + 1);
    stencil_basis_build(mesh->dim, basis);
    TRY(lattice_build(mesh->dim, 0, &scratch, &corners));
    /* A row has at most its diagonal and dim entries from each element. */
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            if (solver->unknown[mesh->element[e].vertex[v]] >= 0)
                matrix->first[solver->unknown[mesh->element[e].vertex[v]] + 1] += mesh->dim;
    for (int row = 0; row < matrix->size; row++) {
        filled[row] = matrix->first[row];
        matrix->first[row + 1] += matrix->first[row] + 1;
    }
    NEW(&solver->memory, matrix->column, matrix->first[matrix->size]);
    NEW(&solver->memory, matrix->value, matrix->first[matrix->size]);
    for (int e = 0; e < mesh->element_count; e++)
        TRY(add_element(problem, basis, &corners, e, solver, filled));
    compact(matrix, filled);
    return OK;
}

static status factor(coarse_solver *solver, double affordable)
{
    const sparse_matrix *matrix = &solver->matrix;
    double about[AMD_INFO];
    NEW(&solver->memory, solver->order, matrix->size);
    if (amd_order(matrix->size, matrix->first, matrix->column, solver->order, NULL, about) < AMD_OK)
        return OUT_OF_MEMORY;
    if (about[AMD_NMULTSUBS_LDL] > affordable || about[AMD_LNZ] > INT32_MAX)
        return OK;
    SCOPED_POOL(scratch);
    int *list[5];
    for (int i = 0; i < LENGTH(list); i++)
        NEW(&scratch, list[i], matrix->size);
    int *parent = list[0], *count = list[1], *flag = list[2], *inverse = list[3],
        *pattern = list[4];
    NEW(&solver->memory, solver->factor_first, matrix->size + 1);
    ldl_symbolic(matrix->size, matrix->first, matrix->column, solver->factor_first, parent, count,
                 flag, solver->order, inverse);
    NEW(&solver->memory, solver->factor_row, solver->factor_first[matrix->size]);
    NEW(&solver->memory, solver->factor_value, solver->factor_first[matrix->size]);
    NEW(&solver->memory, solver->pivot, matrix->size);
    solver->factored = ldl_numeric(matrix->size, matrix->first, matrix->column, matrix->value,
                                   solver->factor_first, parent, count, solver->factor_row,
                                   solver->factor_value, solver->pivot, solver->work[0], pattern,
                                   flag, solver->order, inverse) == matrix->size;
    return OK;
}

status coarse_prepare(const coarse_problem *problem, coarse_solver *solver)
{
    *solver = (coarse_solver){.mesh = problem->mesh, .tolerance = problem->tolerance};
    TRY(number_unknowns(problem, solver));
    TRY(assemble(problem, solver));
    const sparse_matrix *matrix = &solver->matrix;
    NEW(&solver->memory, solver->b, matrix->size);
    NEW(&solver->memory, solver->x, matrix->size);
    NEW(&solver->memory, solver->diagonal_at, matrix->size);
    for (int i = 0; i < LENGTH(solver->work); i++)
        NEW(&solver->memory, solver->work[i], matrix->size);
    for (int row = 0; row < matrix->size; row++)
        solver->diagonal_at[row] =
            (int)(find_column(matrix, matrix->first + 1, row, row) - matrix->column);
    return matrix->size ? factor(solver, problem->affordable) : OK;
}

static void substitute(coarse_solver *solver)
{
    const int size = solver->matrix.size;
    double *y = solver->work[0];
    ldl_perm(size, y, solver->b, solver->order);
    ldl_lsolve(size, y, solver->factor_first, solver->factor_row, solver->factor_value);
    ldl_dsolve(size, y, solver->pivot);
    ldl_ltsolve(size, y, solver->factor_first, solver->factor_row, solver->factor_value);
    ldl_permt(size, solver->x, y, solver->order);
}

static double row_product(const sparse_matrix *matrix, int from, int to, const double *x)
{
    double sum = 0;
    for (int at = from; at < to; at++)
        sum += matrix->value[at] * x[matrix->column[at]];
    return sum;
}

/* z = symmetric Gauss-Seidel on r. Returns r . z. */
static double precondition(const coarse_solver *solver, const double *r, double *z)
{
    const sparse_matrix *matrix = &solver->matrix;
    const int *diagonal = solver->diagonal_at;
    double product = 0;
    for (int row = 0; row < matrix->size; row++)
        z[row] = (r[row] - row_product(matrix, matrix->first[row], diagonal[row], z)) /
                 matrix->value[diagonal[row]];
    for (int row = matrix->size - 1; row >= 0; row--) {
        z[row] -= row_product(matrix, diagonal[row] + 1, matrix->first[row + 1], z) /
                  matrix->value[diagonal[row]];
        product += r[row] * z[row];
    }
    return product;
}

/* The cycles around this judge convergence, so stopping early loses speed and nothing else. */
static void conjugate_gradients(coarse_solver *solver)
{
    const sparse_matrix *matrix = &solver->matrix;
    double *r = solver->b, *z = solver->work[0], *p = solver->work[1], *q = solver->work[2];
    double size = precondition(solver, r, p);
    const double target = solver->tolerance * solver->tolerance * size;
    CLEAR(solver->x, matrix->size);
    for (int iteration = 0; size > target && iteration < 10000; iteration++) {
        double curvature = 0;
        for (int row = 0; row < matrix->size; row++) {
            q[row] = row_product(matrix, matrix->first[row], matrix->first[row + 1], p);
            curvature += p[row] * q[row];
        }
        for (int row = 0; row < matrix->size; row++) {
            solver->x[row] += size / curvature * p[row];
            r[row] -= size / curvature * q[row];
        }
        const double next_size = precondition(solver, r, z);
        for (int row = 0; row < matrix->size; row++)
            p[row] = z[row] + next_size / size * p[row];
        size = next_size;
    }
}

void coarse_solve(coarse_solver *solver, double *const *residual, double *const *correction)
{
    const macro_mesh *mesh = solver->mesh;
    CLEAR(solver->b, solver->matrix.size);
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            if (solver->unknown[mesh->element[e].vertex[v]] >= 0)
                solver->b[solver->unknown[mesh->element[e].vertex[v]]] += residual[e][v];
    solver->factored ? substitute(solver) : conjugate_gradients(solver);
    for (int e = 0; e < mesh->element_count; e++) {
        for (int v = 0; v <= mesh->dim; v++) {
            const int unknown = solver->unknown[mesh->element[e].vertex[v]];
            correction[e][v] = unknown < 0 ? 0 : solver->x[unknown];
        }
    }
}
