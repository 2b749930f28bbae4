#include "src/adapt/adaptation.h"

#include "src/adapt/forecast.h"
#include "src/adapt/situation.h"

#include <limits.h>

/* Steering aims lower than the margin asks, because a failed check costs a whole solve. */
static const double AIM = 0.93;
/* The share of the squared error that a step far from its aim removes. */
static const double STEP_SHARE = 0.35;
/* The same for doubt, which only dear solves on L can judge. */
static const double DOUBT_SHARE = 0.8;
/* The most that a steering step marks, and by which it multiplies a count of triangles.
 * Longer steps would trust the estimates of features that are not resolved yet. */
static const double STEERING_SHARE = 0.85, MOST_GROWTH = 2;
/* Within this factor of the aim, a coarse level may be wrong that there is still a way to go. */
static const double NEAR = 6;
/* A check that is this far off shows that the steering level is too coarse. */
static const double BLIND = 1.3;
/* The macro elements that a free choice of L heads for: enough to fit the mesh to the solution and
 * to keep workers busy, few enough to leave the work to the lattices. */
enum { GOOD_MACRO_COUNT = 600 };
enum { SMALL_SOLVE = 60000 };
enum { MOST_STALLS = 3 };

adaptation_numbers name_numbers(adaptation_state *adaptation)
{
    return (adaptation_numbers){{{"k", .whole = &adaptation->k},
                                 {"finest", .whole = &adaptation->finest},
                                 {"finest_is_free", .whole = &adaptation->finest_is_free},
                                 {"steering", .whole = &adaptation->steering},
                                 {"checking", .whole = &adaptation->checking},
                                 {"budget", .whole = &adaptation->budget},
                                 {"stalls", .whole = &adaptation->stalls},
                                 {"best_at_budget", .real = &adaptation->best_at_budget},
                                 {"predicted", .real = &adaptation->predicted},
                                 {"bias", .real = &adaptation->bias}}};
}

bool is_plausible(const adaptation_state *adaptation, int dim, size_t steps)
{
    const int steering = adaptation->steering, finest = adaptation->finest;
    return adaptation->k >= 0 && (size_t)adaptation->k <= steps && finest >= 0 &&
           finest <= max_level(dim) && adaptation->bias > 0 &&
           (steering == ABSENT || (steering > 0 && steering < finest));
}

static bool steers(const solver_options *options)
{
    return has_tolerance(options) && options->mark.kind == MARK_AUTO &&
           options->indicator.kind == INDICATOR_AUTO && options->steps > 0;
}

/* A solve there costs a 64th of one on L. */
static int cheap_level(int dim, int finest)
{
    return LESSER(GREATER(finest - 6 / dim, LEAST_TRUSTED_LEVEL), finest - 1);
}

/* The last steering solves run here, close enough to L for a good prediction. */
static int close_level(int dim, int finest)
{
    return GREATER(finest - 4 / dim, cheap_level(dim, finest));
}

static int least_free_level(int dim)
{
    return dim == 2 ? 5 : 4;
}

adaptation_state plan_adaptation(const solver_options *options, const memory_budget *budget,
                                 const partitioned_mesh *domain, int unlocking_level)
{
    const int dim = domain->mesh.dim;
    const int usual = options->levels == ABSENT ? default_level(budget, domain) : options->levels;
    adaptation_state adaptation = {
        .finest = usual, .steering = ABSENT, .budget = ABSENT, .bias = 1};
    if (!steers(options))
        return adaptation;
    adaptation.finest_is_free = options->levels == ABSENT && usual >= LEAST_TRUSTED_LEVEL;
    if (needs_extrapolation(options)) {
        start_ascent(&adaptation, domain, unlocking_level);
        return adaptation;
    }
    if (adaptation.finest_is_free)
        adaptation.finest = LESSER(usual, least_free_level(dim));
    if (options->levels == ABSENT && unlocking_level <= usual)
        adaptation.finest = GREATER(adaptation.finest, unlocking_level);
    adaptation.steering = cheap_level(dim, adaptation.finest);
    /* Where flat elements lock, adapting would only polish a wrong answer. */
    adaptation.checking = adaptation.finest < unlocking_level;
    adaptation.finest_is_free &= !adaptation.checking;
    /* A mesh of so many elements is likely to do as it is. */
    adaptation.checking |= adaptation.finest_is_free && adaptation.finest == LEAST_TRUSTED_LEVEL;
    return adaptation;
}

