#include "src/solve/multigrid.h"

#include "src/solve/conjugate_gradients.h"
#include "src/solve/stopping.h"

/* A solution is resolved once a level changes it by less than this share of the change before. */
static const double RESOLVED = 0.5;
/* Cycles that contract by less than the first get more sweeps, or than the second if only a few
 * are needed; and by less than the third, conjugate gradients. */
static const double SLUGGISH = 0.25, SLUGGISH_FOR_FEW = 0.4, SLOW = 0.55;
/* Lower levels are mostly skin, and say little about the cycles on higher ones. */
enum { FIRST_TYPICAL_LEVEL = 3, MOST_EXTRA_SWEEPS = 2, IDLE_CYCLES = 5 };

/* What a tensor with a ratio of 30 can make of an element: an angle in degrees, or a share of its
 * quality. */
static const double SKEWED_ANGLE = 158, NEEDLE = 0.033;

static status measure_change(const multigrid_solver *multigrid, level_iteration *iteration,
                             int level, vector_name change, double scale)
{
    double square;
    submit_pass(multigrid->cycle.grid, (pass_request){.level = level,
                                                      .stages = STAGE_PRODUCTS,
                                                      .u = change,
                                                      .form = FORM_LUMPED,
                                                      .as_straight = true,
                                                      .scale = -1});
    TRY(grid_total(multigrid->cycle.grid, level, SUM_FORM, &square));
    note_change(iteration, fabs(scale) * sqrt(square));
    return OK;
}

static status accelerated_cycle(const multigrid_solver *multigrid, level_iteration *iteration,
                                search_direction *direction)
{
    TRY(cg_step(&multigrid->cycle, iteration->level, direction));
    return iteration->kind == ERROR_GOAL ? measure_change(multigrid, iteration, iteration->level,
                                                          DIRECTION, direction->length)
                                         : OK;
}

/* Corrections show only the smooth part of what this level changes. The whole is a truer scale, and
 * the next level needs it too. */
static status measure_difference(const multigrid_solver *multigrid, level_iteration *iteration)
{
    double square;
    submit_pass(multigrid->cycle.grid, (pass_request){.level = iteration->level,
                                                      .stages = STAGE_DIFFERENCE | STAGE_PRODUCTS,
                                                      .u = SOLUTION,
                                                      .coarse_u = SOLUTION,
                                                      .form = FORM_MASS,
                                                      .as_straight = true,
                                                      .scale = -1});
    TRY(grid_total(multigrid->cycle.grid, iteration->level, SUM_FORM, &square));
    iteration->difference = sqrt(fmax(square, 0));
    iteration->largest_change = fmax(iteration->largest_change, iteration->difference);
    return OK;
}

static status plain_cycle(const multigrid_solver *multigrid, level_iteration *iteration)
{
    hybrid_grid *grid = multigrid->cycle.grid;
    if (iteration->level == 0) {
        submit_pass(grid, (pass_request){.level = 0,
                                         .stages = STAGE_STORE,
                                         .u = SOLUTION,
                                         .b = LOAD,
                                         .out = RESIDUAL,
                                         .form = FORM_OPERATOR,
                                         .scale = 1});
        v_cycle(&multigrid->cycle, 0, CORRECTION, RESIDUAL);
        submit_combine(grid, 0, 1, SOLUTION, 1, CORRECTION);
        return OK;
    }
    smooth_and_correct(&multigrid->cycle, iteration->level, SOLUTION, LOAD);
    /* If a second cycle is sure to follow the first, its own sweeps serve for both. */
    const bool sweeps_anyway = iteration->cycles > 0 || multigrid->options->cycles != ABSENT ||
                               multigrid->options->smooth[AFTER] != ABSENT;
    if (sweeps_anyway)
        smooth(&multigrid->cycle, iteration->level, SOLUTION, LOAD, AFTER);
    if (iteration->kind != ERROR_GOAL)
        return OK;
    TRY(measure_change(multigrid, iteration, iteration->level - 1, CORRECTION, 1));
    if (iteration->cycles == 0 && iteration->smooth_rate > 0 && smooth_error_is_small(iteration)) {
        iteration->least_cycles = 1;
        if (!sweeps_anyway)
            smooth(&multigrid->cycle, iteration->level, SOLUTION, LOAD, AFTER);
    }
    return OK;
}

