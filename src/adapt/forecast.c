#include "src/adapt/forecast.h"

/* Of the tolerance, without and with extrapolation. The higher the order, the less it costs to
 * overshoot beside another solve. */
static const double AIM[2] = {0.85, 0.48};
/* A step leaves at most this share of the error, and multiplies the elements by at most so much. */
static const double LEAST_STEP = 0.5, MOST_GROWTH = 4;
/* A refinement that leaves more has failed. */
static const double DISAPPOINTING = 0.65;
/* A solve may cost so many times the last one, if that was not trusted, or was. One that only
 * steers may cost this share of the final one. */
static const double BOLDNESS[2] = {10, 16}, STEERING_SHARE = 0.04;
/* Below this cost all solves take about the same time, and up to that, a run skips level 3. */
static const double SMALL_COST = 1e5, FIRST_COST = 6e5;
/* By which a level and a refinement multiply a graded mesh's error at best. */
static const double BEST_BY_LEVEL = 0.08, BEST_BY_REFINING = 0.14;
/* Refinements of one element in a step: as a whole, towards a focus, and towards a steady one. */
enum { WHOLE_TIMES = 2, FOCUSED_TIMES = 3, STEADY_TIMES = 10 };
/* A strong singularity gets more, until they leave this share of its error. */
static const double STEADY_GAIN = 0.02;

/* Of the growth that a forecast asks for; and by how much the rest must exceed the memory, since a
 * plan aims below the tolerance. */
static const double BELIEVED_POWER = 0.75, HOPE = 2;
/* A solve under this size, and under this share of the memory, is cheap. */
static const double CHEAP_BYTES = 5e7, CHEAP_SHARE = 0.05;

/* The time of a skin node, over that of one inside. */
static const double SKIN_COST = 6;
/* From this share of thin tetrahedra on, closure would make many flat ones. */
static const double THIN_SHARE = 0.2;

double element_cost(int dim, int level)
{
    lattice shape;
    lattice_build(dim, level, NULL, &shape);
    return shape.size + (SKIN_COST - 1) * shape.skin_size;
}

/* The elements that come with each that grading asks for. */
static double closure_factor(int dim)
{
    return dim == 2 ? 3 : 6;
}

/* By which steering, and the slower cycles on green elements, multiply the time. Flat ones lock. */
static double grading_overhead(const macro_mesh *mesh)
{
    return mesh->dim == 2 ? 1.2 : mesh_thin_share(mesh) > THIN_SHARE ? 20 : 1.7;
}

int first_level(const macro_mesh *mesh)
{
    return LEAST_TRUSTED_LEVEL +
           (mesh->element_count * element_cost(mesh->dim, LEAST_TRUSTED_LEVEL + 1) <= FIRST_COST);
}

bool level_fits(const planner_input *input, const partitioned_mesh *domain, int level)
{
    return level <= max_level(domain->mesh.dim) &&
           memory_need(input->budget, domain, level, input->krylov) <= input->budget->allowed;
}

static int most_times(const error_cause *cause)
{
    if (!cause->focus || !cause->steady)
        return cause->focus ? FOCUSED_TIMES : WHOLE_TIMES;
    return (int)CLAMP(log(STEADY_GAIN) / log(cause->factor), STEADY_TIMES, 3 * STEADY_TIMES);
}

/* On the mesh as it is, so many levels finer. */
static double caused_square(const error_estimate *last, int ahead)
{
    double square = 0;
    for (const error_cause *cause = last->cause; cause < last->cause + last->count; cause++)
        square += cause->square * pow(cause->factor, 2 * ahead);
    return square;
}

static double aim_of(const solver_options *options, const error_estimate *last)
{
    /* A relative tolerance is zero for as long as the nodes miss all data. */
    const double wanted = wanted_error(options, last);
    return fmin(wanted > 0 ? AIM[needs_extrapolation(options)] * wanted : INFINITY,
                LEAST_STEP * sqrt(caused_square(last, 0)));
}

/* An element's error on a graded mesh, `ahead` levels finer. Spikes fall at third order by
 * levels, and at second by refinement. */
static local_error graded_error(const error_cause *cause, int ahead)
{
    const double own = cause->square * pow(fmax(cause->factor, BEST_BY_LEVEL), 2 * ahead),
                 spikes = cause->spike_square * pow(factor_of_order(3), 2 * ahead);
    const double square = fmax(own, spikes),
                 refined = fmax(own * pow(fmax(cause->factor, BEST_BY_REFINING), 2),
                                spikes * pow(factor_of_order(2), 2));
    return (local_error){square, ratio_of_roots(refined, square, BEST_BY_REFINING)};
}

/* A mesh that refinement could make. */
typedef struct {
    double added, square; /* elements before closure; the error's square */
} grading;

/* With every refinement that removes more squared error than this for each element added. */
static grading grade_above(const planner_input *input, int level, double worth)
{
    const error_estimate *last = input->last;
    grading found = {0};
    for (const error_cause *cause = last->cause; cause < last->cause + last->count; cause++) {
        const local_error graded = graded_error(cause, level - last->level);
        const double kept = graded.factor * graded.factor;
        const element_focus focus = {cause->focus ? __builtin_popcount((unsigned)cause->focus)
                                                  : cause->corners};
        double square = graded.square;
        for (int times = 1; times <= MAX_DEPTH; times++, square *= kept) {
            const double added = bare_growth(input->domain->mesh.dim, &focus, times);
            if (square * (1 - kept) <= worth * added)
                break;
            found.added += added;
        }
        found.square += square;
    }
    return found;
}

