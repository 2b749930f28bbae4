#include "src/solve/cycle.h"

/* A tensor that lies across the elements' edges makes them flat, and every level then misses some
 * of what the next needs. Two corrections keep those losses from adding up. */
enum { LAST_LOW_LEVEL = 4, SKEWED_SWEEPS = 2 };

/* The skin is smoothed less well than the interior, and the low levels are mostly skin. Without
 * more sweeps there the smoothest error converges slowly, though the residual hardly shows it. */
static int default_sweeps(const multigrid_cycle *cycle, int level, smoothing when)
{
    const int sweeps = level > LAST_LOW_LEVEL ? (when == BEFORE || cycle->symmetric ? 2 : 1)
                       : cycle->dim == 3 && level < LESSER(cycle->finest, LAST_LOW_LEVEL) ? 4
                                                                                          : 2;
    return sweeps + cycle->extra_sweeps + (cycle->skewed ? SKEWED_SWEEPS : 0);
}

void smooth(const multigrid_cycle *cycle, int level, vector_name u, vector_name b, smoothing when)
{
    const bool by_shape = cycle->sweeps[when] == ABSENT;
    submit_smooth(cycle->grid, level, u, b,
                  by_shape ? default_sweeps(cycle, level, when) : cycle->sweeps[when], by_shape);
}

void smooth_and_correct(const multigrid_cycle *cycle, int level, vector_name u, vector_name b)
{
    smooth(cycle, level, u, b, BEFORE);
    submit_restrict_residual(cycle->grid, level, u, b);
    if (level > 1)
        submit_zero(cycle->grid, level - 1, CORRECTION);
    v_cycle(cycle, level - 1, CORRECTION, LOAD);
    if (cycle->skewed && level >= LAST_LOW_LEVEL)
        v_cycle(cycle, level - 1, CORRECTION, LOAD);
    submit_prolong_add(cycle->grid, level, u, CORRECTION);
}

void v_cycle(const multigrid_cycle *cycle, int level, vector_name u, vector_name b)
{
    if (level == 0) {
        submit_coarse_solve(cycle->grid, u, b);
        return;
    }
    smooth_and_correct(cycle, level, u, b);
    smooth(cycle, level, u, b, AFTER);
}
