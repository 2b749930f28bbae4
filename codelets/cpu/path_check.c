#include "codelets/cpu/path_check.h"

#include <math.h>

/* Of the largest value. Paths differ in the order of their sums, and in fused multiplications. */
static const double AGREEMENT = 1e-10;

/* Index 0 is the portable path's, and 1 the other's. */
typedef struct {
    const kernel_set *kernels[2];
    pool *memory;
    bool agrees;
} path_trial;

double *made_up(pool *memory, int64_t count, int seed)
{
    double *values = pool_take(memory, count, sizeof *values);
    for (int64_t i = 0; values && i < count; i++)
        values[i] = 0.5 + 0.5 * (double)((i * (i + 37 + seed) + seed) % 101) / 101;
    return values;
}

bool values_agree(const double *expected, const double *found, int64_t count)
{
    double largest = 0;
    for (int64_t i = 0; i < count; i++)
        largest = GREATER(largest, fabs(expected[i]));
    for (int64_t i = 0; i < count; i++)
        if (!(fabs(found[i] - expected[i]) <= AGREEMENT * largest))
            return false;
    return true;
}

element_operator made_up_element(int dim)
{
    const element_map map = {
        .shape = {.dim = dim, .corner = {{{0}}, {{1, 0.1}}, {{0.3, 1.2}}, {{0.2, 0.4, 0.9}}}}};
    element_operator element = {0};
    operator_set_map(&element, &map);
    element.kappa = element.reaction = element.sweeps = 1;
    return element;
}

static status try_pass(path_trial *trial, const pass_plan *plan, const element_operator *element,
                       double *scratch)
{
    SCOPED_POOL(memory);
    enum { U, OUT, COARSE_B, SKIN, SUM, INPUTS, VECTORS = INPUTS + 4 };
    const lattice *shape = plan->shape;
    const int length = shape->stride + shape->skin_size + LATTICE_SLACK, dim = shape->dim,
              written[INPUTS] = {shape->size, shape->size, lattice_size(dim, shape->n / 2),
                                 shape->skin_size, 2};
    double *vector[2][VECTORS];
    for (int side = 0; side < 2; side++) {
        double **own = vector[side];
        for (int v = 0; v < VECTORS; v++)
            if (!(own[v] = side && v >= INPUTS ? vector[0][v] : made_up(&memory, length, v)))
                return OUT_OF_MEMORY;
        const pass_data data = {.element = element,
                                .slot = shape->part_offset,
                                .u = own[U],
                                .out = plan->stages & STAGE_STORE ? own[OUT] : NULL,
                                .coarse_b = own[COARSE_B],
                                .skin = own[SKIN],
                                .sums = own[SUM],
                                .b = own[INPUTS],
                                .coarse_u = own[INPUTS + 1],
                                .shared = own[INPUTS + 2],
                                .kappa = own[INPUTS + 3],
                                .reaction = own[INPUTS]};
        if (trial->kernels[side]->run_batches(plan, &data, 1, scratch))
            trial->kernels[side]->run_pass(plan, &data, scratch);
    }
    for (int v = 0; v < INPUTS; v++)
        trial->agrees &= values_agree(vector[0][v], vector[1][v], written[v]);
    return OK;
}

static status try_level(path_trial *trial, int dim, int level, bool batched)
{
    static const int fusions[] = {STAGE_UPDATE | STAGE_SWEEP | STAGE_RESTRICT,
                                  STAGE_CORRECT | STAGE_SWEEP | STAGE_SKIN | STAGE_SQUARES};
    lattice shape;
    stencil_basis basis;
    element_operator element = made_up_element(dim);
    pass_plan plan = {
        .shape = &shape, .basis = &basis, .form = FORM_OPERATOR, .scale = 1, .skin_weight = 1};
    TRY(lattice_build(dim, level, trial->memory, &shape));
    if (batched)
        TRY(batch_layout_build(&shape, trial->memory, &plan.batch));
    stencil_basis_build(dim, &basis);
    double *scratch;
    NEW(trial->memory, scratch,
        batched ? batch_scratch_size(dim) : pass_scratch_size(&shape, false));
    for (int i = 0; i < 2 * LENGTH(fusions); i++) {
        element.varies = i % 2 ? ANY_VARIES : 0;
        plan.stages = fusions[i / 2];
        TRY(try_pass(trial, &plan, &element, scratch));
    }
    return OK;
}

/* acosh needs arguments above 1, and the others have values below it. */
static void try_function(path_trial *trial, opcode op)
{
    instruction code = {.op = op, .target = 3, .operand = {0, 1, 2}, .constant = 2};
    point_batch points = {.count = 21};
    double values[2][BATCH];
    for (int axis = 0; axis < 3; axis++)
        for (int i = 0; i < points.count; i++)
            points.coordinate[axis][i] = (op == OP_acosh) + (1 + (i + 5 * axis) % 23) / 25.0;
    for (int side = 0; side < 2; side++)
        trial->kernels[side]->run_program(&(program){1, &code}, &points, values[side]);
    trial->agrees &= values_agree(values[0], values[1], points.count);
}

static status try_dense_solve(path_trial *trial)
{
    enum { WIDTH = 21, ROWS = 45 };
    const factor_panel panel = {.width = WIDTH, .row_count = ROWS};
    double x[2][ROWS + STRIP] = {{0}}, *values;
    for (int side = 0; side < 2; side++) {
        NEW(trial->memory, values, panel_doubles(&panel));
        for (int row = 0; row < ROWS; row++) {
            x[side][row] = 1 + row % 3;
            for (int column = 0; column <= row && column < WIDTH; column++)
                values[row_place(&panel, row) + (ptrdiff_t)column * STRIP] =
                    (row == column) + 1.0 / (1 + row + column);
        }
        trial->kernels[side]->factor_panel(&panel, values);
        trial->kernels[side]->substitute_panel(&panel, values, false, x[side]);
        trial->kernels[side]->substitute_panel(&panel, values, true, x[side]);
    }
    trial->agrees &= values_agree(x[0], x[1], ROWS);
    return OK;
}

status check_path(const kernel_set *kernels, bool *agrees)
{
    SCOPED_POOL(memory);
    path_trial trial = {{kernels_of(PATH_PORTABLE), kernels}, &memory, true};
    for (int dim = 2; dim <= 3; dim++) {
        TRY(try_level(&trial, dim, 2, true));
        TRY(try_level(&trial, dim, 7 - dim, false));
    }
    for (opcode op = OP_SCALE; op <= OP_PRODUCT_SUM; op++)
        try_function(&trial, op);
    TRY(try_dense_solve(&trial));
    *agrees = trial.agrees;
    return OK;
}
