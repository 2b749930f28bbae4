#include "codelets/cpu/coarse.h"

#include <stdlib.h>
#include <string.h>

/* As the kernels see a varying coefficient on level 0: the mean of its corner values. */
static status corner_mean(const coarse_problem *problem, const lattice *corners,
                          const scalar_field *field, int element, double *mean)
{
    double value[4 + LATTICE_SLACK], scratch[8];
    TRY(sample_lattice(problem->kernels, field, &problem->fields[element].map, corners, value,
                       scratch));
    *mean = problem->kernels->dot(corners->size, value, NULL) / corners->size;
    return OK;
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
    sparse_matrix *matrix = &solver->sparse.matrix;
    for (int a = 0; a <= dim; a++) {
        for (int b = 0; b <= dim; b++) {
            const int row = solver->unknown[vertex[a]], column = solver->unknown[vertex[b]];
            if (row < 0)
                continue;
            const int walls = facet_part(dim, a);
            const double weight = operator_weight(basis, &element, dim, 1, walls,
                                                  a == b ? DIAGONAL : direction_between(a, b));
            if (a == b)
                matrix->row_sum[row] += operator_weight(basis, &element, dim, 1, walls, ROW_SUM);
            if (column < 0) {
                matrix->row_sum[row] -= weight;
                continue;
            }
            if (a == b || weight != 0)
                sparse_add(matrix, filled, row, column, weight);
        }
    }
    return OK;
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
        solver->unknown[v] =
            solver->unknown[v] || problem->pinned[v] ? -1 : solver->sparse.matrix.size++;
    NEW(&solver->memory, solver->unknown_at, mesh->element_count);
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            solver->unknown_at[e][v] = solver->unknown[mesh->element[e].vertex[v]];
    return OK;
}

static status assemble(const coarse_problem *problem, coarse_solver *solver)
{
    const macro_mesh *mesh = problem->mesh;
    sparse_matrix *matrix = &solver->sparse.matrix;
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
    TRY(sparse_make_room(matrix, filled, &solver->memory));
    for (int e = 0; e < mesh->element_count; e++)
        TRY(add_element(problem, basis, &corners, e, solver, filled));
    sparse_compact(matrix, filled);
    return OK;
}

/* By about this factor, an error can be larger than its residual makes it look. */
static double disparity(const coarse_problem *problem, const sparse_matrix *matrix)
{
    double least = INFINITY, greatest = 0, held = 0, stiffest = 0;
    for (int e = 0; e < problem->mesh->element_count; e++) {
        least = fmin(least, problem->operators[e].kappa);
        greatest = fmax(greatest, problem->operators[e].kappa);
    }
    for (int row = 0; row < matrix->size; row++)
        held += matrix->row_sum[row];
    for (int at = 0; at < matrix->first[matrix->size]; at++)
        stiffest = fmax(stiffest, -matrix->value[at]);
    return fmax(greatest / least, stiffest / held);
}

status coarse_prepare(const coarse_problem *problem, coarse_solver *solver)
{
    *solver = (coarse_solver){.mesh = problem->mesh};
    TRY(number_unknowns(problem, solver));
    TRY(assemble(problem, solver));
    solver->sparse.tolerance =
        fmin(problem->tolerance, 0.1 / sqrt(disparity(problem, &solver->sparse.matrix)));
    return sparse_prepare(&solver->sparse, problem->affordable, &solver->memory);
}

void coarse_solve(coarse_solver *solver, double *const *residual, double *const *correction)
{
    const macro_mesh *mesh = solver->mesh;
    CLEAR(solver->sparse.b, solver->sparse.matrix.size);
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            if (solver->unknown_at[e][v] >= 0)
                solver->sparse.b[solver->unknown_at[e][v]] += residual[e][v];
    sparse_solve(&solver->sparse);
    for (int e = 0; e < mesh->element_count; e++) {
        for (int v = 0; v <= mesh->dim; v++) {
            const int unknown = solver->unknown_at[e][v];
            correction[e][v] = unknown < 0 ? 0 : solver->sparse.x[unknown];
        }
    }
}
