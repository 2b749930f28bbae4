#include "codelets/cpu/coarse/sparse.h"

#include "codelets/cpu/coarse/aggregation.h"
#include "codelets/cpu/suitesparse.h"

/* A pivot under this share of its diagonal has lost too many digits. */
static const double CANCELLED = 1e-6;

/* The cycles around this judge convergence, so stopping early loses speed and nothing else. */
enum { MOST_ITERATIONS = 10000, INNER_ITERATIONS = 2 };
/* Of a coarser matrix's factorisation, for each entry of the finer one. */
static const double OPERATIONS_PER_ENTRY = 100;
static const double INNER_TOLERANCE = 0.25;

typedef struct {
    int *parent, *count, *flag, *inverse, *pattern;
} ldl_workspace;

static bool factor_values(sparse_solver *solver, const ldl_workspace *space, double *value)
{
    const sparse_matrix *matrix = &solver->matrix;
    bool accurate =
        ldl_numeric(matrix->size, matrix->first, matrix->column, value, solver->factor_first,
                    space->parent, space->count, solver->factor_row, solver->factor_value,
                    solver->pivot, solver->work[0], space->pattern, space->flag, solver->order,
                    space->inverse) == matrix->size;
    for (int k = 0; k < matrix->size; k++)
        accurate &= solver->pivot[k] > CANCELLED * value[solver->diagonal_at[solver->order[k]]];
    return accurate;
}

/* Puts the matrix's own entries below the diagonal into the factor's pattern. */
static void load_factor(sparse_solver *solver, const int *inverse, double *dense)
{
    const sparse_matrix *matrix = &solver->matrix;
    CLEAR(dense, matrix->size);
    for (int k = 0; k < matrix->size; k++) {
        const int row = solver->order[k];
        for (int at = matrix->first[row]; at < matrix->first[row + 1]; at++)
            if (inverse[matrix->column[at]] > k)
                dense[inverse[matrix->column[at]]] = matrix->value[at];
        for (int at = solver->factor_first[k]; at < solver->factor_first[k + 1]; at++) {
            solver->factor_value[at] = dense[solver->factor_row[at]];
            dense[solver->factor_row[at]] = 0;
        }
    }
}

/* Elimination as Grassmann, Taksar and Heyman do it: it updates the row sums and takes each pivot
 * from its row's, so a pivot is never a small difference of large numbers. */
static void factor_by_row_sums(sparse_solver *solver, const int *inverse)
{
    const int size = solver->matrix.size, *first = solver->factor_first, *row = solver->factor_row;
    double *column = solver->work[0], *row_sum = solver->work[1], *value = solver->factor_value;
    load_factor(solver, inverse, column);
    ldl_perm(size, row_sum, solver->matrix.row_sum, solver->order);
    for (int k = 0; k < size; k++) {
        solver->pivot[k] = row_sum[k];
        for (int at = first[k]; at < first[k + 1]; at++)
            solver->pivot[k] -= column[row[at]] = value[at];
        for (int at = first[k]; at < first[k + 1]; at++) {
            const double multiple = value[at] /= solver->pivot[k];
            row_sum[row[at]] -= multiple * row_sum[k];
            for (int below = first[row[at]]; below < first[row[at] + 1]; below++)
                value[below] -= multiple * column[row[below]];
        }
        for (int at = first[k]; at < first[k + 1]; at++)
            column[row[at]] = 0;
    }
}

static status factor(sparse_solver *solver, pool *memory)
{
    SCOPED_POOL(scratch);
    const sparse_matrix *matrix = &solver->matrix;
    ldl_workspace space;
    NEW(&scratch, space.parent, matrix->size);
    NEW(&scratch, space.count, matrix->size);
    NEW(&scratch, space.flag, matrix->size);
    NEW(&scratch, space.inverse, matrix->size);
    NEW(&scratch, space.pattern, matrix->size);
    NEW(memory, solver->factor_first, matrix->size + 1);
    ldl_symbolic(matrix->size, matrix->first, matrix->column, solver->factor_first, space.parent,
                 space.count, space.flag, solver->order, space.inverse);
    NEW(memory, solver->factor_row, solver->factor_first[matrix->size]);
    NEW(memory, solver->factor_value, solver->factor_first[matrix->size]);
    NEW(memory, solver->pivot, matrix->size);
    if (factor_values(solver, &space, matrix->value))
        return OK;
    /* The library stops at a pivot of zero, so the identity gives the pattern. */
    double *identity;
    NEW(&scratch, identity, matrix->first[matrix->size]);
    for (int row = 0; row < matrix->size; row++)
        identity[solver->diagonal_at[row]] = 1;
    factor_values(solver, &space, identity);
    factor_by_row_sums(solver, space.inverse);
    return OK;
}

