#include "src/quantities/results.h"

#include "src/quantities/outline_gaps.h"

#include <float.h>

/* Of the largest number of a kind. */
static const double ROUND_OFF = 1e-14, OUT_OF_DIGITS = 1e-11;

static void widen(quantity *measured, double by, double geometry, bool no_limit)
{
    measured->geometry = geometry;
    measured->error = no_limit ? INFINITY : measured->error + by + fmax(geometry, 0);
}

/* What may be wrong with u anywhere, beyond what the levels show. */
static double unseen_error(const result_request *request)
{
    const solution_summary *summary = request->summary;
    return request->estimate->hidden.false_value +
           request->problem->idealisation * (summary->greatest - summary->least) +
           (ROUND_OFF + request->estimate->best.solution->polynomials.correction) *
               fmax(fabs(summary->least), fabs(summary->greatest));
}

static double false_flux(const result_request *request, const measured_results *made)
{
    const hidden_data *hidden = &request->estimate->hidden;
    return hidden->false_source + hidden->false_share * made->flow.largest;
}

static void widen_bars(const result_request *request, const gap_integrals *gap,
                       measured_results *made)
{
    const outline_error *outline = request->outline;
    const double unseen = unseen_error(request),
                 range = request->summary->greatest - request->summary->least;
    const bool lone = made->lone.count > 0;
    for (int p = 0; p < request->probe_count; p++)
        widen(&made->probes[p], unseen, outline->of_probe[p], lone);
    for (int g = 0; g <= request->problem->mesh.group_count; g++) {
        group_result *group = &made->groups[g];
        quantity *flux = &made->fluxes[g], *mean = &group->mean;
        const bool fixed =
            group->least == group->greatest && mean->error <= ROUND_OFF * fabs(group->least);
        const gap_bars across = bars_of_gap(gap[g], group, flux, range, outline->of_flux[g]);
        const double given = ROUND_OFF * fmax(fabs(group->least), fabs(group->greatest)) +
                             request->problem->idealisation * range;
        widen(flux, flux->is_given ? 0 : false_flux(request, made),
              GREATER(across.flux, outline->of_flux[g]), lone && flux->error > 0);
        widen(mean,
              fixed            ? 0
              : mean->is_given ? given
                               : unseen,
              fixed ? 0 : GREATER(across.mean, outline->of_mean[g]), lone && !fixed);
    }
}

/* The part's size over the width of a reaction's layers, or 1. Their errors are that much steeper.
 */
static double screening(const discrete_operator *op)
{
    double sum[3] = {0};
    for (int e = 0; e < op->domain->mesh.element_count; e++) {
        const double measure =
            op->operators[e].reaction > 0 ? simplex_measure(&op->fields[e].map.shape) : 0;
        sum[0] += measure;
        sum[1] += measure * op->operators[e].reaction;
        sum[2] += measure * op->operators[e].kappa;
    }
    FROM_ROOT(op->ranks, sum);
    return sqrt(1 + pow(sum[0], 2.0 / op->domain->mesh.dim) * sum[1] / (sum[2] + DBL_MIN));
}

/* A false energy is a false flux through u's range. Extrapolation leaves the product of the linear
 * error and its own. */
static void doubt_luck(const result_request *request, measured_results *made)
{
    const error_estimate *estimate = request->estimate;
    const best_solution *best = &estimate->best;
    const bool in_energy = request->options->norm == NORM_ENERGY;
    const double range = request->summary->greatest - request->summary->least + DBL_MIN,
                 flow = made->flow.largest + DBL_MIN, volume = total_volume(request->op),
                 linear = estimate->error / (is_extrapolated(best) ? best->gain : 1),
                 share = in_energy ? linear / range * (estimate->error / flow)
                                   : estimate->error / sqrt(volume) / range,
                 steeper = in_energy || is_polynomial(best) ? 1 : screening(request->op);
    for (int g = 0; g <= request->problem->mesh.group_count; g++) {
        doubt_flux(best, steeper * share * flow, &made->fluxes[g]);
        doubt_mean(best, fmin(share, 1) * range, &made->groups[g].mean);
    }
}