status check_levels(const adaptation_state *adaptation, const solver_options *options)
{
    const int j = (int)options->indicator.amount, kind = options->indicator.kind;
    const int needed = kind == INDICATOR_SCALED     ? j + 1
                       : kind == INDICATOR_UNSCALED ? j
                                                    : kind == INDICATOR_AUTO && options->steps > 0;
    if (adaptation->finest < needed)
        return FAIL(BAD_INPUT,
                    "%s: this indicator compares levels and needs --levels %d or more, but L is %d",
                    last_setting(options, OPTION_INDICATOR) ? origin_of(options, OPTION_INDICATOR)
                                                            : "--indicator auto",
                    needed, adaptation->finest);
    if (has_tolerance(options) && adaptation->finest < LEAST_TRUSTED_LEVEL)
        return FAIL(BAD_INPUT,
                    "--tolerance: an estimate needs --levels %d or more to be trusted, but L is %d",
                    LEAST_TRUSTED_LEVEL, adaptation->finest);
    if (options->output_level > (adaptation->finest_is_free ? MAX_LEVELS : adaptation->finest))
        return FAIL(BAD_INPUT, "%s: it is above the finest level, %d",
                    origin_of(options, OPTION_OUTPUT_LEVEL), adaptation->finest);
    return OK;
}

int solve_level(const adaptation_state *adaptation, const solver_options *options)
{
    if (adaptation->k >= options->steps || adaptation->checking)
        return adaptation->finest;
    return options->scheme == SCHEME_K_PLUS_L                  ? 0
           : steers(options) && adaptation->steering != ABSENT ? adaptation->steering
                                                               : adaptation->finest;
}

static double aim(const solver_options *options, const error_estimate *last)
{
    return AIM / LINEAR_MARGIN * wanted_error(options, last);
}

static double error_on_finest(const adaptation_state *adaptation, const error_estimate *last)
{
    return last->level == adaptation->finest
               ? last->error
               : adaptation->bias * predicted_error(last, adaptation->finest - last->level);
}

/* A coarse level takes an unresolved feature for a slowly converging one, so this may be truer. */
static double least_error_on_finest(const adaptation_state *adaptation, const error_estimate *last)
{
    return adaptation->bias * last->error * pow(last->fastest, adaptation->finest - last->level);
}

/* Near L, a level that does not resolve the solution is mostly too gloomy. In 3D, believing it
 * costs more than a check that fails. */
static bool is_hopeful(const adaptation_state *adaptation, int dim, const error_estimate *last)
{
    return dim == 3 && !last->asymptotic && last->level >= close_level(dim, adaptation->finest);
}

/* The error's best rate is h to this power. */
static int order_of(const solver_options *options)
{
    return options->norm == NORM_ENERGY ? 1 : 2;
}

static forecast look_ahead(const situation *now, double error)
{
    return (forecast){now->last, now->domain->mesh.dim, order_of(now->options), error,
                      is_best_left_alone(&now->domain->mesh)};
}

/* In 2D a good number of macro elements decides. In 3D their skins cost too much to leave out. */
static bool next_level_is_better(const situation *now, const forecast *ahead, int level)
{
    const int count = now->last->count, most = now->options->max_macros;
    const double good = fmin(GREATER(GOOD_MACRO_COUNT, 1.05 * count + GOOD_MACRO_COUNT / 4.0),
                             most == ABSENT ? INFINITY : 0.6 * most);
    if (ahead->dim == 2)
        return ideal_count(ahead, level) > good && has_room(now, level + 1, fmax(count, good));
    return (graded_cost(ahead, level + 1) < graded_cost(ahead, level) ||
            (most != ABSENT && ideal_count(ahead, level) > 0.6 * most)) &&
           has_room(now, level + 1, likely_count(ahead, level + 1));
}