static grading grade_for(const planner_input *input, int level, double aim)
{
    const error_estimate *last = input->last;
    const grading as_it_is = {.square = caused_square(last, level - last->level)};
    if (as_it_is.square <= aim * aim)
        return as_it_is;
    double enough = 1e-12 * aim * aim, too_few = grade_above(input, level, INFINITY).square;
    while (too_few > 1.1 * enough) {
        const double middle = enough * sqrt(too_few / enough);
        *(grade_above(input, level, middle).square <= aim * aim ? &enough : &too_few) = middle;
    }
    return grade_above(input, level, enough);
}

typedef struct {
    int level;
    grading mesh;
    double count, cost;
} final_solve;

static final_solve plan_on(const planner_input *input, int level, double aim)
{
    const macro_mesh *mesh = &input->domain->mesh;
    final_solve plan = {.level = level, .mesh = grade_for(input, level, aim)};
    plan.count = mesh->element_count + closure_factor(mesh->dim) * plan.mesh.added;
    plan.cost = plan.count * element_cost(mesh->dim, level) *
                (plan.mesh.added > 0 ? grading_overhead(mesh) : 1);
    return plan;
}

static final_solve cheapest_plan(const planner_input *input, int level)
{
    const double aim = aim_of(input->options, input->last);
    const int most = input->options->max_macros;
    if (level != ABSENT)
        return plan_on(input, level, aim);
    final_solve best = plan_on(input, input->last->level, aim);
    while (best.mesh.added > 0 && level_fits(input, input->domain, best.level + 1)) {
        const final_solve next = plan_on(input, best.level + 1, aim);
        const bool over_budget = most != ABSENT && best.count > most;
        if (next.cost >= best.cost && !over_budget)
            break;
        best = next;
    }
    return best;
}

static int next_level(const planner_input *input, const final_solve *plan)
{
    const error_estimate *last = input->last;
    const int dim = input->domain->mesh.dim;
    const double count = fmin(plan->count, MOST_GROWTH * last->count);
    const bool arrives = count == plan->count;
    const double affordable =
        arrives ? BOLDNESS[last->asymptotic] * last->count * element_cost(dim, last->level)
                : STEERING_SHARE * plan->cost;
    int level = last->level + (plan->mesh.added == 0);
    while (level < plan->level && (arrives || level == last->level) &&
           count * element_cost(dim, level + 1) <= fmax(affordable, SMALL_COST))
        level++;
    return LESSER(level, plan->level);
}

/* As among flat elements, whose error shows elsewhere, and whose green children are worse. */
static bool refining_disappoints(const planner_input *input, double error_before)
{
    const error_estimate *last = input->last;
    const double square = caused_square(last, 0);
    return error_before > 0 && !last->hidden.count && sqrt(square) > DISAPPOINTING * error_before &&
           caused_square(last, 1) < LEAST_STEP * LEAST_STEP * square &&
           level_fits(input, input->domain, last->level + 1);
}

/* On a rank, beyond what it needs anyway. */
static double bytes_of(const planner_input *input, int level, double count)
{
    const int dim = input->domain->mesh.dim;
    return bytes_for(input->budget, dim, level, count / input->domain->parts, count,
                     input->krylov) -
           bytes_for(input->budget, dim, level, 0, 0, false);
}

/* A slow rate that has been seen only once may be that of data which the next level resolves. */
static bool is_settled(const error_estimate *last)
{
    for (const error_cause *cause = last->cause; cause < last->cause + last->count; cause++)
        if (cause->factor > SLOWEST && !cause->steady && !last->asymptotic)
            return false;
    return true;
}

/* The farther a forecast reaches, the less it is believed. Cheap solves go on all the same, for a
 * better result, and so do those that the user has given a time. */
static bool is_hopeless(const planner_input *input, double bytes)
{
    const double now = bytes_of(input, input->last->level, input->last->count),
                 allowed = input->budget->allowed;
    return input->options->max_time == 0 && is_settled(input->last) &&
           now > fmin(CHEAP_BYTES, CHEAP_SHARE * allowed) &&
           now * pow(bytes / now, BELIEVED_POWER) > HOPE * allowed;
}

forecast make_forecast(const planner_input *input, int level, double error_before)
{
    const error_estimate *last = input->last;
    if (level == ABSENT && refining_disappoints(input, error_before))
        return (forecast){last->level + 1, last->level + 1};
    const final_solve plan = cheapest_plan(input, level);
    const double bytes = bytes_of(input, plan.level, plan.count);
    return (forecast){plan.level, next_level(input, &plan), plan.mesh.added > 0,
                      sqrt(caused_square(last, 0)), is_hopeless(input, bytes) ? bytes : 0};
}

status mark_causes(const planner_input *input, int ahead, pool *memory, element_marking *marking)
{
    const error_estimate *last = input->last;
    const macro_mesh *mesh = &input->domain->mesh;
    double square = 0;
    element_focus *focus;
    int *times;
    NEW(memory, focus, last->count);
    NEW(memory, times, last->count);
    for (int e = 0; e < last->count; e++) {
        const error_cause *cause = &last->cause[e];
        const local_error graded = graded_error(cause, ahead);
        square += marking->square[e] = graded.square;
        marking->factor[e] = graded.factor;
        times[e] = most_times(cause);
        for (int v = 0; v <= mesh->dim; v++)
            if (cause->focus >> v & 1)
                focus[e].vertex[focus[e].count++] = mesh->element[e].vertex[v];
    }
    marking->focus = focus;
    marking->most_times = times;
    if (!has_tolerance(input->options))
        return OK;
    /* A singularity that this step cannot mend seems to spoil other elements too, so they can wait.
     */
    marking->share_left =
        fmax(pow(aim_of(input->options, last), 2), beyond_one_step(marking)) / square;
    marking->growth = MOST_GROWTH;
    return OK;
}
