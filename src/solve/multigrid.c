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
} iteration;

/* The skin is smoothed less well than the interior, and the low levels are mostly skin. Without
 * more sweeps there the smoothest error converges slowly, though the residual hardly shows it. */
static int default_sweeps(const multigrid *mg, int level, smoothing when)
{
    static const int on_low_levels[2][5] = {{0, 2, 2, 2, 2}, {0, 8, 8, 4, 2}};
    const int usual = when == BEFORE || mg->accelerating ? 2 : 1,
              affordable = 2 << (mg->d->finest - level);
    return mg->extra_sweeps +
           (level < 5 ? LESSER(on_low_levels[mg->d->on->mesh.dim - 2][level], affordable) : usual);
}

static void submit_sweeps(const multigrid *mg, int level, vector_name u, vector_name b,
                          smoothing when)
{
    const bool by_shape = mg->o->smooth[when] == ABSENT;
    submit_smooth(mg->d->g, level, u, b,
                  by_shape ? default_sweeps(mg, level, when) : mg->o->smooth[when], by_shape);
}

static void v_cycle(const multigrid *mg, int level, vector_name u, vector_name b);

static void smooth_and_correct(const multigrid *mg, int level, vector_name u, vector_name b)
{
    grid *g = mg->d->g;
    submit_sweeps(mg, level, u, b, BEFORE);
    submit_restrict_residual(g, level, u, b);
    if (level > 1)
        submit_zero(g, level - 1, CORRECTION);
    v_cycle(mg, level - 1, CORRECTION, LOAD);
    submit_prolong_add(g, level, u, CORRECTION);
}

static void v_cycle(const multigrid *mg, int level, vector_name u, vector_name b)
{
    if (level == 0) {
        submit_coarse_solve(mg->d->g, u, b);
        return;
    }
    smooth_and_correct(mg, level, u, b);
    submit_sweeps(mg, level, u, b, AFTER);
}

static status note_change(const multigrid *mg, iteration *it, int level, vector_name change,
                          double scale)
{
    double square;
    submit_pass(mg->d->g,
                (pass_request){level, STAGE_PRODUCTS, change, .form = FORM_LUMPED, .scale = -1});
    TRY(grid_total(mg->d->g, level, SUM_FORM, &square));
    it->change_before = it->change;
    it->change = fabs(scale) * sqrt(square);
    it->largest_change = fmax(it->largest_change, it->change);
    if (it->cycles > 0)
        it->smooth_rate = fmax(it->change / it->change_before, LEAST_RATE);
    return OK;
}

/* What is left after this term of a geometric series. */
static double rest_of_series(double term, double rate)
{
    const double slowest = 0.95;
    return term * fmin(rate, slowest) / (1 - fmin(rate, slowest));
}

static bool smooth_error_is_small(const iteration *it)
{
    return rest_of_series(it->change, fmax(it->smooth_rate, it->rate)) <=
           it->goal * it->largest_change;
}

static status plain_cycle(const multigrid *mg, iteration *it)
{
    grid *g = mg->d->g;
    if (it->level == 0) {
        submit_pass(g, (pass_request){0, STAGE_STORE, SOLUTION, LOAD, RESIDUAL,
                                      .form = FORM_OPERATOR, .scale = 1});
        v_cycle(mg, 0, CORRECTION, RESIDUAL);
        submit_combine(g, 0, 1, SOLUTION, 1, CORRECTION);
        return OK;
    }
    smooth_and_correct(mg, it->level, SOLUTION, LOAD);
    /* If a second cycle is sure to follow the first, its own sweeps serve for both. */
    const bool sweeps_anyway =
        it->cycles > 0 || mg->o->cycles != ABSENT || mg->o->smooth[AFTER] != ABSENT;
    if (sweeps_anyway)
        submit_sweeps(mg, it->level, SOLUTION, LOAD, AFTER);
    if (it->kind != ERROR_GOAL)
        return OK;
    TRY(note_change(mg, it, it->level - 1, CORRECTION, 1));
    if (it->cycles == 0 && it->smooth_rate > 0 && smooth_error_is_small(it)) {
        it->least_cycles = 1;
        if (!sweeps_anyway)
            submit_sweeps(mg, it->level, SOLUTION, LOAD, AFTER);
    }
    return OK;
}

static status dot(grid *g, int level, vector_name consistent, vector_name additive, double *product)
{
    submit_pass(g, (pass_request){level, STAGE_PRODUCTS, consistent, .b = additive});
    return grid_total(g, level, SUM_CROSS, product);
}

