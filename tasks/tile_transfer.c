/* Transfers between levels by the polynomials of tiles. They run on CPUs. */
#include "tasks/layout.h"

status plan_tile_transfers(hybrid_grid *grid)
{
    NEW(&grid->of_vectors.memory, grid->prolongation_rules, MOST_TILE_DEGREE / 2 + 1);
    for (int degree = 1; degree <= MOST_TILE_DEGREE; degree *= 2)
        prolongation_rule_build(grid->plan.mesh->dim, degree,
                                &grid->prolongation_rules[degree / 2]);
    return OK;
}

static status prolong_element(const element_view *view, void *rule)
{
    view->kernels->prolong_tiles(&(tile_prolongation){.rule = rule,
                                                      .n = view->shape->n,
                                                      .scale = view->scale,
                                                      .coarse = view->data.coarse_u,
                                                      .minuend = view->data.b,
                                                      .base = view->data.u,
                                                      .out = view->data.out});
    return OK;
}

static void submit_tile_prolongation(hybrid_grid *grid, element_request request)
{
    request.op = DOES_PROLONG;
    request.function = prolong_element;
    request.context = &grid->prolongation_rules[tile_degree(1 << (request.level - 1)) / 2];
    submit_elements(grid, request);
}

void submit_extrapolate(hybrid_grid *grid, int level, const grid_vector *out, const grid_vector *u,
                        double weight)
{
    submit_tile_prolongation(
        grid, (element_request){
                  .level = level, .u = u, .b = u, .out = out, .coarse_u = u, .scale = weight});
}

void submit_prolong_tiles(hybrid_grid *grid, int level, const grid_vector *out,
                          const grid_vector *coarse)
{
    submit_tile_prolongation(
        grid, (element_request){.level = level, .out = out, .coarse_u = coarse, .scale = -1});
}

void submit_subtract_prolonged(hybrid_grid *grid, int level, const grid_vector *out,
                               const grid_vector *u)
{
    submit_tile_prolongation(
        grid, (element_request){.level = level, .u = u, .out = out, .coarse_u = u, .scale = 1});
}
