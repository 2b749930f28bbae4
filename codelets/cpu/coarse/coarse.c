#include "codelets/cpu/coarse/coarse.h"

#include "codelets/cpu/operator/facet_terms.h"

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

/* A row under assembly. Its diagonal follows from the rest, so merged vertices cancel exactly. */
typedef struct {
    sparse_matrix *matrix;
    int *filled, row;
    double diagonal;
} coarse_row;

static void add_row_sum(coarse_row *own, double weight)
{
    own->matrix->row_sum[own->row] += weight;
    own->diagonal += weight;
}

/* Adds weight * (the column's unknown - the row's). */
static void couple(coarse_row *own, int column, double weight)
{
    if (column == own->row || weight == 0)
        return;
    own->diagonal -= weight;
    if (column < 0)
        own->matrix->row_sum[own->row] -= weight;
    else
        sparse_add(own->matrix, own->filled, own->row, column, weight);
}

static status add_facet(const coarse_problem *problem, int e, int v, coarse_solver *solver,
                        int *filled)
{
    const int dim = problem->mesh->dim;
    const facet_term *term = problem->fields[e].facet[v];
    const bool jumps = problem->operators[e].jumps >> v & 1;
    double weight[4][4];
    TRY(facet_matrix(problem->kernels, &problem->fields[e].map, v, term, weight));
    for (int a = 0; a <= dim; a++) {
        coarse_row own = {&solver->sparse.matrix, filled, solver->unknown_at[e][a]};
        if (a == v || own.row < 0)
            continue;
        double to_itself = weight[a][a];
        for (int b = 0; b <= dim; b++) {
            if (b == a || b == v)
                continue;
            to_itself -= weight[a][b];
            couple(&own, solver->unknown_at[e][b], weight[a][b]);
            if (jumps)
                couple(&own, solver->unknown[term->twin[1 << b]], -weight[a][b]);
        }
        if (jumps)
            couple(&own, solver->unknown[term->twin[1 << a]], -to_itself);
        else
            add_row_sum(&own, weight[a][a]);
        sparse_add(own.matrix, filled, own.row, own.row, own.diagonal);
    }
    return OK;
}

static status add_element(const coarse_problem *problem, const stencil_basis *basis,
                          const lattice *corners, int e, coarse_solver *solver, int *filled)
{
    const int dim = problem->mesh->dim;
    element_operator element = problem->operators[e];
    if (element.varies & KAPPA_VARIES)
        TRY(corner_mean(problem, corners, problem->fields[e].kappa, e, &element.kappa));
    if (element.varies & REACTION_VARIES)
        TRY(corner_mean(problem, corners, problem->fields[e].reaction, e, &element.reaction));
    for (int a = 0; a <= dim; a++) {
        coarse_row own = {&solver->sparse.matrix, filled, solver->unknown_at[e][a]};
        if (element.stored >> a & 1)
            TRY(add_facet(problem, e, a, solver, filled));
        if (own.row < 0)
            continue;
        const int walls = facet_part(dim, a);
        add_row_sum(&own, operator_weight(basis, &element, dim, 1, walls, ROW_SUM));
        for (int b = 0; b <= dim; b++)
            if (b != a)
                couple(&own, solver->unknown_at[e][b],
                       operator_weight(basis, &element, dim, 1, walls, direction_between(a, b)));
        sparse_add(own.matrix, filled, own.row, own.row, own.diagonal);
    }
    return OK;
}

static status number_unknowns(const coarse_problem *problem, coarse_solver *solver)
{
    const macro_mesh *mesh = problem->mesh;
    const mesh_topology *topology = problem->topology;
    NEW(&solver->memory, solver->unknown, topology->primitive_count);
    for (int p = 0; p < topology->primitive_count; p++)
        if (part_dim(topology_around(topology, p)->part) == 0 && problem->leader[p] == p)
            solver->unknown[p] = solver->sparse.matrix.size++;
    for (int p = 0; p < topology->primitive_count; p++)
        solver->unknown[p] =
            problem->leader[p] == HELD_AT_ZERO ? -1 : solver->unknown[problem->leader[p]];
    NEW(&solver->memory, solver->unknown_at, mesh->element_count);
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            solver->unknown_at[e][v] = solver->unknown[topology->primitive[e][1 << v]];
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
    /* A row has at most its diagonal, and dim entries from each element and each cut facet. */
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            if (solver->unknown_at[e][v] >= 0)
                matrix->first[solver->unknown_at[e][v] + 1] +=
                    mesh->dim * (1 + __builtin_popcount((unsigned)problem->operators[e].jumps));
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

void coarse_solve(coarse_solver *solver, const int *place, const double (*residual)[4],
                  double (*correction)[4])
{
    const macro_mesh *mesh = solver->mesh;
    CLEAR(solver->sparse.b, solver->sparse.matrix.size);
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            if (solver->unknown_at[e][v] >= 0)
                solver->sparse.b[solver->unknown_at[e][v]] += residual[place[e]][v];
    sparse_solve(&solver->sparse);
    for (int e = 0; e < mesh->element_count; e++) {
        for (int v = 0; v <= mesh->dim; v++) {
            const int unknown = solver->unknown_at[e][v];
            correction[place[e]][v] = unknown < 0 ? 0 : solver->sparse.x[unknown];
        }
    }
}
