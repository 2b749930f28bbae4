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

/* A solve under way, with what it knows of the current level. */
typedef struct {
    const discrete_operator *op;
    const discrete_load *load;
    const multigrid_settings *settings;
    const grid_vector *u;
    multigrid_cycle cycle;
    bool accelerating; /* from this level on */
    int level;
    stopping_criterion criterion;
    iteration_history history;
    krylov_state krylov;
} multigrid_solver;

static void release_solver(multigrid_solver *solver)
{
    cg_release(&solver->krylov);
    cycle_release(&solver->cycle);
}

static status measure_norm(const multigrid_solver *solver, pass_request request, double *norm)
{
    request.stages |= STAGE_PRODUCTS;
    request.as_straight = true;
    request.scale = -1;
    submit_pass(solver->op->grid, request);
    TRY(grid_total(solver->op->grid, request.level, SUM_FORM, norm));
    *norm = sqrt(fmax(*norm, 0));
    return OK;
}

static status measure_change(multigrid_solver *solver, int level, const grid_vector *change,
                             double scale)
{
    double norm;
    TRY(measure_norm(solver, (pass_request){.level = level, .u = change, .form = FORM_LUMPED},
                     &norm));
    note_change(&solver->history, fabs(scale) * norm);
    return OK;
}

/* Corrections show only the smooth part of what this level changes. The whole is a truer scale, and
 * the next level needs it too. */
static status measure_difference(multigrid_solver *solver)
{
    iteration_history *history = &solver->history;
    TRY(measure_norm(solver,
                     (pass_request){.level = solver->level,
                                    .stages = STAGE_DIFFERENCE,
                                    .u = solver->u,
                                    .coarse_u = solver->u,
                                    .form = FORM_MASS},
                     &history->difference));
    history->largest_change = fmax(history->largest_change, history->difference);
    return OK;
}

static status measure_residual(multigrid_solver *solver)
{
    residual_size size;
    TRY(grid_residual(solver->op->grid, solver->level, solver->u, solver->load->b,
                      solver->krylov.residual, &size));
    if (!isfinite(size.norm) || !isfinite(size.round_off))
        return FAIL(FAILED, "the solve gave NaN or overflowed on level %d; rescale the data",
                    solver->level);
    note_residual(&solver->history, size);
    return OK;
}

static status accelerated_cycle(multigrid_solver *solver)
{
    krylov_state *cg = &solver->krylov;
    TRY(cg_step(cg, &solver->cycle, solver->level, solver->u));
    return solver->criterion.kind == AT_SMALL_ERROR
               ? measure_change(solver, solver->level, cg->direction, cg->length)
               : OK;
}

static status plain_cycle(multigrid_solver *solver)
{
    const multigrid_cycle *cycle = &solver->cycle;
    const grid_vector *u = solver->u, *b = solver->load->b;
    const int level = solver->level;
    if (level == 0) {
        submit_residual(cycle->grid, 0, u, b, cycle->defect);
        v_cycle(cycle, 0, cycle->correction, cycle->defect);
        submit_combine(cycle->grid, 0, 1, u, 1, cycle->correction);
        return OK;
    }
    smooth_and_correct(cycle, level, u, b);
    /* If a second cycle is sure to follow the first, its own sweeps serve for both. */
    const bool sweeps_anyway = solver->history.cycles > 0 || solver->settings->cycles != ABSENT ||
                               solver->settings->smooth[AFTER] != ABSENT;
    if (sweeps_anyway)
        smooth(cycle, level, u, b, AFTER);
    if (solver->criterion.kind != AT_SMALL_ERROR)
        return OK;
    TRY(measure_change(solver, level - 1, cycle->correction, 1));
    if (solver->history.cycles == 0 && solver->history.smooth_rate > 0 &&
        smooth_error_is_small(&solver->criterion, &solver->history)) {
        solver->criterion.least_cycles = 1;
        if (!sweeps_anyway)
            smooth(cycle, level, u, b, AFTER);
    }
    return OK;
}

static status check_krylov_fits(const multigrid_solver *solver)
{
    const memory_budget *budget = solver->settings->budget;
    const double need =
        budget ? memory_need(budget, solver->op->domain, solver->op->finest, true) : 0;
    if (!budget || need <= budget->allowed)
        return OK;
    return FAIL(FAILED,
                "cycles contract too slowly, and Krylov acceleration needs %s on a rank where %s "
                "are allowed; use more ranks or fewer --levels",
                format_bytes(need).text, format_bytes(budget->allowed).text);
}

