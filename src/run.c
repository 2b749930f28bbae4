/* The adaptive loop: solve, estimate, refine. */
#include "src/adapt/refinement.h"
#include "src/quantities/duals.h"
#include "src/solver.h"

#include <string.h>

static const char OUT_OF_TIME[] = "--max-time leaves no time for the next solve";
/* A smaller step is not worth a solve. */
static const double LEAST_GROWTH = 1.25;

static void release_refinement(refinement_task *refinement)
{
    domain_release(&refinement->next);
}

static planner_input input_of_planner(const klmg_solver *solver)
{
    return (planner_input){
        &solver->options,           &solver->budget,         &solver->domain,
        &solver->estimate,          solver->results.goals,   solver->results.goal_count,
        solver->step.cycles.krylov, solver->matrix.remainder};
}

static status find_limit(klmg_solver *solver, const refinement_task *refinement, char **limit)
{
    const planner_input input = input_of_planner(solver);
    if (refinement->outcome.at_budget &&
        (!budget_allows_progress(&solver->adaptation, &input) || !refinement->outcome.changed))
        return pool_print(&solver->problem.memory, limit,
                          "--max-macros %d leaves no way to improve the mesh",
                          solver->options.max_macros);
    if (!refinement->outcome.changed)
        return pool_print(&solver->problem.memory, limit,
                          "the marked elements are at the limit of refinement depth: the "
                          "singularity there is too strong to estimate");
    adaptation_state next = solver->adaptation;
    if (plans_polynomials(&next) && !domain_is_polynomial(&refinement->next))
        turn_to_multigrid(&next, &refinement->next.mesh, solver->problem.unlocking_level);
    lower_finest_to_fit(&next, &input, &refinement->next);
    double need =
        memory_need(&solver->budget, &refinement->next, next.finest, solver->step.cycles.krylov);
    if (plans_polynomials(&next)) {
        adaptation_state instead = next;
        turn_to_multigrid(&instead, &refinement->next.mesh, solver->problem.unlocking_level);
        need = fmin(need, memory_need(&solver->budget, &refinement->next, instead.finest, true));
    }
    if (need > solver->budget.allowed)
        return pool_print(&solver->problem.memory, limit,
                          "the next mesh, of %d elements, needs %s of memory on a rank, but %s are "
                          "allowed (%s)",
                          refinement->next.mesh.element_count, format_bytes(need).text,
                          format_bytes(solver->budget.allowed).text, solver->budget.set_by);
    if (!fits_in_time(&solver->timing, &refinement->next, solver->solution.finest))
        return pool_print(&solver->problem.memory, limit, "%s", OUT_OF_TIME);
    solver->adaptation = next;
    return OK;
}

static status find_what_to_refine(klmg_solver *solver)
{
    error_estimate *last = &solver->estimate;
    if (last->cause)
        return OK;
    TRY(find_causes(&solver->options, last));
    if (!has_goals(&solver->options) || last->goals_are_settled)
        return OK;
    const result_request request = results_of(solver);
    enter_phase(&solver->clock, PHASE_DUALS);
    TRY(weigh_causes(&request, solver->results.goals, last));
    enter_phase(&solver->clock, PHASE_PLAN);
    return OK;
}

/* On the way to a tolerance, the last refinement is as large as the time allows. */
static void fit_growth_to_time(const klmg_solver *solver, element_marking *marking)
{
    const double growth = fmax(
        growth_in_time(&solver->timing, &solver->domain, solver->solution.finest), LEAST_GROWTH);
    if (has_tolerance(&solver->options) && isfinite(growth))
        marking->growth = marking->growth > 0 ? fmin(marking->growth, growth) : growth;
}

status refine_step(klmg_solver *solver, const int *own_marks, const char **limit)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &solver->domain.mesh;
    SCOPED(release_refinement)
    refinement_task refinement = {.problem = &solver->problem,
                                  .from = &solver->domain,
                                  .own_marks = own_marks,
                                  .marking = {.dim = mesh->dim, .count = mesh->element_count},
                                  .budget = solver->options.max_macros};
    monitor_progress(&solver->monitor, "refining", 0.98);
    enter_phase(&solver->clock, PHASE_PLAN);
    if (!own_marks) {
        if (marks_by_causes(&solver->options))
            TRY(find_what_to_refine(solver));
        NEW_ON_ALL(&solver->ranks, &scratch, refinement.marking.square, mesh->element_count);
        NEW_ON_ALL(&solver->ranks, &scratch, refinement.marking.factor, mesh->element_count);
        const planner_input input = input_of_planner(solver);
        TRY(comm_agree(&solver->ranks, solver->ranks.rank == 0
                                           ? plan_marking(&solver->adaptation, &input, &scratch,
                                                          &refinement.marking)
                                           : OK));
        fit_growth_to_time(solver, &refinement.marking);
    }
    enter_phase(&solver->clock, PHASE_PARTITION);
    TRY(refine_domain(&solver->runtime, &refinement));
    enter_phase(&solver->clock, PHASE_PLAN);
    /* One task does both. */
    add_to_phase(&solver->clock, PHASE_PARTITION, -refinement.outcome.refine_seconds);
    add_to_phase(&solver->clock, PHASE_REFINE, refinement.outcome.refine_seconds);
    *limit = NULL;
    TRY(comm_agree(&solver->ranks,
                   solver->ranks.rank == 0 ? find_limit(solver, &refinement, (char **)limit) : OK));
    FROM_ROOT(&solver->ranks, solver->adaptation);
    TRY(comm_broadcast_text(&solver->ranks, &solver->problem.memory, limit));
    if (solver->state == SOLVED)
        TRY(publish_step(solver));
    if (*limit)
        return OK;
    solver->adaptation.k += solver->state == SOLVED;
    drop_operator(solver);
    domain_release(&solver->domain);
    solver->domain = refinement.next;
    refinement.next = (partitioned_mesh){0};
    return OK;
}