/* The one number that a goal stands for, or NULL if it is the sum of several. */
static quantity *number_of_goal(const result_request *request, measured_results *made,
                                const solver_goal *goal)
{
    quantity *found = goal->kind == GOAL_PROBE ? &made->probes[goal->probe] : NULL;
    for (int i = 0; i < GREATER(goal->groups.count, 1) && goal->kind != GOAL_PROBE; i++) {
        const int g =
            goal->groups.count ? goal->groups.item[i] : request->problem->mesh.group_count;
        quantity *own = goal->kind == GOAL_FLUX ? &made->fluxes[g] : &made->groups[g].mean;
        if (isnan(own->value))
            continue;
        if (found)
            return NULL;
        found = own;
    }
    return found;
}

static void use_duals(const result_request *request, measured_results *made)
{
    const error_estimate *estimate = request->estimate;
    for (int g = 0; g < estimate->best.solution->dual_count; g++) {
        const solver_goal *goal = &request->problem->goal[g];
        quantity *own = number_of_goal(request, made, goal);
        series_sum dual = estimate->remainder[g].sum;
        /* A flux's dual is given by its boundary values, not by a load. */
        if (goal->kind == GOAL_FLUX)
            dual = (series_sum){-dual.last, -dual.before, -dual.rest, dual.doubt};
        if (own)
            use_dual(&estimate->best, dual, own);
    }
}

static double scale_of_goal(const result_request *request, const measured_results *made,
                            const solver_goal *goal)
{
    double largest = 0;
    for (int g = 0; g <= request->problem->mesh.group_count; g++)
        largest = fmax(largest, fabs(made->fluxes[g].value));
    return goal->kind == GOAL_FLUX
               ? largest
               : fmax(fabs(request->summary->least), fabs(request->summary->greatest));
}

static status judge_goal(const result_request *request, const measured_results *made,
                         const solver_goal *goal, goal_result *result)
{
    const error_estimate *estimate = request->estimate;
    const quantity found =
        goal->kind == GOAL_PROBE
            ? made->probes[goal->probe]
            : sum_of_goal(goal, request->problem->mesh.group_count, made->fluxes, made->groups);
    if (isnan(found.value))
        return FAIL(
            BAD_INPUT,
            "%s: nothing flows through the group of '%s', since it is neither boundary nor fixed",
            goal->origin, goal->name);
    const double target = fmax(request->options->tolerance,
                               request->options->relative_tolerance * fabs(found.value)),
                 outline = fmax(found.geometry, 0), own = found.error - outline;
    const bool believed =
        !estimate->hidden.count &&
        (is_polynomial(&estimate->best) ||
         estimate->level >= GREATER(LEAST_TRUSTED_LEVEL, estimate->unlocking_level));
    /* Where the outline takes most of the target, the rest is still brought well under it. */
    const double room = outline < 0.95 * target ? target - outline : outline / 4;
    *result = (goal_result){
        .name = goal->name, .found = found, .target = target, .excess = own > 0 ? own / room : 0};
    const double sampling =
        goal->kind == GOAL_FLUX ? false_flux(request, made) : estimate->hidden.false_value;
    result->of_sampling = own > 0 ? fmin(sampling / own, 1) : 0;
    result->state =
        isinf(found.error)      ? GOAL_HAS_NO_LIMIT
        : !believed             ? GOAL_OPEN
        : found.error <= target ? (isnan(found.geometry) ? GOAL_BEYOND_OUTLINE : GOAL_MET)
        : own <= room           ? GOAL_BEYOND_OUTLINE
        : own <= OUT_OF_DIGITS * scale_of_goal(request, made, goal) ||
                own <= 4 * request->problem->idealisation * scale_of_goal(request, made, goal)
            ? GOAL_AT_ROUND_OFF
            : GOAL_OPEN;
    return OK;
}