/* The best for a graded mesh, from `level` on. */
static int graded_level(const situation *now, const forecast *ahead, int level)
{
    level = GREATER(level, now->last->unlocking_level);
    while (level < max_level(ahead->dim) && next_level_is_better(now, ahead, level))
        level++;
    return level;
}

static void choose_finest(adaptation_state *adaptation, const situation *now)
{
    const error_estimate *last = now->last;
    const mesh_topology *topology = &now->domain->topology;
    const forecast ahead = look_ahead(now, aim(now->options, last) / adaptation->bias);
    const int dim = ahead.dim;
    /* A level that does not resolve the solution steers badly, and a small one is no loss. */
    if (!last->asymptotic && topology_node_count(topology, last->level + 1) <= SMALL_SOLVE &&
        mesh_fits(now, last->level + 1 + 4 / dim))
        adaptation->steering = last->level + 1;
    adaptation->finest =
        graded_level(now, &ahead, GREATER(least_free_level(dim), adaptation->steering + 4 / dim));
    if (adaptation->steering < cheap_level(dim, adaptation->finest) &&
        (dim == 3 || topology_node_count(topology, adaptation->steering + 1) <= 2 * SMALL_SOLVE))
        adaptation->steering++;
}

/* Returns whether more levels on the input mesh are the cheaper way, and then heads there. Each
 * solve on the way costs little, and may be the last. */
static bool go_on_uniformly(adaptation_state *adaptation, const situation *now)
{
    const error_estimate *last = now->last;
    const forecast ahead = look_ahead(now, wanted_error(now->options, last) / LINEAR_MARGIN);
    const int level = uniform_level(&ahead);
    if (now->domain->forest.node_count || last->level < LEAST_TRUSTED_LEVEL ||
        !mesh_fits(now, level) ||
        uniform_cost(&ahead, level) > graded_cost(&ahead, graded_level(now, &ahead, last->level)))
        return false;
    make_finest(adaptation, GREATER(last->level + 1, last->asymptotic ? level - 1 : 0));
    adaptation->predicted = predicted_error(last, adaptation->finest - last->level);
    return true;
}

/* A level that was to be the last may show that the way is long, and then serves to steer. */
static void steer_if_far(adaptation_state *adaptation, const situation *now)
{
    const forecast ahead = look_ahead(now, aim(now->options, now->last));
    if (graded_level(now, &ahead, now->last->level) == now->last->level)
        return;
    adaptation->steering = adaptation->finest++;
    adaptation->checking = false;
}

static bool meets_tolerance(const solver_options *options, const error_estimate *last)
{
    return has_goals(options) ? last->goals_are_settled
                              : assured_error(last) <= wanted_error(options, last);
}

static next_action decide_on_finest(adaptation_state *adaptation, const situation *now)
{
    const solver_options *options = now->options;
    const error_estimate *last = now->last;
    if (meets_tolerance(options, last))
        return FINISHED;
    if (last->level < last->unlocking_level)
        return LOCKED;
    if (last->round_off)
        return AT_ROUND_OFF;
    if (adaptation->k >= options->steps)
        return OUT_OF_STEPS;
    /* If L is ours to choose, one more level is the cheapest cure for doubt: all solves so far then
     * count for little. It is tried once, since a singularity needs refinement instead. */
    if (adaptation->finest_is_free && !last->asymptotic && mesh_fits(now, adaptation->finest + 1)) {
        adaptation->predicted = predicted_error(last, 1);
        make_finest(adaptation, adaptation->finest + 1);
        adaptation->finest_is_free = false;
        return SOLVE_FINER;
    }
    if (adaptation->checking) {
        const double miss = adaptation->predicted > 0 ? last->error / adaptation->predicted : BLIND;
        if (miss >= BLIND)
            adaptation->steering = adaptation->finest - 1;
        adaptation->bias = miss >= BLIND ? 1 : adaptation->bias * miss;
    }
    adaptation->finest_is_free = false;
    /* Steering cannot tell when the finest level will trust its estimate. */
    adaptation->checking = last->error <= aim(options, last);
    return REFINE;
}