static status measure_residual(const multigrid_solver *multigrid, level_iteration *iteration)
{
    residual_size size;
    TRY(grid_residual(multigrid->cycle.grid, iteration->level, SOLUTION, LOAD,
                      iteration->accelerated ? RESIDUAL : NO_VECTOR, &size));
    if (!isfinite(size.norm) || !isfinite(size.round_off))
        return FAIL(FAILED, "the solve gave NaN or overflowed on level %d; rescale the data",
                    iteration->level);
    note_residual(iteration, size);
    return OK;
}

static status start_accelerating(multigrid_solver *multigrid, level_iteration *iteration)
{
    multigrid->cycle.symmetric = multigrid->accelerating =
        iteration->level >= LESSER(FIRST_TYPICAL_LEVEL, multigrid->cycle.finest);
    if (multigrid->accelerating && multigrid->krylov_bytes > multigrid->allowed_bytes)
        return FAIL(FAILED,
                    "cycles contract too slowly, and Krylov acceleration needs %.3g GiB on a rank "
                    "where %.3g GiB are "
                    "allowed; use more ranks or fewer --levels",
                    ldexp(multigrid->krylov_bytes, -30), ldexp(multigrid->allowed_bytes, -30));
    TRY(cg_add_vectors(multigrid->cycle.grid, iteration->level));
    iteration->accelerated = true;
    return measure_residual(multigrid, iteration);
}

static status strengthen(multigrid_solver *multigrid, level_iteration *iteration)
{
    const bool may_sweep_more = multigrid->options->smooth[0] == ABSENT &&
                                multigrid->cycle.extra_sweeps < MOST_EXTRA_SWEEPS;
    if (iteration->rate > (iteration->kind == ERROR_GOAL ? SLUGGISH_FOR_FEW : SLUGGISH) &&
        may_sweep_more)
        multigrid->cycle.extra_sweeps++;
    else if (iteration->rate > SLOW && !iteration->accelerated)
        return start_accelerating(multigrid, iteration);
    return OK;
}

/* On very flat elements, the lowest levels' many over-relaxed sweeps can raise an error. The cycle
 * is then not positive definite, and conjugate gradients stick. Plain pairs of sweeps are safe.
 * Elsewhere than on those levels in 3D, a residual may stand still for long while the error falls.
 */
static void fall_back_if_stuck(multigrid_cycle *cycle, level_iteration *iteration,
                               search_direction *direction)
{
    const bool is_stuck = cycle->dim == 3 && iteration->level < FIRST_TYPICAL_LEVEL
                              ? iteration->cycles > iteration->best_at + IDLE_CYCLES
                              : has_stalled(iteration);
    if (!is_stuck || !iteration->accelerated || cycle->sweeps[BEFORE] != ABSENT ||
        !is_above_round_off(iteration))
        return;
    cycle->sweeps[BEFORE] = cycle->sweeps[AFTER] = 2;
    iteration->best_at = iteration->cycles;
    direction->energy = 0;
}

static status give_up(const multigrid_solver *multigrid, const level_iteration *iteration)
{
    const double contrast = multigrid->discrete->inner_contrast;
    char cause[200] = "Stretched or flat elements cause this";
    if (contrast > MILD_CONTRAST)
        snprintf(cause, sizeof cause,
                 "The coefficient has a contrast of %.3g inside an element, and the limit for a "
                 "good conductor there is about 1e4; let the mesh follow its boundary",
                 contrast);
    return FAIL(FAILED,
                "the solve did not converge: after %d cycles on level %d the residual is %.2g of "
                "the first. %s",
                iteration->cycles, iteration->level,
                iteration->residual / iteration->first_residual, cause);
}

