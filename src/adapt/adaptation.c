#include "src/adapt/adaptation.h"

#include <limits.h>

/* A trusted estimate may be a fifth too small, so it must be this far under the tolerance. */
static const double MARGIN = 1.15;
/* Steering aims lower again, because a failed check costs a whole solve. */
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
/* A level that keeps this share of the error does not converge as it should. */
static const double HINDERED = 0.6;
/* A check that is this far off shows that the steering level is too coarse. */
static const double BLIND = 1.3;
/* The macro elements that a free choice of L heads for: enough to fit the mesh to the solution and
 * to keep workers busy, few enough to leave the work to the lattices. */
enum { GOOD_MACRO_COUNT = 600, GOOD_GROWTH = 4, SMALL_SOLVE = 60000 };
enum { LEAST_TRUSTED_LEVEL = 3, MOST_STALLS = 3 };

static bool steers(const options *o)
{
    return has_tolerance(o) && o->mark.kind == MARK_AUTO && o->indicator.kind == INDICATOR_AUTO &&
           o->steps > 0;
}

status settle_options(options *o, const problem *p)
{
    const char *scheme = origin_of(o, OPTION_SCHEME);
    if (o->scheme == SCHEME_K_PLUS_L && (!p->exact || has_tolerance(o)))
        return FAIL(BAD_INPUT,
                    "%s: k+l marks by the true error on level 0, so it needs an exact solution and "
                    "takes no tolerance",
                    scheme);
    if (o->scheme == SCHEME_K_PLUS_L)
        o->indicator = (rule){INDICATOR_EXACT, 0};
    if (o->indicator.kind == INDICATOR_EXACT && !p->exact)
        return FAIL(BAD_INPUT, "%s: exact needs a known solution; give --exact or --problem",
                    origin_of(o, OPTION_INDICATOR));
    if (o->max_macros != ABSENT && o->max_macros < p->mesh.element_count)
        return FAIL(BAD_INPUT, "%s: the input mesh already has %d elements",
                    origin_of(o, OPTION_MAX_MACROS), p->mesh.element_count);
    if (o->ranks != ABSENT && !o->dry_run)
        return FAIL(
            BAD_INPUT,
            "%s: it goes with --dry-run; to use several ranks, launch klmg with mpirun or srun",
            origin_of(o, OPTION_RANKS));
    if (o->steps == ABSENT || o->scheme == SCHEME_UNIFORM)
        o->steps = has_tolerance(o) && o->scheme != SCHEME_UNIFORM ? INT_MAX : 0;
    if (o->mark.kind == ABSENT)
        o->mark = (rule){has_tolerance(o) ? MARK_AUTO : MARK_FRACTION, 0.1};
    return OK;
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

course plan_course(const options *o, const memory_budget *budget, const domain *on)
{
    course c = {.finest = o->levels == ABSENT ? default_level(budget, on) : o->levels,
                .steering = ABSENT,
                .budget = ABSENT,
                .bias = 1};
    if (!steers(o))
        return c;
    c.finest_is_free = o->levels == ABSENT && c.finest >= least_free_level(on->mesh.dim);
    if (c.finest_is_free)
        c.finest = least_free_level(on->mesh.dim);
    c.steering = cheap_level(on->mesh.dim, c.finest);
    return c;
}

status check_levels(const course *c, const options *o)
{
    const int j = (int)o->indicator.amount, kind = o->indicator.kind;
    const int needed = kind == INDICATOR_SCALED     ? j + 1
                       : kind == INDICATOR_UNSCALED ? j
                                                    : kind == INDICATOR_AUTO && o->steps > 0;
    if (c->finest < needed)
        return FAIL(BAD_INPUT,
                    "%s: this indicator compares levels and needs --levels %d or more, but L is %d",
                    last_setting(o, OPTION_INDICATOR) ? origin_of(o, OPTION_INDICATOR)
                                                      : "--indicator auto",
                    needed, c->finest);
    if (has_tolerance(o) && c->finest < LEAST_TRUSTED_LEVEL)
        return FAIL(BAD_INPUT,
                    "--tolerance: an estimate needs --levels %d or more to be trusted, but L is %d",
                    LEAST_TRUSTED_LEVEL, c->finest);
    if (o->output_level > (c->finest_is_free ? MAX_LEVELS : c->finest))
        return FAIL(BAD_INPUT, "%s: it is above the finest level, %d",
                    origin_of(o, OPTION_OUTPUT_LEVEL), c->finest);
    return OK;
}

int solve_level(const course *c, const options *o)
{
    if (c->k >= o->steps || c->checking)
        return c->finest;
    return o->scheme == SCHEME_K_PLUS_L         ? 0
           : steers(o) && c->steering != ABSENT ? c->steering
                                                : c->finest;
}

double wanted_error(const options *o, const estimate *last)
{
    return fmax(o->tolerance, o->relative_tolerance * last->solution_norm);
}

static double aim(const options *o, const estimate *last)
{
    return AIM / MARGIN * wanted_error(o, last);
}

static double error_on_finest(const course *c, const estimate *last)
{
    return last->level == c->finest ? last->error
                                    : c->bias * predicted_error(last, c->finest - last->level);
}

/* A coarse level takes an unresolved feature for a slowly converging one, so this may be truer. */
static double least_error_on_finest(const course *c, const options *o, const estimate *last)
{
    return c->bias * last->error * pow(fastest_factor(o->norm), c->finest - last->level);
}

/* The error's best rate is h to this power. */
static int order_of(const options *o)
{
    return o->norm == NORM_ENERGY ? 1 : 2;
}

/* The elements that an ideally graded mesh needs to reach the aim on a level, if the error falls
 * at its best rate, with h to the power `order`. */
static double ideal_count(const estimate *last, int dim, int order, int level, double error)
{
    const double power = dim / (dim + 2.0 * order);
    double sum = 0, count = 0;
    for (int e = 0; e < last->count; e++)
        sum += pow(last->local[e].square, power);
    const double scale =
        pow(sum / pow(ldexp(error, order * (level - last->level)), 2), dim / (2.0 * order));
    for (int e = 0; e < last->count; e++)
        count += fmax(1, scale * pow(last->local[e].square, power));
    return count;
}

static void choose_finest(course *c, const options *o, const memory_budget *budget,
                          const domain *on, const estimate *last)
{
    const int dim = on->mesh.dim, order = order_of(o), count = last->count;
    double good = GREATER(GOOD_MACRO_COUNT, 1.05 * count + GOOD_MACRO_COUNT / 4.0);
    if (o->max_macros != ABSENT)
        good = fmin(good, 0.6 * o->max_macros);
    /* A level that does not resolve the solution steers badly, and a small one is no loss. */
    if (!last->asymptotic && topology_node_count(&on->topology, last->level + 1) <= SMALL_SOLVE &&
        memory_need(budget, on, last->level + 1 + 4 / dim, false) <= budget->allowed)
        c->steering = last->level + 1;
    int level = GREATER(least_free_level(dim), c->steering + 4 / dim);
    const double room = fmax(count, fmin(good, GOOD_GROWTH * count));
    /* While a strong singularity rules the error, more levels are no cure for it. */
    const bool hindered = !last->asymptotic && predicted_error(last, 1) > HINDERED * last->error;
    while (!hindered && level < max_level(dim) &&
           ideal_count(last, dim, order, level, aim(o, last) / c->bias) > good &&
           bytes_for(budget, dim, level + 1, 1.1 * room / on->parts + 1, room, false) <=
               budget->allowed)
        level++;
    c->finest = level;
    if (c->steering < cheap_level(dim, level) &&
        topology_node_count(&on->topology, c->steering + 1) <= 2 * SMALL_SOLVE)
        c->steering++;
}

static verdict judge_finest(course *c, const options *o, const memory_budget *budget,
                            const domain *on, const estimate *last)
{
    if (last->asymptotic && MARGIN * last->error <= wanted_error(o, last))
        return FINISHED;
    if (last->round_off)
        return AT_ROUND_OFF;
    if (c->k >= o->steps)
        return OUT_OF_STEPS;
    /* If L is ours to choose, one more level is the cheapest cure for doubt: all solves so far then
     * count for little. It is tried once, since a singularity needs refinement instead. */
    if (c->finest_is_free && !last->asymptotic && c->finest < max_level(on->mesh.dim) &&
        memory_need(budget, on, c->finest + 1, false) <= budget->allowed) {
        c->predicted = predicted_error(last, 1);
        c->steering = c->finest++;
        c->finest_is_free = false;
        c->checking = true;
        return SOLVE_FINER;
    }
    if (c->checking) {
        const double miss = c->predicted > 0 ? last->error / c->predicted : BLIND;
        if (miss >= BLIND)
            c->steering = c->finest - 1;
        c->bias = miss >= BLIND ? 1 : c->bias * miss;
    }
    c->finest_is_free = false;
    /* Steering cannot tell when the finest level will trust its estimate. */
    c->checking = last->error <= aim(o, last);
    return REFINE;
}

verdict judge(course *c, const options *o, const memory_budget *budget, const domain *on,
              const estimate *last)
{
    if (!has_tolerance(o))
        return c->k >= o->steps ? FINISHED : REFINE;
    if (last->level == c->finest)
        return judge_finest(c, o, budget, on, last);
    if (c->finest_is_free && !last->round_off)
        choose_finest(c, o, budget, on, last);
    c->predicted = error_on_finest(c, last);
    const int close = close_level(on->mesh.dim, c->finest);
    const bool arrived = c->predicted <= aim(o, last);
    const bool may_have_arrived =
        c->predicted <= NEAR * aim(o, last) && least_error_on_finest(c, o, last) <= aim(o, last);
    if (!arrived && !last->round_off && !(may_have_arrived && last->level < close))
        return REFINE;
    c->checking = last->level >= close || last->round_off;
    c->steering = GREATER(c->steering, close);
    return SOLVE_FINER;
}

/* Closure removes more error than the marks promise. So a steering step is also held to the count
 * that the aim needs at the best rate, and a step from an untrusted L goes half the way. */
static void size_step(const course *c, const options *o, const estimate *last, marking *m)
{
    const double goal = aim(o, last), predicted = error_on_finest(c, last);
    const double to_aim = pow(0.96 * goal / predicted, 2);
    if (last->level == c->finest) {
        m->share_left = last->asymptotic ? to_aim : fmax((1 + to_aim) / 2, m->share_left);
        return;
    }
    const double least = least_error_on_finest(c, o, last);
    const double likely =
        least > goal && last->level < close_level(m->dim, c->finest) ? least : predicted;
    m->share_left = fmax(to_aim, 1 - STEERING_SHARE);
    m->growth = fmin(pow(likely / (0.95 * goal), (double)m->dim / order_of(o)),
                     pow(MOST_GROWTH, m->dim / 2.0));
}

status plan_marking(const course *c, const options *o, const discretisation *d,
                    const estimate *last, marking *m)
{
    const bool estimated = o->indicator.kind == INDICATOR_AUTO;
    const bool doubting =
        has_tolerance(o) && last->level == c->finest && last->error <= aim(o, last);
    m->mark = o->mark;
    squared_indicators(last, o->indicator, m->square);
    for (int e = 0; e < m->count; e++) {
        m->factor[e] = estimated ? last->local[e].factor : fastest_factor(o->norm);
        if (estimated)
            m->square[e] = doubting ? last->local[e].doubt
                                    : predicted_square(&last->local[e], c->finest - last->level);
    }
    if (estimated && o->mark.kind == MARK_AUTO && o->norm != NORM_ENERGY && last->level >= 2)
        TRY(blame_errors(d, last, c->finest - last->level, m->square, m->factor));
    m->share_left = 1 - (doubting ? DOUBT_SHARE : STEP_SHARE);
    if (has_tolerance(o) && !doubting)
        size_step(c, o, last, m);
    return OK;
}

bool budget_allows_progress(course *c, const options *o, const estimate *last)
{
    const double error = last->local ? error_on_finest(c, last) : last->true_error;
    if (c->budget != o->max_macros || error < 0.97 * c->best_at_budget) {
        c->budget = o->max_macros;
        c->best_at_budget = error;
        c->stalls = 0;
    } else {
        c->stalls++;
    }
    return c->stalls < MOST_STALLS || o->steps < INT_MAX;
}