static status measure_slopes(const result_request *request, measured_results *made)
{
    SCOPED_POOL(scratch);
    const best_solution *best = &request->estimate->best;
    const communicator *ranks = request->op->ranks;
    const macro_mesh *mesh = &request->problem->mesh;
    point_value *found;
    NEW_ON_ALL(ranks, &made->memory, made->steepest, mesh->group_count + 1);
    TRY(measure_gradients(best, request->summary, made->steepest));
    TRY(comm_agree(
        ranks, ranks->rank ? OK : widen_gradients(mesh, request->outline->share, made->steepest)));
    comm_broadcast(ranks, made->steepest, (size_t)(mesh->group_count + 1) * sizeof *made->steepest);
    if (!request->problem->line_count)
        return OK;
    NEW_ON_ALL(request->op->ranks, &scratch, found, request->probe_count);
    NEW_ON_ALL(request->op->ranks, &made->memory, made->gradients, request->probe_count);
    TRY(evaluate_at(best, request->probe_count, request->probes, found));
    for (int p = 0; p < request->probe_count; p++)
        made->gradients[p] = found[p].gradient;
    return OK;
}

static status find_limits_on_root(const result_request *request, measured_results *made)
{
    const communicator *ranks = request->op->ranks;
    const size_t groups = (size_t)request->problem->mesh.group_count + 1;
    TRY(comm_agree(ranks, ranks->rank == 0 ? find_missing_limits(request, made) : OK));
    FROM_ROOT(ranks, made->jump);
    FROM_ROOT(ranks, made->lone);
    comm_broadcast(ranks, made->probes, (size_t)request->probe_count * sizeof *made->probes);
    comm_broadcast(ranks, made->fluxes, groups * sizeof *made->fluxes);
    comm_broadcast(ranks, made->groups, groups * sizeof *made->groups);
    return OK;
}

static void withhold(quantity *measured, bool is_blind)
{
    if ((isnan(measured->geometry) || (is_blind && measured->error > 0)) && !isinf(measured->error))
        measured->error = NAN;
}

/* A bar without the outline's part is no bar, nor is one from nodes that miss some of the data. */
static void withhold_bars(const result_request *request, measured_results *made)
{
    const bool is_blind = request->estimate->hidden.count > 0;
    for (int p = 0; p < request->probe_count; p++)
        withhold(&made->probes[p], is_blind);
    for (int g = 0; g <= request->problem->mesh.group_count; g++) {
        withhold(&made->fluxes[g], is_blind);
        withhold(&made->groups[g].mean, is_blind);
        if (is_blind || request->outline->failure || made->lone.count)
            made->steepest[g].error = NAN;
    }
    for (int g = 0; g < request->problem->goal_count; g++)
        withhold(&made->goals[g].found, is_blind);
}

status measure_results(const result_request *request, measured_results *made)
{
    const best_solution *best = &request->estimate->best;
    const elliptic_problem *problem = request->problem;
    gap_integrals *gap;
    *made = (measured_results){0};
    NEW_ON_ALL(request->op->ranks, &made->memory, made->probes, request->probe_count);
    NEW_ON_ALL(request->op->ranks, &made->memory, made->fluxes, problem->mesh.group_count + 1);
    NEW_ON_ALL(request->op->ranks, &made->memory, made->groups, problem->mesh.group_count + 1);
    NEW_ON_ALL(request->op->ranks, &made->memory, made->goals, problem->goal_count);
    TRY(measure_probes(best, request->probe_count, request->probes, made->probes));
    TRY(measure_slopes(request, made));
    TRY(measure_groups(best, problem->goal_count > 0, made->groups));
    TRY(measure_fluxes(best, problem, made->fluxes, &made->flow));
    doubt_luck(request, made);
    use_duals(request, made);
    TRY(find_limits_on_root(request, made));
    TRY(integrate_gaps(problem, best, &made->memory, &gap));
    widen_bars(request, gap, made);
    for (int g = 0; g < problem->goal_count; g++)
        TRY(judge_goal(request, made, &problem->goal[g], &made->goals[g]));
    withhold_bars(request, made);
    return OK;
}

void results_release(measured_results *made)
{
    pool_release(&made->memory);
    CLEAR(made, 1);
}