/* Flexible conjugate gradients, since a cycle is not quite symmetric. RESIDUAL is up to date. */
static status accelerated_cycle(const multigrid *mg, iteration *it)
{
    grid *g = mg->d->g;
    const int level = it->level;
    double overlap = 0, descent;
    submit_zero(g, level, PRECONDITIONED);
    v_cycle(mg, level, PRECONDITIONED, RESIDUAL);
    if (it->direction_energy > 0)
        TRY(dot(g, level, PRECONDITIONED, IMAGE, &overlap));
    submit_combine(g, level, overlap != 0 ? -overlap / it->direction_energy : 0, DIRECTION, 1,
                   PRECONDITIONED);
    submit_pass(g, (pass_request){level, STAGE_STORE | STAGE_PRODUCTS, DIRECTION, .out = IMAGE,
                                  .form = FORM_OPERATOR, .scale = -1});
    TRY(grid_total(g, level, SUM_FORM, &it->direction_energy));
    TRY(dot(g, level, DIRECTION, RESIDUAL, &descent));
    const double length = it->direction_energy > 0 ? descent / it->direction_energy : 0;
    submit_combine(g, level, 1, SOLUTION, length, DIRECTION);
    return it->kind == ERROR_GOAL ? note_change(mg, it, level, DIRECTION, length) : OK;
}

static status measure_residual(const multigrid *mg, iteration *it)
{
    residual_size size;
    TRY(grid_residual(mg->d->g, it->level, SOLUTION, LOAD, it->accelerated ? RESIDUAL : NO_VECTOR,
                      &size));
    if (!isfinite(size.norm) || !isfinite(size.round_off))
        return FAIL(FAILED, "the solve gave NaN or overflowed on level %d; rescale the data",
                    it->level);
    if (it->cycles == 0) {
        it->first_residual = it->best_residual = size.norm;
        it->linear_residual = fmax(it->linear_residual, size.norm);
    } else if (it->cycles > it->measured_at) {
        it->rate = pow(size.norm / it->residual, 1.0 / (it->cycles - it->measured_at));
    }
    if (size.norm < 0.9 * it->best_residual) {
        it->best_residual = size.norm;
        it->best_at = it->cycles;
    }
    if (it->cycles && it->residual > it->round_off &&
        (size.norm > size.round_off || isnan(it->contraction)))
        it->contraction = pow(size.norm / it->first_residual, 1.0 / it->cycles);
    it->measured_at = it->cycles;
    it->residual = size.norm;
    it->round_off = size.round_off;
    return OK;
}

static status start_accelerating(multigrid *mg, iteration *it)
{
    mg->accelerating = it->level >= LESSER(FIRST_TYPICAL_LEVEL, mg->d->finest);
    if (mg->accelerating && mg->krylov_bytes > mg->allowed_bytes)
        return FAIL(FAILED,
                    "cycles contract too slowly, and Krylov acceleration needs %.3g GiB on a rank "
                    "where %.3g GiB are "
                    "allowed; use more ranks or fewer --levels",
                    ldexp(mg->krylov_bytes, -30), ldexp(mg->allowed_bytes, -30));
    for (vector_name name = RESIDUAL; name <= IMAGE; name++)
        TRY(grid_add_vector(mg->d->g, it->level, name));
    it->accelerated = true;
    return measure_residual(mg, it);
}

static status strengthen(multigrid *mg, iteration *it)
{
    const bool may_sweep_more = mg->o->smooth[0] == ABSENT && mg->extra_sweeps < MOST_EXTRA_SWEEPS;
    if (it->rate > SLUGGISH && may_sweep_more)
        mg->extra_sweeps++;
    else if (it->rate > SLOW && !it->accelerated)
        return start_accelerating(mg, it);
    return OK;
}

static bool at_round_off(const iteration *it)
{
    return it->residual <= it->round_off || (it->residual <= NEAR_ROUND_OFF * it->round_off &&
                                             it->cycles >= it->best_at + (it->accelerated ? 5 : 1));
}

/* The residual shows the error's rough part and the corrections its smooth part. What is left of
 * each is the rest of a geometric series. */
static bool error_is_small(const iteration *it)
{
    return (it->cycles >= LEAST_CYCLES || (it->cycles == 1 && it->smooth_rate > 0)) &&
           it->residual + rest_of_series(it->residual, it->rate) <=
               REDUCTION * it->linear_residual &&
           smooth_error_is_small(it);
}

static bool is_done(const iteration *it)
{
    return it->cycles >= it->least_cycles &&
           (it->kind == FIXED_CYCLES || at_round_off(it) ||
            (it->kind == ERROR_GOAL ? error_is_small(it) : it->residual <= it->goal));
}

/* Corrections show only the smooth part of what this level changes. The whole is a truer scale, and
 * the next level needs it too. */
static status measure_difference(const multigrid *mg, iteration *it)
{
    double square;
    submit_pass(mg->d->g, (pass_request){it->level, STAGE_DIFFERENCE | STAGE_PRODUCTS, SOLUTION,
                                         .coarse_u = SOLUTION, .form = FORM_MASS, .scale = -1});
    TRY(grid_total(mg->d->g, it->level, SUM_FORM, &square));
    it->difference = sqrt(fmax(square, 0));
    it->largest_change = fmax(it->largest_change, it->difference);
    return OK;
}