static status start_accelerating(multigrid_solver *solver)
{
    solver->cycle.symmetric = solver->accelerating =
        solver->level >= LESSER(FIRST_TYPICAL_LEVEL, solver->cycle.finest);
    if (solver->accelerating)
        TRY(check_krylov_fits(solver));
    TRY(cg_create(&solver->krylov, solver->op->grid, solver->level));
    solver->history.accelerated = true;
    return measure_residual(solver);
}

static status strengthen(multigrid_solver *solver)
{
    const bool may_sweep_more =
        solver->settings->smooth[0] == ABSENT && solver->cycle.extra_sweeps < MOST_EXTRA_SWEEPS;
    if (solver->history.rate >
            (solver->criterion.kind == AT_SMALL_ERROR ? SLUGGISH_FOR_FEW : SLUGGISH) &&
        may_sweep_more)
        solver->cycle.extra_sweeps++;
    else if (solver->history.rate > SLOW && !solver->history.accelerated)
        return start_accelerating(solver);
    return OK;
}

/* On very flat elements, the lowest levels' many over-relaxed sweeps can raise an error. The cycle
 * is then not positive definite, and conjugate gradients stick. Plain pairs of sweeps are safe.
 * Elsewhere than on those levels in 3D, a residual may stand still for long while the error falls.
 */
static void fall_back_if_stuck(multigrid_solver *solver)
{
    multigrid_cycle *cycle = &solver->cycle;
    iteration_history *history = &solver->history;
    const bool is_stuck = cycle->dim == 3 && solver->level < FIRST_TYPICAL_LEVEL
                              ? history->cycles > history->best_at + IDLE_CYCLES
                              : has_stalled(&solver->criterion, history);
    if (!is_stuck || !history->accelerated || cycle->sweeps[BEFORE] != ABSENT ||
        !is_above_round_off(history))
        return;
    cycle->sweeps[BEFORE] = cycle->sweeps[AFTER] = 2;
    history->best_at = history->cycles;
    solver->krylov.energy = 0;
}

static status give_up(const multigrid_solver *solver)
{
    const iteration_history *history = &solver->history;
    const double contrast = solver->op->inner_contrast;
    char cause[200] = "Stretched or flat elements cause this";
    if (contrast > MILD_CONTRAST)
        snprintf(cause, sizeof cause,
                 "The coefficient has a contrast of %.3g inside an element, and the limit for a "
                 "good conductor there is about 1e4; let the mesh follow its boundary",
                 contrast);
    return FAIL(FAILED,
                "the solve did not converge: after %d cycles on level %d the residual is %.2g of "
                "the first. %s",
                history->cycles, solver->level, history->residual / history->first_residual, cause);
}

/* Only a wait notices a signal or --max-time. */
enum { UNWATCHED_CYCLES = 4 };

static status iterate(multigrid_solver *solver)
{
    const stopping_criterion *criterion = &solver->criterion;
    iteration_history *history = &solver->history;
    const bool is_finest = solver->level == solver->cycle.finest,
               watched = criterion->kind != AFTER_CYCLES || is_finest,
               may_accelerate = criterion->kind != AFTER_CYCLES && solver->level > 0;
    if (!solver->accelerating)
        solver->cycle.extra_sweeps = 0;
    if (watched)
        TRY(solver->accelerating && may_accelerate ? start_accelerating(solver)
                                                   : measure_residual(solver));
    while (!is_done(criterion, history)) {
        fall_back_if_stuck(solver);
        if (has_stalled(criterion, history))
            return give_up(solver);
        if (may_accelerate && history->cycles >= criterion->least_cycles &&
            is_above_round_off(history))
            TRY(strengthen(solver));
        TRY(history->accelerated ? accelerated_cycle(solver) : plain_cycle(solver));
        if (++history->cycles >= criterion->least_cycles ? watched : history->accelerated)
            TRY(measure_residual(solver));
        else if (history->cycles % UNWATCHED_CYCLES == 0)
            TRY(grid_wait(solver->op->grid));
        if (history->cycles == criterion->least_cycles && criterion->kind == AT_SMALL_ERROR &&
            !solver->op->extrapolating && !is_finest)
            TRY(measure_difference(solver));
    }
    cg_release(&solver->krylov);
    return OK;
}

