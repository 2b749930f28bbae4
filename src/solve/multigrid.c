#include "src/solve/multigrid.h"

/* Under conjugate gradients the residual can swing for a hundred cycles while the error falls. */
enum { LEAST_CYCLES = 2, MOST_CYCLES = 1000, STALL_CYCLES = 150 };

/* A linearly interpolated guess is three discretisation errors off, so a tenth of one is a
 * thirtieth of that, less a margin. The estimator compares with coarser solutions, whose smooth
 * error counts fourfold on the next level, so theirs must be smaller still. */
static const double REDUCTION = 0.025, COARSER_REDUCTION = 0.011;
/* Early corrections shrink faster than the smooth error does. These are the best contractions that
 * are believed: of a level's own cycles, and on the word of the levels below. */
static const double LEAST_RATE = 0.15, LEAST_BORROWED_RATE = 0.2;
/* A solution is resolved once a level changes it by less than this share of the change before. */
static const double RESOLVED = 0.5;
/* Cycles that contract by less than the first get more sweeps, and by less than the second
 * conjugate gradients. */
static const double SLUGGISH = 0.25, SLOW = 0.55;
/* Lower levels are mostly skin, and say little about the cycles on higher ones. */
enum { FIRST_TYPICAL_LEVEL = 3, MOST_EXTRA_SWEEPS = 2 };
/* A residual this close to round-off that has stopped falling is round-off. */
static const double NEAR_ROUND_OFF = 100;

typedef enum { BEFORE, AFTER } smoothing;
typedef enum { FIXED_CYCLES, ERROR_GOAL, RESIDUAL_GOAL } goal_kind;

/* The cycles on one level. */
typedef struct {
    int level, least_cycles;
    goal_kind kind;
    double goal;
    int cycles, measured_at, best_at;
    double first_residual, best_residual, residual, round_off;
    double linear_residual;                       /* at least, of a linearly interpolated guess */
    double smooth_rate;                           /* of the corrections; 0 until it is known */
    double rate;                                  /* of the residual, since the last measurement */
    double difference, difference_below;          /* L2 norms of a solution less the one below */
    double largest_change, change, change_before; /* L2 norms of corrections */
    double direction_energy;                      /* 0 until conjugate gradients have a direction */
    bool accelerated;
    double contraction;
} level_iteration;

/* The skin is smoothed less well than the interior, and the low levels are mostly skin. Without
 * more sweeps there the smoothest error converges slowly, though the residual hardly shows it. */
static int default_sweeps(const multigrid_solver *multigrid, int level, smoothing when)
{
    static const int on_low_levels[2][5] = {{0, 2, 2, 2, 2}, {0, 8, 8, 4, 2}};
    const int usual = when == BEFORE || multigrid->accelerating ? 2 : 1,
              affordable = 2 << (multigrid->discrete->finest - level);
    return multigrid->extra_sweeps +
           (level < 5 ? LESSER(on_low_levels[multigrid->discrete->domain->mesh.dim - 2][level],
                               affordable)
                      : usual);
}

static void submit_sweeps(const multigrid_solver *multigrid, int level, vector_name u,
                          vector_name b, smoothing when)
{
    const bool by_shape = multigrid->options->smooth[when] == ABSENT;
    submit_smooth(multigrid->discrete->grid, level, u, b,
                  by_shape ? default_sweeps(multigrid, level, when)
                           : multigrid->options->smooth[when],
                  by_shape);
}

static void v_cycle(const multigrid_solver *multigrid, int level, vector_name u, vector_name b);

static void smooth_and_correct(const multigrid_solver *multigrid, int level, vector_name u,
                               vector_name b)
{
    hybrid_grid *grid = multigrid->discrete->grid;
    submit_sweeps(multigrid, level, u, b, BEFORE);
    submit_restrict_residual(grid, level, u, b);
    if (level > 1)
        submit_zero(grid, level - 1, CORRECTION);
    v_cycle(multigrid, level - 1, CORRECTION, LOAD);
    submit_prolong_add(grid, level, u, CORRECTION);
}

