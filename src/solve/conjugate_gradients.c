#include "src/solve/conjugate_gradients.h"

status cg_create(krylov_state *cg, hybrid_grid *grid, int level)
{
    TRY(vector_create(grid, level, level, &cg->residual));
    TRY(vector_create(grid, level, level, &cg->preconditioned));
    TRY(vector_create(grid, level, level, &cg->direction));
    return vector_create(grid, level, level, &cg->image);
}

void cg_release(krylov_state *cg)
{
    vector_destroy(&cg->residual);
    vector_destroy(&cg->preconditioned);
    vector_destroy(&cg->direction);
    vector_destroy(&cg->image);
    *cg = (krylov_state){0};
}

static status dot(hybrid_grid *grid, int level, const grid_vector *consistent,
                  const grid_vector *additive, double *product)
{
    submit_pass(
        grid,
        (pass_request){.level = level, .stages = STAGE_PRODUCTS, .u = consistent, .b = additive});
    return grid_total(grid, level, SUM_CROSS, product);
}

status cg_step(krylov_state *cg, const multigrid_cycle *cycle, int level, const grid_vector *u)
{
    hybrid_grid *grid = cycle->grid;
    double overlap = 0, descent;
    submit_zero(grid, level, cg->preconditioned);
    v_cycle(cycle, level, cg->preconditioned, cg->residual);
    if (cg->energy > 0)
        TRY(dot(grid, level, cg->preconditioned, cg->image, &overlap));
    submit_combine(grid, level, overlap != 0 ? -overlap / cg->energy : 0, cg->direction, 1,
                   cg->preconditioned);
    submit_pass(grid, (pass_request){.level = level,
                                     .stages = STAGE_STORE | STAGE_PRODUCTS,
                                     .u = cg->direction,
                                     .out = cg->image,
                                     .form = FORM_OPERATOR,
                                     .scale = -1});
    TRY(grid_total(grid, level, SUM_FORM, &cg->energy));
    TRY(dot(grid, level, cg->direction, cg->residual, &descent));
    cg->length = cg->energy > 0 ? descent / cg->energy : 0;
    submit_combine(grid, level, 1, u, cg->length, cg->direction);
    return OK;
}