static status iterate(multigrid_solver *multigrid, level_iteration *iteration)
{
    const bool watched =
        iteration->kind != FIXED_CYCLES || iteration->level == multigrid->cycle.finest;
    const bool may_accelerate = iteration->kind != FIXED_CYCLES && iteration->level > 0;
    search_direction direction = {0};
    if (!multigrid->accelerating)
        multigrid->cycle.extra_sweeps = 0;
    if (watched)
        TRY(multigrid->accelerating && may_accelerate ? start_accelerating(multigrid, iteration)
                                                      : measure_residual(multigrid, iteration));
    while (!is_done(iteration)) {
        fall_back_if_stuck(&multigrid->cycle, iteration, &direction);
        if (has_stalled(iteration))
            return give_up(multigrid, iteration);
        if (may_accelerate && iteration->cycles >= iteration->least_cycles &&
            is_above_round_off(iteration))
            TRY(strengthen(multigrid, iteration));
        TRY(iteration->accelerated ? accelerated_cycle(multigrid, iteration, &direction)
                                   : plain_cycle(multigrid, iteration));
        if (++iteration->cycles >= iteration->least_cycles ? watched : iteration->accelerated)
            TRY(measure_residual(multigrid, iteration));
        if (iteration->cycles == iteration->least_cycles && iteration->kind == ERROR_GOAL &&
            !multigrid->discrete->extrapolating && iteration->level < multigrid->cycle.finest)
            TRY(measure_difference(multigrid, iteration));
    }
    return OK;
}

/* The nodal error falls by four on each level, so the two solutions below tell this one to higher
 * order. That leaves about a tenth of a linear guess's error, and one cycle may remove it. */
static void extrapolate_guess(const multigrid_solver *multigrid, level_iteration *iteration,
                              const level_iteration *below)
{
    hybrid_grid *grid = multigrid->cycle.grid;
    submit_cubic(grid, iteration->level - 1, CORRECTION, SOLUTION);
    submit_combine(grid, iteration->level - 1, -0.25, CORRECTION, 1.25, SOLUTION);
    submit_cubic(grid, iteration->level, SOLUTION, CORRECTION);
    borrow_rates(iteration, below, multigrid->cycle.dim);
}

/* The same by tiles. It is off by about the level below's extrapolated error, which is what the
 * cycles must then be measured against. */
static void guess_by_tiles(const multigrid_solver *multigrid, level_iteration *iteration,
                           const level_iteration *below)
{
    submit_extrapolate(multigrid->cycle.grid, iteration->level - 1, CORRECTION, 0.25);
    submit_prolong_tiles(multigrid->cycle.grid, iteration->level, SOLUTION, CORRECTION);
    aim_for_extrapolation(iteration, below, multigrid->cycle.finest);
}

/* With --cycles it is always linear, as in the paper. */
static void make_guess(const multigrid_solver *multigrid, level_iteration *iteration,
                       const level_iteration *below)
{
    /* This level changes the solution by a quarter of what the last one did, or by more. */
    iteration->difference_below = below->difference;
    iteration->largest_change = below->difference / 4;
    if (iteration->level == 0)
        submit_zero(multigrid->cycle.grid, 0, SOLUTION);
    else if (multigrid->discrete->extrapolating && iteration->level > 1)
        guess_by_tiles(multigrid, iteration, below);
    else if (multigrid->options->cycles == ABSENT && iteration->level > FIRST_TYPICAL_LEVEL &&
             !multigrid->accelerating && below->difference < RESOLVED * below->difference_below)
        extrapolate_guess(multigrid, iteration, below);
    else
        submit_interpolate(multigrid->cycle.grid, iteration->level, SOLUTION, SOLUTION);
    submit_boundary_values(multigrid->cycle.grid, iteration->level, SOLUTION);
}

/* No residual shows the rows of floating groups, which every coarse solve satisfies. But they may
 * have all of the load, and so count in the scale. */