static void v_cycle(const multigrid_solver *multigrid, int level, vector_name u, vector_name b)
{
    if (level == 0) {
        submit_coarse_solve(multigrid->discrete->grid, u, b);
        return;
    }
    smooth_and_correct(multigrid, level, u, b);
    submit_sweeps(multigrid, level, u, b, AFTER);
}

static status note_change(const multigrid_solver *multigrid, level_iteration *iteration, int level,
                          vector_name change, double scale)
{
    double square;
    submit_pass(multigrid->discrete->grid, (pass_request){.level = level,
                                                          .stages = STAGE_PRODUCTS,
                                                          .u = change,
                                                          .form = FORM_LUMPED,
                                                          .scale = -1});
    TRY(grid_total(multigrid->discrete->grid, level, SUM_FORM, &square));
    iteration->change_before = iteration->change;
    iteration->change = fabs(scale) * sqrt(square);
    iteration->largest_change = fmax(iteration->largest_change, iteration->change);
    if (iteration->cycles > 0)
        iteration->smooth_rate = fmax(iteration->change / iteration->change_before, LEAST_RATE);
    return OK;
}

/* What is left after this term of a geometric series. */
static double rest_of_series(double term, double rate)
{
    const double slowest = 0.95;
    return term * fmin(rate, slowest) / (1 - fmin(rate, slowest));
}

static bool smooth_error_is_small(const level_iteration *iteration)
{
    return rest_of_series(iteration->change, fmax(iteration->smooth_rate, iteration->rate)) <=
           iteration->goal * iteration->largest_change;
}