/* The nodal error falls by four on each level, so the two solutions below tell this one to higher
 * order. That leaves about a tenth of a linear guess's error, and one cycle may remove it. With
 * extrapolation tiles interpolate, and with --cycles the guess is linear, as in the paper. */
static void make_guess(multigrid_solver *solver, const iteration_history *below, bool is_resolved)
{
    hybrid_grid *grid = solver->op->grid;
    const grid_vector *u = solver->u, *work = solver->cycle.correction;
    const int level = solver->level;
    if (level == 0) {
        submit_zero(grid, 0, u);
    } else if (solver->criterion.extrapolating) {
        submit_extrapolate(grid, level - 1, work, u, 1.0 / 4);
        submit_prolong_tiles(grid, level, u, work);
    } else if (solver->settings->cycles == ABSENT && level > FIRST_TYPICAL_LEVEL &&
               !solver->accelerating && is_resolved) {
        submit_cubic(grid, level - 1, work, u);
        submit_combine(grid, level - 1, -1.0 / 4, work, 5.0 / 4, u);
        submit_cubic(grid, level, u, work);
        borrow_rates(&solver->history, below, solver->cycle.dim);
    } else {
        submit_interpolate(grid, level, u, u);
    }
    submit_boundary_values(grid, level, u, solver->load->dirichlet);
}

static status climb_levels(multigrid_solver *solver)
{
    double difference_before = 0;
    for (int level = 0; level <= solver->cycle.finest; level++) {
        if (solver->settings->monitor)
            monitor_progress(
                solver->settings->monitor, "solving",
                0.3 + 0.5 * ldexp(1, solver->cycle.dim * (level - 1 - solver->cycle.finest)));
        const stopping_criterion criterion =
            choose_criterion(solver->settings, solver->load, level, &solver->history);
        if (criterion.kind == AT_SMALL_ERROR && solver->criterion.kind == AFTER_CYCLES &&
            level > 1 && !solver->op->extrapolating)
            TRY(measure_difference(solver));
        const iteration_history below = solver->history;
        solver->accelerating |= solver->cycle.skewed && level >= FIRST_TYPICAL_LEVEL;
        solver->level = level;
        solver->criterion = criterion;
        solver->cycle.is_brief = criterion.kind == AT_SMALL_ERROR;
        /* This level changes the solution by a quarter of what the last one did, or by more. */
        solver->history =
            (iteration_history){.contraction = NAN, .largest_change = below.difference / 4};
        make_guess(solver, &below, below.difference < RESOLVED * difference_before);
        difference_before = below.difference;
        TRY(iterate(solver));
    }
    return OK;
}

status multigrid_solve(const discrete_operator *op, const discrete_load *load,
                       const multigrid_settings *settings, discrete_solution *solution)
{
    *solution = (discrete_solution){.op = op, .load = load, .finest = load->finest};
    TRY(vector_create(op->grid, 0, load->finest, &solution->u));
    SCOPED(release_solver)
    multigrid_solver solver = {op, load, settings, solution->u,
                               .accelerating = settings->accelerated};
    const iteration_history *last = &solver.history;
    TRY(cycle_create(&solver.cycle, op, load->finest, settings->smooth));
    TRY(climb_levels(&solver));
    if (is_above_round_off(last) &&
        last->residual > 10 * fmax(last->first_residual, load->zero_residual))
        return FAIL(FAILED, "the solve diverged: the residual grew %.3g times in %d cycles",
                    last->residual / last->first_residual, last->cycles);
    const double rate = CLAMP(fmax(last->contraction, 0), 0.2, 0.8);
    solution->algebraic_share = rate / (1 - rate);
    solution->cycles =
        (convergence){.cycles = last->cycles,
                      .contraction = last->contraction,
                      .residual = last->residual > 0 ? last->residual / load->zero_residual : 0,
                      .krylov = last->accelerated};
    solution->correction = solver.cycle.correction;
    solver.cycle.correction = NULL;
    TRY(set_means(load, solution->u));
    return grid_wait(op->grid);
}