/* A run ends on the level just solved, unless the user fixed a finer one. */
static next_action end_with(adaptation_state *adaptation, const error_estimate *last,
                            next_action end)
{
    adaptation->checking = true;
    if (adaptation->finest_is_free)
        make_finest(adaptation, last->level);
    return last->level == adaptation->finest ? end : SOLVE_FINER;
}

static next_action decide_on_ascent(adaptation_state *adaptation, const situation *now)
{
    const error_estimate *last = now->last;
    const next_action end = meets_tolerance(now->options, last)    ? FINISHED
                            : last->level < last->unlocking_level  ? LOCKED
                            : last->round_off                      ? AT_ROUND_OFF
                            : adaptation->k >= now->options->steps ? OUT_OF_STEPS
                                                                   : REFINE;
    return end == REFINE ? plan_ascent(adaptation, now) : end_with(adaptation, last, end);
}

bool is_decided(const adaptation_state *adaptation, const solver_options *options,
                const memory_budget *budget, const partitioned_mesh *domain,
                const error_estimate *last)
{
    return next_level_meets_goals(adaptation, &(situation){options, budget, domain, last});
}

status prepare_decision(const solver_options *options, const discrete_problem *discrete,
                        error_estimate *last)
{
    return steers(options) && needs_extrapolation(options) && !meets_tolerance(options, last)
               ? find_causes(discrete, options->norm,
                             last->error <= 2 * wanted_error(options, last) && !last->asymptotic,
                             last)
               : OK;
}

next_action decide_next(adaptation_state *adaptation, const solver_options *options,
                        const memory_budget *budget, const partitioned_mesh *domain,
                        const error_estimate *last)
{
    if (!has_tolerance(options))
        return adaptation->k >= options->steps ? FINISHED : REFINE;
    if (last->has_no_limit)
        return end_with(adaptation, last, NO_LIMIT);
    const situation now = {options, budget, domain, last};
    if (steers(options) && needs_extrapolation(options))
        return decide_on_ascent(adaptation, &now);
    const bool choosing =
        adaptation->finest_is_free && !last->round_off && adaptation->k < options->steps;
    if (adaptation->finest_is_free && last->level >= options->output_level &&
        meets_tolerance(options, last)) {
        make_finest(adaptation, last->level);
        return FINISHED;
    }
    if (choosing && go_on_uniformly(adaptation, &now))
        return SOLVE_FINER;
    if (choosing && last->level == adaptation->finest && !domain->forest.node_count)
        steer_if_far(adaptation, &now);
    if (last->level == adaptation->finest)
        return decide_on_finest(adaptation, &now);
    if (choosing)
        choose_finest(adaptation, &now);
    adaptation->predicted = error_on_finest(adaptation, last);
    const int close = close_level(domain->mesh.dim, adaptation->finest);
    const bool arrived = (is_hopeful(adaptation, domain->mesh.dim, last)
                              ? BLIND * least_error_on_finest(adaptation, last)
                              : adaptation->predicted) <= aim(options, last);
    const bool may_have_arrived = adaptation->predicted <= NEAR * aim(options, last) &&
                                  least_error_on_finest(adaptation, last) <= aim(options, last);
    if (!arrived && !last->round_off && !(may_have_arrived && last->level < close))
        return REFINE;
    adaptation->checking = last->level >= close || last->round_off;
    adaptation->steering = GREATER(adaptation->steering, close);
    return SOLVE_FINER;
}

/* Closure removes more error than the marks promise. So a steering step is also held to the count
 * that the aim needs at the best rate, and a step from an untrusted L goes half the way. */
