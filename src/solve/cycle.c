#include "src/solve/cycle.h"

/* Up to here a lattice is mostly skin. */
enum { LAST_LOW_LEVEL = 4 };

/* What a tensor with a ratio of 30 can make of an element: an angle in degrees, or a share of its
 * quality. */
static const double SKEWED_ANGLE = 158, NEEDLE = 0.033;

static bool has_skewed_elements(const discrete_operator *op)
{
    for (int e = 0; e < op->domain->mesh.element_count; e++) {
        const element_map *map = &op->fields[e].map;
        if (!map->tensor || op->operators[e].thin)
            continue;
        const simplex stretched = stretched_simplex(map->tensor, &map->shape);
        if ((simplex_widest_angle(&stretched) > SKEWED_ANGLE &&
             simplex_widest_angle(&map->shape) <= SKEWED_ANGLE) ||
            simplex_quality(&stretched) < NEEDLE * simplex_quality(&map->shape))
            return true;
    }
    return false;
}

status cycle_create(multigrid_cycle *cycle, const discrete_operator *op, int finest,
                    const int sweeps[2])
{
    *cycle = (multigrid_cycle){.grid = op->grid,
                               .dim = op->domain->mesh.dim,
                               .finest = finest,
                               .sweeps = {sweeps[BEFORE], sweeps[AFTER]},
                               .skewed = as_on_root(op, has_skewed_elements(op))};
    TRY(vector_create(op->grid, 0, GREATER(finest - 1, 0), &cycle->correction));
    return vector_create(op->grid, 0, GREATER(finest - 1, 0), &cycle->defect);
}

void cycle_release(multigrid_cycle *cycle)
{
    vector_destroy(&cycle->correction);
    vector_destroy(&cycle->defect);
}

/* The skin is smoothed less well than the interior, and the low levels are mostly skin. Without
 * more sweeps there the smoothest error converges slowly, though the residual hardly shows it. */
static int default_sweeps(const multigrid_cycle *cycle, int level, smoothing when)
{
    const int sweeps = level > LAST_LOW_LEVEL ? (when == BEFORE || cycle->symmetric ? 2 : 1)
                       : cycle->dim == 3 && level < LESSER(cycle->finest, LAST_LOW_LEVEL) ? 4
                                                                                          : 2;
    return sweeps + cycle->extra_sweeps;
}

void smooth(const multigrid_cycle *cycle, int level, const grid_vector *u, const grid_vector *b,
            smoothing when)
{
    const bool by_shape = cycle->sweeps[when] == ABSENT;
    submit_smooth(cycle->grid, level, u, b,
                  (smoothing_plan){
                      by_shape ? default_sweeps(cycle, level, when) : cycle->sweeps[when], by_shape,
                      by_shape && cycle->is_brief && level > LAST_LOW_LEVEL &&
                          !cycle->extra_sweeps && !cycle->symmetric});
}

void smooth_and_correct(const multigrid_cycle *cycle, int level, const grid_vector *u,
                        const grid_vector *b)
{
    smooth(cycle, level, u, b, BEFORE);
    submit_restrict_residual(cycle->grid, level, u, b, cycle->defect);
    if (level > 1)
        submit_zero(cycle->grid, level - 1, cycle->correction);
    v_cycle(cycle, level - 1, cycle->correction, cycle->defect);
    /* On flat elements every level misses some of what the next needs. Two corrections keep those
     * losses from adding up. */
    if (cycle->skewed && level >= LAST_LOW_LEVEL)
        v_cycle(cycle, level - 1, cycle->correction, cycle->defect);
    submit_prolong_add(cycle->grid, level, u, cycle->correction);
}

void v_cycle(const multigrid_cycle *cycle, int level, const grid_vector *u, const grid_vector *b)
{
    if (level == 0) {
        submit_coarse_solve(cycle->grid, u, b);
        return;
    }
    smooth_and_correct(cycle, level, u, b);
    smooth(cycle, level, u, b, AFTER);
}
