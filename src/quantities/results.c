#include "src/quantities/results.h"

#include "src/quantities/extremes.h"
#include "src/quantities/outline_gaps.h"

#include <float.h>

/* Of the largest number of a kind. */
static const double ROUND_OFF = 1e-14;
/* Of the root mean square of u's error: by how much a peak may be too low. */
static const double RIVALS = 10;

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
        const bool fixed = group->least == group->greatest &&
                           mean->error <= ROUND_OFF * fmax(fabs(group->least), range);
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
        for (int side = 0; side < 2; side++) {
            quantity *extreme = &group->extreme[side].found;
            widen(extreme,
                  fixed && extreme->is_given ? 0
                  : extreme->is_given        ? given
                                             : unseen,
                  extreme->is_given ? 0 : GREATER(across.mean, outline->of_extreme[2 * g + side]),
                  lone && !fixed);
        }
    }
    for (int at = 0; at < request->matrix->count * request->matrix->count; at++) {
        made->matrix[at] = request->matrix->entry[at];
        widen(&made->matrix[at], 0, outline->of_entry[at], lone);
    }
}

static void doubt_luck(const result_request *request, typical_errors typical,
                       measured_results *made)
{
    const best_solution *best = &request->estimate->best;
    for (int g = 0; g <= request->problem->mesh.group_count; g++) {
        doubt_flux(best, typical.flux, &made->fluxes[g]);
        doubt_mean(best, typical.value, &made->groups[g].mean);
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
        series_sum dual = estimate->remainder[g].sum;
        for (int i = 0; i < GREATER(goal->groups.count, 1) && is_extreme(goal); i++) {
            const int group =
                goal->groups.count ? goal->groups.item[i] : request->problem->mesh.group_count;
            heed_dual(&estimate->best, dual,
                      &made->groups[group].extreme[goal->kind == GOAL_MAX].found);
        }
        quantity *own = is_extreme(goal) ? NULL : number_of_goal(request, made, goal);
        /* A flux's dual is given by its boundary values, not by a load. */
        if (goal->kind == GOAL_FLUX)
            dual = (series_sum){-dual.last, -dual.before, -dual.rest, dual.doubt};
        if (own && !own->from.kind)
            use_dual(&estimate->best, dual, own);
    }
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
        for (int side = 0; side < 2; side++)
            withhold(&made->groups[g].extreme[side].found, is_blind);
        if (is_blind || request->outline->failure || made->lone.count)
            made->steepest[g].error = NAN;
    }
    for (int at = 0; at < request->matrix->count * request->matrix->count; at++)
        withhold(&made->matrix[at], is_blind);
    for (int g = 0; g < made->goal_count; g++)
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
    NEW_ON_ALL(request->op->ranks, &made->memory, made->matrix,
               request->matrix->count * request->matrix->count);
    TRY(measure_probes(best, request->probe_count, request->probes, made->probes));
    TRY(measure_slopes(request, made));
    TRY(measure_fluxes(best, problem, made->fluxes, &made->flow));
    TRY(measure_inner_fluxes(best, problem, made->fluxes));
    const typical_errors typical =
        typical_errors_of(request->estimate, request->options->norm,
                          request->summary->greatest - request->summary->least, made->flow.largest);
    TRY(measure_groups(
        best, (group_request){problem->goal_count > 0, true, fmax(RIVALS * typical.value, 0)},
        made->groups));
    doubt_luck(request, typical, made);
    use_duals(request, made);
    TRY(find_limits_on_root(request, made));
    TRY(integrate_gaps(problem, best, &made->memory, &gap));
    widen_bars(request, gap, made);
    TRY(comm_agree(request->op->ranks, judge_goals(request, made)));
    withhold_bars(request, made);
    return OK;
}

void results_release(measured_results *made)
{
    pool_release(&made->memory);
    CLEAR(made, 1);
}