static void size_step(const adaptation_state *adaptation, const solver_options *options,
                      const error_estimate *last, element_marking *marking)
{
    const double goal = aim(options, last), predicted = error_on_finest(adaptation, last);
    const double to_aim = pow(0.96 * goal / predicted, 2);
    if (last->level == adaptation->finest) {
        marking->share_left =
            last->asymptotic ? to_aim : fmax((1 + to_aim) / 2, marking->share_left);
        if (marking->dim == 3)
            marking->share_left = fmin(marking->share_left, LEAST_STEP_IN_3D * LEAST_STEP_IN_3D);
        return;
    }
    const double least = least_error_on_finest(adaptation, last);
    const bool far = last->level < close_level(marking->dim, adaptation->finest);
    const double likely = least > goal && far                          ? least
                          : is_hopeful(adaptation, marking->dim, last) ? BLIND * least
                                                                       : predicted;
    marking->share_left = fmax(to_aim, 1 - STEERING_SHARE);
    marking->growth = fmin(pow(likely / (0.95 * goal), (double)marking->dim / order_of(options)),
                           pow(MOST_GROWTH, marking->dim / 2.0));
}

status plan_marking(const adaptation_state *adaptation, const solver_options *options,
                    const discrete_problem *discrete, error_estimate *last, pool *memory,
                    element_marking *marking)
{
    const bool estimated = options->indicator.kind == INDICATOR_AUTO,
               marks = domain_is_whole(discrete->domain);
    marking->mark = options->mark;
    if (estimated && options->mark.kind == MARK_AUTO && discrete->extrapolating) {
        if (!last->cause)
            TRY(find_causes(discrete, options->norm, false, last));
        marking->share_left = 1 - STEP_SHARE;
        TRY(comm_agree(discrete->ranks,
                       marks ? mark_causes(last, &discrete->domain->mesh,
                                           adaptation->finest - last->level, memory, marking)
                             : OK));
        if (marks && has_tolerance(options))
            size_ascent(options, last, marking);
        return OK;
    }
    const bool doubting = has_tolerance(options) && last->level == adaptation->finest &&
                          last->error <= aim(options, last);
    squared_indicators(last, options->indicator, marking->square);
    for (int e = 0; e < marking->count; e++) {
        marking->factor[e] = estimated ? last->local[e].factor : last->fastest;
        if (estimated)
            marking->square[e] =
                doubting ? last->local[e].doubt
                         : predicted_square(&last->local[e], adaptation->finest - last->level);
    }
    if (estimated && options->mark.kind == MARK_AUTO && options->norm != NORM_ENERGY &&
        last->level >= 2)
        TRY(attribute_pollution(discrete, last, adaptation->finest - last->level, marking->square,
                                marking->factor));
    marking->share_left = 1 - (doubting ? DOUBT_SHARE : STEP_SHARE);
    if (marks && has_tolerance(options) && !doubting)
        size_step(adaptation, options, last, marking);
    return OK;
}

void lower_finest_to_fit(adaptation_state *adaptation, const memory_budget *budget,
                         const partitioned_mesh *next, const error_estimate *last, bool krylov)
{
    const int least = last->improved ? last->level : adaptation->steering + 1;
    int level = adaptation->finest;
    while (adaptation->finest_is_free && level > GREATER(least, LEAST_TRUSTED_LEVEL) &&
           memory_need(budget, next, level, krylov) > budget->allowed)
        level--;
    if (memory_need(budget, next, level, krylov) > budget->allowed)
        return;
    adaptation->finest = level;
    if (adaptation->steering >= level)
        make_finest(adaptation, level);
}

void head_for_the_end(adaptation_state *adaptation, const memory_budget *budget,
                      const partitioned_mesh *domain, int level, bool krylov)
{
    while (adaptation->finest_is_free && adaptation->finest > level &&
           memory_need(budget, domain, adaptation->finest, krylov) > budget->allowed)
        make_finest(adaptation, adaptation->finest - 1);
    adaptation->checking = true;
}

bool budget_allows_progress(adaptation_state *adaptation, const solver_options *options,
                            const error_estimate *last)
{
    const double error = last->local ? error_on_finest(adaptation, last) : last->true_error;
    if (adaptation->budget != options->max_macros || error < 0.97 * adaptation->best_at_budget) {
        adaptation->budget = options->max_macros;
        adaptation->best_at_budget = error;
        adaptation->stalls = 0;
    } else {
        adaptation->stalls++;
    }
    return adaptation->stalls < MOST_STALLS || options->steps < INT_MAX;
}