static status iterate(multigrid *mg, iteration *it)
{
    const bool watched = it->kind != FIXED_CYCLES || it->level == mg->d->finest;
    const bool may_accelerate = it->kind != FIXED_CYCLES && it->level > 0;
    if (!mg->accelerating)
        mg->extra_sweeps = 0;
    if (watched)
        TRY(mg->accelerating && may_accelerate ? start_accelerating(mg, it)
                                               : measure_residual(mg, it));
    while (!is_done(it)) {
        if (it->cycles >= MOST_CYCLES ||
            (it->kind != FIXED_CYCLES &&
             it->cycles > it->least_cycles + it->best_at + STALL_CYCLES))
            return FAIL(FAILED,
                        "the solve did not converge: after %d cycles on level %d the residual is "
                        "%.2g of the first. Stretched elements cause this, and large jumps of the "
                        "coefficient that the mesh does not follow",
                        it->cycles, it->level, it->residual / it->first_residual);
        if (may_accelerate && it->cycles >= it->least_cycles &&
            it->residual > NEAR_ROUND_OFF * it->round_off)
            TRY(strengthen(mg, it));
        TRY(it->accelerated ? accelerated_cycle(mg, it) : plain_cycle(mg, it));
        if (++it->cycles >= it->least_cycles ? watched : it->accelerated)
            TRY(measure_residual(mg, it));
        if (it->cycles == it->least_cycles && it->kind == ERROR_GOAL && it->level < mg->d->finest)
            TRY(measure_difference(mg, it));
    }
    return OK;
}

static iteration plan_level(const multigrid *mg, int level)
{
    const options *o = mg->o;
    iteration it = {.level = level,
                    .least_cycles = o->cycles == ABSENT ? LEAST_CYCLES : o->cycles,
                    .contraction = NAN};
    if (level < mg->d->finest) {
        it.kind = o->cycles == ABSENT && level > 0 ? ERROR_GOAL : FIXED_CYCLES;
        it.goal = COARSER_REDUCTION;
    } else if (o->residual > 0 || o->polish == POLISH_FULL ||
               (level == 0 && o->polish == POLISH_AUTO)) {
        it.kind = RESIDUAL_GOAL;
        it.goal = o->residual * mg->zero_residual;
    } else if (o->polish == POLISH_AUTO) {
        it.kind = ERROR_GOAL;
        it.goal = REDUCTION;
    }
    return it;
}

/* The nodal error falls by four on each level, so the two solutions below tell this one to higher
 * order. That leaves about a tenth of a linear guess's error, and one cycle may remove it. */
static void extrapolate_guess(const multigrid *mg, iteration *it, const iteration *below)
{
    grid *g = mg->d->g;
    submit_cubic(g, it->level - 1, CORRECTION, SOLUTION);
    submit_combine(g, it->level - 1, -0.25, CORRECTION, 1.25, SOLUTION);
    submit_cubic(g, it->level, SOLUTION, CORRECTION);
    it->linear_residual = below->linear_residual * pow(0.5, mg->d->on->mesh.dim / 2.0);
    it->smooth_rate = fmax(fmax(below->smooth_rate, below->rate), LEAST_BORROWED_RATE);
}

/* With --cycles it is always linear, as in the paper. */
static void make_guess(const multigrid *mg, iteration *it, const iteration *below)
{
    /* This level changes the solution by a quarter of what the last one did, or by more. */
    it->difference_below = below->difference;
    it->largest_change = below->difference / 4;
    if (it->level == 0)
        submit_zero(mg->d->g, 0, SOLUTION);
    else if (mg->o->cycles == ABSENT && it->level > FIRST_TYPICAL_LEVEL && !mg->accelerating &&
             below->difference < RESOLVED * below->difference_below)
        extrapolate_guess(mg, it, below);
    else
        submit_interpolate(mg->d->g, it->level, SOLUTION, SOLUTION);
    submit_boundary_values(mg->d->g, it->level, SOLUTION);
}

status multigrid_load(multigrid *mg)
{
    const discretisation *d = mg->d;
    residual_size size;
    TRY(build_loads(d));
    submit_zero(d->g, d->finest, SOLUTION);
    submit_boundary_values(d->g, d->finest, SOLUTION);
    TRY(grid_residual(d->g, d->finest, SOLUTION, LOAD, NO_VECTOR, &size));
    mg->zero_residual = size.norm;
    return OK;
}

status multigrid_solve(multigrid *mg)
{
    const discretisation *d = mg->d;
    iteration it = {0};
    for (int level = 0; level <= d->finest; level++) {
        tell_progress(mg->to, "solving",
                      0.3 + 0.5 * ldexp(1, d->on->mesh.dim * (level - 1 - d->finest)));
        iteration below = it;
        it = plan_level(mg, level);
        if (it.kind == ERROR_GOAL && below.kind == FIXED_CYCLES && level > 1)
            TRY(measure_difference(mg, &below));
        make_guess(mg, &it, &below);
        TRY(iterate(mg, &it));
    }
    if (it.residual > NEAR_ROUND_OFF * it.round_off &&
        it.residual > 10 * fmax(it.first_residual, mg->zero_residual))
        return FAIL(FAILED, "the solve diverged: the residual grew %.3g times in %d cycles",
                    it.residual / it.first_residual, it.cycles);
    mg->finest =
        (convergence){it.cycles, it.contraction,
                      it.residual > 0 ? it.residual / mg->zero_residual : 0, it.accelerated};
    TRY(remove_means(d));
    return grid_wait(d->g);
}
