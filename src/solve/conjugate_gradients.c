#include "src/solve/conjugate_gradients.h"

status cg_add_vectors(hybrid_grid *grid, int level)
{
    for (vector_name name = RESIDUAL; name <= IMAGE; name++)
        TRY(grid_add_vector(grid, level, name));
    return OK;
}

static status dot(hybrid_grid *grid, int level, vector_name consistent, vector_name additive,
                  double *product)
{
    submit_pass(
        grid,
        (pass_request){.level = level, .stages = STAGE_PRODUCTS, .u = consistent, .b = additive});
    return grid_total(grid, level, SUM_CROSS, product);
}

status cg_step(const multigrid_cycle *cycle, int level, search_direction *direction)
{
    hybrid_grid *grid = cycle->grid;
    double overlap = 0, descent;
    submit_zero(grid, level, PRECONDITIONED);
    v_cycle(cycle, level, PRECONDITIONED, RESIDUAL);
    if (direction->energy > 0)
        TRY(dot(grid, level, PRECONDITIONED, IMAGE, &overlap));
    submit_combine(grid, level, overlap != 0 ? -overlap / direction->energy : 0, DIRECTION, 1,
                   PRECONDITIONED);
    submit_pass(grid, (pass_request){.level = level,
                                     .stages = STAGE_STORE | STAGE_PRODUCTS,
                                     .u = DIRECTION,
                                     .out = IMAGE,
                                     .form = FORM_OPERATOR,
                                     .scale = -1});
    TRY(grid_total(grid, level, SUM_FORM, &direction->energy));
    TRY(dot(grid, level, DIRECTION, RESIDUAL, &descent));
    direction->length = direction->energy > 0 ? descent / direction->energy : 0;
    submit_combine(grid, level, 1, SOLUTION, direction->length, DIRECTION);
    return OK;
}