/* Meshes grow about geometrically. The way to a tolerance ends with one solve that outweighs it. */
static void plan_progress(klmg_solver *solver, int level)
{
    const double growth = 1.4, left = (double)solver->options.steps - solver->adaptation.k -
                                      (solver->state == SOLVED);
    const bool open_ended = has_tolerance(&solver->options) || level < solver->adaptation.finest;
    solver->monitor.done = fmin(solver->monitor.done + solver->monitor.ahead, 0.99);
    const double share = open_ended ? (level == solver->adaptation.finest ? 0.95 : 0.02)
                                    : (growth - 1) / (pow(growth, fmax(left, 0) + 1) - 1);
    solver->monitor.ahead = (1 - solver->monitor.done) * share;
}

static status give_up_early(klmg_solver *solver, double bytes, const char **limit)
{
    const hidden_data *hidden = &solver->estimate.hidden;
    return pool_print(
        &solver->problem.memory, (char **)limit,
        "it needs about %s of memory on a rank, but %s are allowed (%s). %s",
        format_bytes(bytes).text, format_bytes(solver->budget.allowed).text, solver->budget.set_by,
        hidden->count || hidden->has_jumps
            ? "A formula has a jump or a thin layer inside elements: mesh the layer or region as a "
              "group of its own, and give that the value"
            : "Ask for a looser tolerance or only for --goal numbers, or use more ranks");
}

static status name_limit(klmg_solver *solver, next_action found, double bytes, const char **limit)
{
    const mesh_faults *faults = &solver->problem.mesh.faults;
    *limit = found == OUT_OF_STEPS   ? "--steps ran out"
             : found == AT_ROUND_OFF ? "the error is already round-off"
             : found == NO_LIMIT     ? "the solution has no limit"
                                     : NULL;
    if (found == HOPELESS)
        return give_up_early(solver, bytes, limit);
    if (found != LOCKED)
        return OK;
    return pool_print(
        &solver->problem.memory, (char **)limit,
        "flat elements, such as element %lld near %s, lock below level %d; mend the mesh",
        (long long)faults->flattest_tag, format_place(faults->flat.at).text,
        solver->problem.unlocking_level);
}

/* Where the time may not do for the level that is wanted, lower ones go first: they tell the pace,
 * and leave a result. They all count as one step. */
static status solve_in_time(klmg_solver *solver, int wanted, bool *is_late)
{
    *is_late = false;
    if (solver->timing.deadline == 0)
        return solve_step(solver, wanted);
    for (bool is_first = true;; is_first = false) {
        int level = level_in_time(&solver->timing, &solver->domain, wanted);
        bool fits = fits_in_time(&solver->timing, &solver->domain, level);
        FROM_ROOT(&solver->ranks, level);
        FROM_ROOT(&solver->ranks, fits);
        *is_late = solver->state == SOLVED &&
                   (!fits || (level < wanted && level <= solver->solution.finest));
        if (*is_late)
            return OK;
        if (!is_first)
            drop_solution(solver);
        solver->timing.begun = wall_time();
        TRY(solve_step(solver, level));
        note_timed_solve(&solver->timing, &solver->domain, solver->solution.finest);
        if (level == wanted)
            return OK;
        TRY(publish_quantities(solver));
    }
}