static double floating_load(const multigrid_solver *multigrid)
{
    const discrete_problem *discrete = multigrid->discrete;
    const int whole = whole_part(discrete->domain->mesh.dim);
    double sum = 0;
    bool has_volume = false;
    for (int e = 0; e < discrete->domain->mesh.element_count; e++) {
        const int floats = discrete->operators[e].floats;
        has_volume |= floats >> whole & 1;
        for (int part = 1; part <= whole && discrete->fields[e].power; part++)
            sum += floats >> part & 1 ? fabs(discrete->fields[e].power[part]) : 0;
    }
    return fmax(sum, has_volume ? fabs(multigrid->source) : 0);
}

status multigrid_load(multigrid_solver *multigrid)
{
    const discrete_problem *discrete = multigrid->discrete;
    residual_size size;
    TRY(build_loads(discrete, &multigrid->source));
    submit_zero(discrete->grid, discrete->finest, SOLUTION);
    submit_boundary_values(discrete->grid, discrete->finest, SOLUTION);
    TRY(grid_residual(discrete->grid, discrete->finest, SOLUTION, LOAD, NO_VECTOR, &size));
    multigrid->zero_residual = hypot(size.norm, floating_load(multigrid));
    FROM_ROOT(discrete->ranks, multigrid->zero_residual);
    return OK;
}

static bool has_skewed_elements(const discrete_problem *discrete)
{
    for (int e = 0; e < discrete->domain->mesh.element_count; e++) {
        const element_map *map = &discrete->fields[e].map;
        if (!map->tensor || discrete->operators[e].thin)
            continue;
        const simplex stretched = stretched_simplex(map->tensor, &map->shape);
        if ((simplex_widest_angle(&stretched) > SKEWED_ANGLE &&
             simplex_widest_angle(&map->shape) <= SKEWED_ANGLE) ||
            simplex_quality(&stretched) < NEEDLE * simplex_quality(&map->shape))
            return true;
    }
    return false;
}

status multigrid_solve(multigrid_solver *multigrid)
{
    const discrete_problem *discrete = multigrid->discrete;
    const int *sweeps = multigrid->options->smooth;
    multigrid->cycle = (multigrid_cycle){.grid = discrete->grid,
                                         .dim = discrete->domain->mesh.dim,
                                         .finest = discrete->finest,

                                         .sweeps = {sweeps[BEFORE], sweeps[AFTER]}};
    multigrid->cycle.skewed = as_on_root(discrete, has_skewed_elements(discrete));
    const bool is_refined = as_on_root(discrete, discrete->domain->forest.node_count > 0);
    level_iteration iteration = {0};
    for (int level = 0; level <= discrete->finest; level++) {
        monitor_progress(
            multigrid->monitor, "solving",
            0.3 + 0.5 * ldexp(1, discrete->domain->mesh.dim * (level - 1 - discrete->finest)));
        multigrid->accelerating |= multigrid->cycle.skewed && level >= FIRST_TYPICAL_LEVEL;
        level_iteration below = iteration;
        iteration =
            plan_iteration(multigrid->options, level, discrete->finest, multigrid->zero_residual);
        iteration.for_goals &= is_refined;
        iteration.disparity = fmax(1, discrete->inner_contrast / MILD_CONTRAST);
        if (iteration.kind == ERROR_GOAL && below.kind == FIXED_CYCLES && level > 1 &&
            !discrete->extrapolating)
            TRY(measure_difference(multigrid, &below));
        make_guess(multigrid, &iteration, &below);
        TRY(iterate(multigrid, &iteration));
    }
    if (is_above_round_off(&iteration) &&
        iteration.residual > 10 * fmax(iteration.first_residual, multigrid->zero_residual))
        return FAIL(FAILED, "the solve diverged: the residual grew %.3g times in %d cycles",
                    iteration.residual / iteration.first_residual, iteration.cycles);
    multigrid->finest = (convergence){
        .cycles = iteration.cycles,
        .contraction = iteration.contraction,
        .residual = iteration.residual > 0 ? iteration.residual / multigrid->zero_residual : 0,
        .krylov = iteration.accelerated};
    TRY(set_means(discrete));
    return grid_wait(discrete->grid);
}

double multigrid_share_left(const multigrid_solver *multigrid)
{
    const double rate = CLAMP(fmax(multigrid->finest.contraction, 0), 0.2, 0.8);
    return rate / (1 - rate);
}