static status add_coarser(sparse_solver *solver, pool *memory)
{
    const sparse_matrix *matrix = &solver->matrix;
    sparse_solver *coarser;
    NEW(memory, coarser, 1);
    NEW(memory, solver->aggregate, matrix->size);
    TRY(aggregate_matrix(matrix, memory, solver->aggregate, &coarser->matrix));
    /* So little is strongly coupled that Gauss-Seidel does it alone. */
    if (coarser->matrix.size > matrix->size * 0.7)
        return OK;
    coarser->tolerance = INNER_TOLERANCE;
    TRY(sparse_prepare(coarser, OPERATIONS_PER_ENTRY * matrix->first[matrix->size], memory));
    coarser->most_iterations = 3 * coarser->matrix.size < matrix->size ? INNER_ITERATIONS : 1;
    solver->coarser = coarser;
    return OK;
}

status sparse_prepare(sparse_solver *solver, double affordable, pool *memory)
{
    const sparse_matrix *matrix = &solver->matrix;
    double about[AMD_INFO];
    NEW(memory, solver->b, matrix->size);
    NEW(memory, solver->x, matrix->size);
    NEW(memory, solver->order, matrix->size);
    NEW(memory, solver->diagonal_at, matrix->size);
    for (int i = 0; i < LENGTH(solver->work); i++)
        NEW(memory, solver->work[i], matrix->size);
    for (int row = 0; row < matrix->size; row++)
        for (int at = matrix->first[row]; at < matrix->first[row + 1]; at++)
            if (matrix->column[at] == row)
                solver->diagonal_at[row] = at;
    if (matrix->size == 0)
        return OK;
    if (amd_order(matrix->size, matrix->first, matrix->column, solver->order, NULL, about) < AMD_OK)
        return OUT_OF_MEMORY;
    solver->factored = about[AMD_NMULTSUBS_LDL] <= affordable && about[AMD_LNZ] <= INT32_MAX;
    solver->most_iterations = MOST_ITERATIONS;
    return solver->factored ? factor(solver, memory) : add_coarser(solver, memory);
}

static void substitute(sparse_solver *solver)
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

static double product_by_differences(const sparse_matrix *matrix, int row, const double *x)
{
    double sum = matrix->row_sum[row] * x[row];
    for (int at = matrix->first[row]; at < matrix->first[row + 1]; at++)
        sum += matrix->value[at] * (x[matrix->column[at]] - x[row]);
    return sum;
}

static void correct_on_aggregates(const sparse_solver *solver, const double *r, double *z)
{
    const sparse_matrix *matrix = &solver->matrix;
    sparse_solver *coarser = solver->coarser;
    CLEAR(coarser->b, coarser->matrix.size);
    for (int row = 0; row < matrix->size; row++)
        coarser->b[solver->aggregate[row]] += r[row] - product_by_differences(matrix, row, z);
    sparse_solve(coarser);
    for (int row = 0; row < matrix->size; row++)
        z[row] += coarser->x[solver->aggregate[row]];
}

/* z = one cycle on r, with a Gauss-Seidel sweep to and one fro. Returns r . z. */
static double precondition(const sparse_solver *solver, const double *r, double *z)
{
    const sparse_matrix *matrix = &solver->matrix;
    const int *diagonal = solver->diagonal_at;
    double product = 0;
    for (int row = 0; row < matrix->size; row++)
        z[row] = (r[row] - row_product(matrix, matrix->first[row], diagonal[row], z)) /
                 matrix->value[diagonal[row]];
    if (solver->coarser)
        correct_on_aggregates(solver, r, z);
    for (int row = matrix->size - 1; row >= 0; row--) {
        z[row] += (r[row] - product_by_differences(matrix, row, z)) / matrix->value[diagonal[row]];
        product += r[row] * z[row];
    }
    return product;
}

/* In the flexible form, since the cycle is not quite linear. */
static void conjugate_gradients(sparse_solver *solver)
{
    const sparse_matrix *matrix = &solver->matrix;
    double *r = solver->b, *z = solver->work[0], *p = solver->work[1], *q = solver->work[2];
    double size = precondition(solver, r, p);
    const double target = solver->tolerance * solver->tolerance * size;
    CLEAR(solver->x, matrix->size);
    for (int iteration = 1; size > target; iteration++) {
        double curvature = 0, overlap = 0;
        for (int row = 0; row < matrix->size; row++) {
            q[row] = product_by_differences(matrix, row, p);
            curvature += p[row] * q[row];
        }
        for (int row = 0; row < matrix->size; row++) {
            solver->x[row] += size / curvature * p[row];
            r[row] -= size / curvature * q[row];
        }
        if (iteration == solver->most_iterations)
            return;
        size = precondition(solver, r, z);
        for (int row = 0; row < matrix->size; row++)
            overlap += z[row] * q[row];
        for (int row = 0; row < matrix->size; row++)
            p[row] = z[row] - overlap / curvature * p[row];
    }
}

void sparse_solve(sparse_solver *solver)
{
    solver->factored ? substitute(solver) : conjugate_gradients(solver);
}
