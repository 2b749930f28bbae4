#include "src/solve/cycle.h"

/* A tensor that lies across the elements' edges makes them flat, and every level then misses some
 * of what the next needs. Two corrections keep those losses from adding up. */
enum { FIRST_DOUBLED_LEVEL = 4, SKEWED_SWEEPS = 2 };

static bool is_light(const multigrid_cycle *cycle, int level)
{
    return cycle->light && level >= MOSTLY_INTERIOR;
}

/* The skin is smoothed less well than the interior, and the low levels are mostly skin. Without
 * more sweeps there the smoothest error converges slowly, though the residual hardly shows it. */
static int default_sweeps(const multigrid_cycle *cycle, int level, smoothing when)
{
    static const int on_low_levels[3][5] = {{0, 2, 2, 2, 2}, {0, 3, 2, 4, 2}, {0, 5, 5, 4, 2}};
    const int usual = when == BEFORE || cycle->symmetric ? 2 : 1;
    /* A third sweep on level 3 tends to save ill-shaped tetrahedra a cycle. */
    const int on_finest = 2 + (cycle->dim == 3 && cycle->ill_shaped && cycle->finest == 3),
              affordable = on_finest << (cycle->finest - level);
    const int *low = on_low_levels[cycle->dim == 2 ? 0 : 1 + cycle->ill_shaped];
    if (is_light(cycle, level))
        return 1;
    return cycle->extra_sweeps + (cycle->skewed ? SKEWED_SWEEPS : 0) +
           (level < 5 ? LESSER(low[level], affordable) : usual);
}

void smooth(const multigrid_cycle *cycle, int level, vector_name u, vector_name b, smoothing when)
{
    const bool by_shape = cycle->sweeps[when] == ABSENT;
    /* Without the skin's turn, the sweep joins the correction's pass. */
    if (by_shape && when == AFTER && is_light(cycle, level))
        submit_interior_sweep(cycle->grid, level, u, b);
    else
        submit_smooth(cycle->grid, level, u, b,
                      by_shape ? default_sweeps(cycle, level, when) : cycle->sweeps[when],
                      by_shape);
}

void smooth_and_correct(const multigrid_cycle *cycle, int level, vector_name u, vector_name b)
{
    smooth(cycle, level, u, b, BEFORE);
    submit_restrict_residual(cycle->grid, level, u, b);
    if (level > 1)
        submit_zero(cycle->grid, level - 1, CORRECTION);
    v_cycle(cycle, level - 1, CORRECTION, LOAD);
    if (cycle->skewed && level >= FIRST_DOUBLED_LEVEL)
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