/* Leaves in *limit what stopped the run early, if anything did. */
static status adapt(klmg_solver *solver, const char **limit)
{
    adaptation_state *adaptation = &solver->adaptation;
    for (*limit = NULL;;) {
        adaptation_state next = *adaptation;
        next.k += solver->state == SOLVED;
        plan_progress(solver, solve_level(&next, &solver->options));
        bool is_late;
        TRY(solve_in_time(solver, solve_level(&next, &solver->options), &is_late));
        if (is_late) {
            *limit = OUT_OF_TIME;
            return OK;
        }
        const int level = solver->solution.finest;
        /* The next solve may be interrupted. */
        TRY(publish_quantities(solver));
        enter_phase(&solver->clock, PHASE_PLAN);
        const planner_input input = input_of_planner(solver);
        bool wanted = solver->ranks.rank == 0 && needs_causes(adaptation, &input);
        FROM_ROOT(&solver->ranks, wanted);
        if (wanted)
            TRY(find_what_to_refine(solver));
        /* A finished run saves the state before its last solve. */
        const adaptation_state before = *adaptation;
        double bytes = 0;
        next_action found =
            solver->ranks.rank == 0 ? decide_next(adaptation, &input, &bytes) : FINISHED;
        FROM_ROOT(&solver->ranks, bytes);
        FROM_ROOT(&solver->ranks, found);
        FROM_ROOT(&solver->ranks, *adaptation);
        TRY(comm_agree(&solver->ranks, name_limit(solver, found, bytes, limit)));
        if (found == REFINE)
            TRY(refine_step(solver, NULL, limit));
        if (*limit) {
            lower_finest_to_fit(adaptation, &input, &solver->domain);
            adaptation->checking = true;
        }
        if (level == adaptation->finest && (found == FINISHED || *limit)) {
            if (before.finest == level)
                *adaptation = before;
            return publish_checkpoint(solver);
        }
    }
}

static status publish_plan(klmg_solver *solver)
{
    json_t *plan;
    enter_phase(&solver->clock, PHASE_PLAN);
    TRY(describe_plan(solver, &plan));
    json_object_set_new(solver->report, "plan", plan);
    return publish_report(solver, "done");
}

/* The goal that is farthest from its target; NULL if there is none, or all are met. */
static const goal_result *missed_goal(const klmg_solver *solver)
{
    const goal_result *goal = worst_goal(solver->results.goals, solver->results.goal_count);
    return goal && goal->state != GOAL_MET ? goal : NULL;
}

static status refuse_missed(const klmg_solver *solver, const char *limit)
{
    const goal_result *goal = missed_goal(solver);
    if (!has_tolerance(&solver->options))
        return FAIL(TOLERANCE_NOT_MET, "stopped after step %d, on level %d, because %s",
                    solver->adaptation.k, solver->solution.finest, limit);
    if (goal && isnan(goal->found.error))
        return FAIL(TOLERANCE_NOT_MET, "the tolerance %.3g was not reached for %s, because %s",
                    goal->target, goal->name, limit);
    if (goal)
        return FAIL(
            TOLERANCE_NOT_MET,
            "the tolerance %.3g was not reached for %s, because %s; its last error bar is %.3g",
            goal->target, goal->name, limit, goal->found.error);
    return FAIL(TOLERANCE_NOT_MET,
                "the tolerance %.3g was not reached, because %s; the last estimate is %.3g%s",
                wanted_error(&solver->options, &solver->estimate), limit, solver->estimate.error,
                solver->estimate.asymptotic ? "" : " and cannot be trusted");
}

/* The share of error that the outline may cause without a warning. */
static double allowed_share(const klmg_solver *solver)
{
    const goal_result *goal = missed_goal(solver);
    if (!has_goals(&solver->options))
        return wanted_error(&solver->options, &solver->estimate) / solver->estimate.solution_norm;
    return goal && goal->state == GOAL_BEYOND_OUTLINE
               ? solver->outline.share * fmin(goal->target / goal->found.geometry, 0.9)
               : INFINITY;
}

status run_solver(klmg_solver *solver)
{
    if (solver->options.dry_run)
        return publish_plan(solver);
    const char *limit;
    const bool choosing = solver->adaptation.finest_is_free;
    solver->monitor.done = solver->monitor.ahead = 0;
    TRY(weigh_outline(solver));
    TRY(adapt(solver, &limit));
    alarm_cancel(&solver->alarm);
    const bool is_late = limit && strcmp(limit, OUT_OF_TIME) == 0;
    if (choosing && !is_late && !plans_polynomials(&solver->adaptation))
        monitor_message(&solver->monitor, KLMG_NOTE, "chose --levels %d for this tolerance",
                        solver->adaptation.finest);
    TRY(publish_results(solver));
    const outline_request request = outline_of(solver);
    if (has_tolerance(&solver->options))
        warn_of_outline(&request, &solver->outline, allowed_share(solver), &solver->monitor);
    static const char *const obstacles[] = {[GOAL_BEYOND_OUTLINE] =
                                                "the mesh's outline causes more error than that",
                                            [GOAL_AT_ROUND_OFF] = "its error is already round-off",
                                            [GOAL_HAS_NO_LIMIT] = "it has no finite limit"};
    if (missed_goal(solver) && missed_goal(solver)->state != GOAL_OPEN)
        limit = solver->outline.failure && missed_goal(solver)->state == GOAL_BEYOND_OUTLINE
                    ? "the error of the mesh's outline is not known"
                    : obstacles[missed_goal(solver)->state];
    const bool missed = is_late || (limit && has_tolerance(&solver->options));
    if (limit && !missed)
        monitor_message(&solver->monitor, KLMG_WARNING, "stopped adapting after step %d: %s",
                        solver->adaptation.k, limit);
    report_text(solver->report, "stopped_by", limit);
    TRY(publish_report(solver, missed ? "tolerance-not-met" : "done"));
    return missed ? refuse_missed(solver, limit) : OK;
}