static status plain_cycle(const multigrid_solver *multigrid, level_iteration *iteration)
{
    hybrid_grid *grid = multigrid->discrete->grid;
    if (iteration->level == 0) {
        submit_pass(grid, (pass_request){.level = 0,
                                         .stages = STAGE_STORE,
                                         .u = SOLUTION,
                                         .b = LOAD,
                                         .out = RESIDUAL,
                                         .form = FORM_OPERATOR,
                                         .scale = 1});
        v_cycle(multigrid, 0, CORRECTION, RESIDUAL);
        submit_combine(grid, 0, 1, SOLUTION, 1, CORRECTION);
        return OK;
    }
    smooth_and_correct(multigrid, iteration->level, SOLUTION, LOAD);
    /* If a second cycle is sure to follow the first, its own sweeps serve for both. */
    const bool sweeps_anyway = iteration->cycles > 0 || multigrid->options->cycles != ABSENT ||
                               multigrid->options->smooth[AFTER] != ABSENT;
    if (sweeps_anyway)
        submit_sweeps(multigrid, iteration->level, SOLUTION, LOAD, AFTER);
    if (iteration->kind != ERROR_GOAL)
        return OK;
    TRY(note_change(multigrid, iteration, iteration->level - 1, CORRECTION, 1));
    if (iteration->cycles == 0 && iteration->smooth_rate > 0 && smooth_error_is_small(iteration)) {
        iteration->least_cycles = 1;
        if (!sweeps_anyway)
            submit_sweeps(multigrid, iteration->level, SOLUTION, LOAD, AFTER);
    }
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

/* Flexible conjugate gradients, since a cycle is not quite symmetric. RESIDUAL is up to date. */
static status accelerated_cycle(const multigrid_solver *multigrid, level_iteration *iteration)
{
    hybrid_grid *grid = multigrid->discrete->grid;
    const int level = iteration->level;
    double overlap = 0, descent;
    submit_zero(grid, level, PRECONDITIONED);
    v_cycle(multigrid, level, PRECONDITIONED, RESIDUAL);
    if (iteration->direction_energy > 0)
        TRY(dot(grid, level, PRECONDITIONED, IMAGE, &overlap));
    submit_combine(grid, level, overlap != 0 ? -overlap / iteration->direction_energy : 0,
                   DIRECTION, 1, PRECONDITIONED);
    submit_pass(grid, (pass_request){.level = level,
                                     .stages = STAGE_STORE | STAGE_PRODUCTS,
                                     .u = DIRECTION,
                                     .out = IMAGE,
                                     .form = FORM_OPERATOR,
                                     .scale = -1});
    TRY(grid_total(grid, level, SUM_FORM, &iteration->direction_energy));
    TRY(dot(grid, level, DIRECTION, RESIDUAL, &descent));
    const double length =
        iteration->direction_energy > 0 ? descent / iteration->direction_energy : 0;
    submit_combine(grid, level, 1, SOLUTION, length, DIRECTION);
    return iteration->kind == ERROR_GOAL
               ? note_change(multigrid, iteration, level, DIRECTION, length)
               : OK;
}

static status measure_residual(const multigrid_solver *multigrid, level_iteration *iteration)
{
    residual_size size;
    TRY(grid_residual(multigrid->discrete->grid, iteration->level, SOLUTION, LOAD,
                      iteration->accelerated ? RESIDUAL : NO_VECTOR, &size));
    if (!isfinite(size.norm) || !isfinite(size.round_off))
        return FAIL(FAILED, "the solve gave NaN or overflowed on level %d; rescale the data",
                    iteration->level);
    if (iteration->cycles == 0) {
        iteration->first_residual = iteration->best_residual = size.norm;
        iteration->linear_residual = fmax(iteration->linear_residual, size.norm);
    } else if (iteration->cycles > iteration->measured_at) {
        iteration->rate = pow(size.norm / iteration->residual,
                              1.0 / (iteration->cycles - iteration->measured_at));
    }
    if (size.norm < 0.9 * iteration->best_residual) {
        iteration->best_residual = size.norm;
        iteration->best_at = iteration->cycles;
    }
    if (iteration->cycles && iteration->residual > iteration->round_off &&
        (size.norm > size.round_off || isnan(iteration->contraction)))
        iteration->contraction =
            pow(size.norm / iteration->first_residual, 1.0 / iteration->cycles);
    iteration->measured_at = iteration->cycles;
    iteration->residual = size.norm;
    iteration->round_off = size.round_off;
    return OK;
}

static status start_accelerating(multigrid_solver *multigrid, level_iteration *iteration)
{
    multigrid->accelerating =
        iteration->level >= LESSER(FIRST_TYPICAL_LEVEL, multigrid->discrete->finest);
    if (multigrid->accelerating && multigrid->krylov_bytes > multigrid->allowed_bytes)
        return FAIL(FAILED,
                    "cycles contract too slowly, and Krylov acceleration needs %.3g GiB on a rank "
                    "where %.3g GiB are "
                    "allowed; use more ranks or fewer --levels",
                    ldexp(multigrid->krylov_bytes, -30), ldexp(multigrid->allowed_bytes, -30));
    for (vector_name name = RESIDUAL; name <= IMAGE; name++)
        TRY(grid_add_vector(multigrid->discrete->grid, iteration->level, name));
    iteration->accelerated = true;
    return measure_residual(multigrid, iteration);
}

static status strengthen(multigrid_solver *multigrid, level_iteration *iteration)
{
    const bool may_sweep_more =
        multigrid->options->smooth[0] == ABSENT && multigrid->extra_sweeps < MOST_EXTRA_SWEEPS;
    if (iteration->rate > SLUGGISH && may_sweep_more)
        multigrid->extra_sweeps++;
    else if (iteration->rate > SLOW && !iteration->accelerated)
        return start_accelerating(multigrid, iteration);
    return OK;
}

static bool at_round_off(const level_iteration *iteration)
{
    return iteration->residual <= iteration->round_off ||
           (iteration->residual <= NEAR_ROUND_OFF * iteration->round_off &&
            iteration->cycles >= iteration->best_at + (iteration->accelerated ? 5 : 1));
}

/* The residual shows the error's rough part and the corrections its smooth part. What is left of
 * each is the rest of a geometric series. */
static bool error_is_small(const level_iteration *iteration)
{
    return (iteration->cycles >= LEAST_CYCLES ||
            (iteration->cycles == 1 && iteration->smooth_rate > 0)) &&
           iteration->residual + rest_of_series(iteration->residual, iteration->rate) <=
               REDUCTION * iteration->linear_residual &&
           smooth_error_is_small(iteration);
}

static bool is_done(const level_iteration *iteration)
{
    return iteration->cycles >= iteration->least_cycles &&
           (iteration->kind == FIXED_CYCLES || at_round_off(iteration) ||
            (iteration->kind == ERROR_GOAL ? error_is_small(iteration)
                                           : iteration->residual <= iteration->goal));
}

/* Corrections show only the smooth part of what this level changes. The whole is a truer scale, and
 * the next level needs it too. */
static status measure_difference(const multigrid_solver *multigrid, level_iteration *iteration)
{
    double square;
    submit_pass(multigrid->discrete->grid,
                (pass_request){.level = iteration->level,
                               .stages = STAGE_DIFFERENCE | STAGE_PRODUCTS,
                               .u = SOLUTION,
                               .coarse_u = SOLUTION,
                               .form = FORM_MASS,
                               .scale = -1});
    TRY(grid_total(multigrid->discrete->grid, iteration->level, SUM_FORM, &square));
    iteration->difference = sqrt(fmax(square, 0));
    iteration->largest_change = fmax(iteration->largest_change, iteration->difference);
    return OK;
}

static status iterate(multigrid_solver *multigrid, level_iteration *iteration)
{
    const bool watched =
        iteration->kind != FIXED_CYCLES || iteration->level == multigrid->discrete->finest;
    const bool may_accelerate = iteration->kind != FIXED_CYCLES && iteration->level > 0;
    if (!multigrid->accelerating)
        multigrid->extra_sweeps = 0;
    if (watched)
        TRY(multigrid->accelerating && may_accelerate ? start_accelerating(multigrid, iteration)
                                                      : measure_residual(multigrid, iteration));
    while (!is_done(iteration)) {
        if (iteration->cycles >= MOST_CYCLES ||
            (iteration->kind != FIXED_CYCLES &&
             iteration->cycles > iteration->least_cycles + iteration->best_at + STALL_CYCLES))
            return FAIL(FAILED,
                        "the solve did not converge: after %d cycles on level %d the residual is "
                        "%.2g of the first. Stretched elements cause this, and large jumps of the "
                        "coefficient that the mesh does not follow",
                        iteration->cycles, iteration->level,
                        iteration->residual / iteration->first_residual);
        if (may_accelerate && iteration->cycles >= iteration->least_cycles &&
            iteration->residual > NEAR_ROUND_OFF * iteration->round_off)
            TRY(strengthen(multigrid, iteration));
        TRY(iteration->accelerated ? accelerated_cycle(multigrid, iteration)
                                   : plain_cycle(multigrid, iteration));
        if (++iteration->cycles >= iteration->least_cycles ? watched : iteration->accelerated)
            TRY(measure_residual(multigrid, iteration));
        if (iteration->cycles == iteration->least_cycles && iteration->kind == ERROR_GOAL &&
            iteration->level < multigrid->discrete->finest)
            TRY(measure_difference(multigrid, iteration));
    }
    return OK;
}

static level_iteration plan_level(const multigrid_solver *multigrid, int level)
{
    const solver_options *options = multigrid->options;
    level_iteration iteration = {.level = level,
                                 .least_cycles =
                                     options->cycles == ABSENT ? LEAST_CYCLES : options->cycles,
                                 .contraction = NAN};
    if (level < multigrid->discrete->finest) {
        iteration.kind = options->cycles == ABSENT && level > 0 ? ERROR_GOAL : FIXED_CYCLES;
        iteration.goal = COARSER_REDUCTION;
    } else if (options->residual > 0 || options->polish == POLISH_FULL ||
               (level == 0 && options->polish == POLISH_AUTO)) {
        iteration.kind = RESIDUAL_GOAL;
        iteration.goal = options->residual * multigrid->zero_residual;
    } else if (options->polish == POLISH_AUTO) {
        iteration.kind = ERROR_GOAL;
        iteration.goal = REDUCTION;
    }
    return iteration;
}

/* The nodal error falls by four on each level, so the two solutions below tell this one to higher
 * order. That leaves about a tenth of a linear guess's error, and one cycle may remove it. */
static void extrapolate_guess(const multigrid_solver *multigrid, level_iteration *iteration,
                              const level_iteration *below)
{
    hybrid_grid *grid = multigrid->discrete->grid;
    submit_cubic(grid, iteration->level - 1, CORRECTION, SOLUTION);
    submit_combine(grid, iteration->level - 1, -0.25, CORRECTION, 1.25, SOLUTION);
    submit_cubic(grid, iteration->level, SOLUTION, CORRECTION);
    iteration->linear_residual =
        below->linear_residual * pow(0.5, multigrid->discrete->domain->mesh.dim / 2.0);
    iteration->smooth_rate = fmax(fmax(below->smooth_rate, below->rate), LEAST_BORROWED_RATE);
}

/* With --cycles it is always linear, as in the paper. */
static void make_guess(const multigrid_solver *multigrid, level_iteration *iteration,
                       const level_iteration *below)
{
    /* This level changes the solution by a quarter of what the last one did, or by more. */
    iteration->difference_below = below->difference;
    iteration->largest_change = below->difference / 4;
    if (iteration->level == 0)
        submit_zero(multigrid->discrete->grid, 0, SOLUTION);
    else if (multigrid->options->cycles == ABSENT && iteration->level > FIRST_TYPICAL_LEVEL &&
             !multigrid->accelerating && below->difference < RESOLVED * below->difference_below)
        extrapolate_guess(multigrid, iteration, below);
    else
        submit_interpolate(multigrid->discrete->grid, iteration->level, SOLUTION, SOLUTION);
    submit_boundary_values(multigrid->discrete->grid, iteration->level, SOLUTION);
}

status multigrid_load(multigrid_solver *multigrid)
{
    const discrete_problem *discrete = multigrid->discrete;
    residual_size size;
    TRY(build_loads(discrete));
    submit_zero(discrete->grid, discrete->finest, SOLUTION);
    submit_boundary_values(discrete->grid, discrete->finest, SOLUTION);
    TRY(grid_residual(discrete->grid, discrete->finest, SOLUTION, LOAD, NO_VECTOR, &size));
    multigrid->zero_residual = size.norm;
    return OK;
}

status multigrid_solve(multigrid_solver *multigrid)
{
    const discrete_problem *discrete = multigrid->discrete;
    level_iteration iteration = {0};
    for (int level = 0; level <= discrete->finest; level++) {
        monitor_progress(
            multigrid->monitor, "solving",
            0.3 + 0.5 * ldexp(1, discrete->domain->mesh.dim * (level - 1 - discrete->finest)));
        level_iteration below = iteration;
        iteration = plan_level(multigrid, level);
        if (iteration.kind == ERROR_GOAL && below.kind == FIXED_CYCLES && level > 1)
            TRY(measure_difference(multigrid, &below));
        make_guess(multigrid, &iteration, &below);
        TRY(iterate(multigrid, &iteration));
    }
    if (iteration.residual > NEAR_ROUND_OFF * iteration.round_off &&
        iteration.residual > 10 * fmax(iteration.first_residual, multigrid->zero_residual))
        return FAIL(FAILED, "the solve diverged: the residual grew %.3g times in %d cycles",
                    iteration.residual / iteration.first_residual, iteration.cycles);
    multigrid->finest = (convergence){
        .cycles = iteration.cycles,
        .contraction = iteration.contraction,
        .residual = iteration.residual > 0 ? iteration.residual / multigrid->zero_residual : 0,
        .krylov = iteration.accelerated};
    TRY(remove_means(discrete));
    return grid_wait(discrete->grid);
}
