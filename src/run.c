/* The adaptive loop: solve, estimate, refine. */
#include "mesh/gmsh/gmsh.h"
#include "src/adapt/refinement.h"
#include "src/output/checkpoint.h"
#include "src/output/report.h"
#include "src/output/vtu.h"

#include <limits.h>
#include <stdlib.h>

/* Ends a phase that began at *clock. */
static void lap(klmg_solver *s, phase ended, double *clock)
{
    const double now = wall_time();
    s->step.seconds[ended] += now - *clock;
    *clock = now;
}

static void drop_solution(klmg_solver *s)
{
    discretisation_release(&s->d);
    estimate_release(&s->errors);
    s->state = MESHED;
}

static status run_multigrid(klmg_solver *s, double *clock)
{
    multigrid mg = {&s->d, &s->o, &s->to, memory_need(&s->budget, &s->current, s->d.finest, true),
                    s->budget.allowed};
    tell_progress(&s->to, "building the load", 0.02);
    TRY(multigrid_load(&mg));
    TRY(grid_wait(s->d.g));
    const run_totals before = total_accounts(&s->rt);
    lap(s, PHASE_LOAD, clock);
    TRY(multigrid_solve(&mg));
    lap(s, PHASE_SOLVE, clock);
    double offered = s->rt.worker_count * s->step.seconds[PHASE_SOLVE];
    team_reduce(&s->ranks, TEAM_SUM, &offered, 1);
    s->step.idle =
        fmax(0, 1 - (total_accounts(&s->rt).all.busy_seconds - before.all.busy_seconds) / offered);
    s->step.cycles = mg.finest;
    return OK;
}

static status announce_step(klmg_solver *s)
{
    TRY(report_step(s));
    TRY(report_publish(s, "running"));
    char *text = json_dumps(json_array_get(s->steps, (size_t)s->course.k), JSON_COMPACT);
    if (text)
        tell(&s->to, KLMG_STEP, "%s", text);
    free(text);
    return OK;
}

status solve_step(klmg_solver *s, int level)
{
    const options *o = &s->o;
    double clock = wall_time();
    s->course.k += s->state == SOLVED;
    TRY(save_checkpoint(s));
    drop_solution(s);
    s->step = (step_record){.before = total_accounts(&s->rt)};
    tell_progress(&s->to, "setting up", 0);
    TRY(discretise(&s->d, &s->p, &s->current, &s->rt, level, o->grain));
    lap(s, PHASE_SETUP, &clock);
    TRY(run_multigrid(s, &clock));
    tell_progress(&s->to, "estimating", 0.8);
    TRY(estimate_error(&s->d, o, &s->errors));
    lap(s, PHASE_ESTIMATE, &clock);
    if (s->p.exact && wants_true_error(o)) {
        tell_progress(&s->to, "integrating the true error", 0.85);
        TRY(measure_true_error(&s->d, &s->p, o->norm, &s->errors));
        lap(s, PHASE_ERROR, &clock);
    }
    TRY(summarise(&s->d, &s->step.summary));
    TRY(grid_wait(s->d.g));
    s->state = SOLVED;
    return announce_step(s);
}

static void release_refinement(refinement *r)
{
    domain_release(&r->next);
}

static status find_limit(klmg_solver *s, const refinement *r, char **limit)
{
    if (r->outcome.at_budget &&
        (!budget_allows_progress(&s->course, &s->o, &s->errors) || !r->outcome.changed))
        return pool_print(&s->memory, limit, "--max-macros %d leaves no way to improve the mesh",
                          s->o.max_macros);
    if (!r->outcome.changed)
        return pool_print(&s->memory, limit,
                          "the marked elements are at the limit of refinement depth: the "
                          "singularity there is too strong to estimate");
    const double need = memory_need(&s->budget, &r->next, s->course.finest, s->step.cycles.krylov);
    if (need > s->budget.allowed)
        return pool_print(&s->memory, limit,
                          "the next mesh, of %d elements, needs %s of memory on a rank, but %s are "
                          "allowed (--max-memory)",
                          r->next.mesh.element_count, format_bytes(need).text,
                          format_bytes(s->budget.allowed).text);
    return OK;
}

status refine_step(klmg_solver *s, const int *own_marks, const char **limit)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &s->current.mesh;
    __attribute__((cleanup(release_refinement)))
    refinement r = {&s->p,
                    &s->current,
                    own_marks,
                    {.dim = mesh->dim, .count = mesh->element_count},
                    s->o.max_macros};
    tell_progress(&s->to, "refining", 0.98);
    if (!own_marks) {
        NEW_ON_ALL(&s->ranks, &scratch, r.marks.square, mesh->element_count);
        NEW_ON_ALL(&s->ranks, &scratch, r.marks.factor, mesh->element_count);
        TRY(plan_marking(&s->course, &s->o, &s->d, &s->errors, &r.marks));
    }
    const double start = wall_time();
    TRY(refine_domain(&s->rt, &r));
    s->step.seconds[PHASE_REFINE] += r.outcome.refine_seconds;
    s->step.seconds[PHASE_PARTITION] +=
        fmax(wall_time() - start - r.outcome.refine_seconds, r.outcome.partition_seconds);
    *limit = NULL;
    TRY(team_agree(&s->ranks, find_limit(s, &r, (char **)limit)));
    if (s->state == SOLVED)
        TRY(report_step(s));
    if (*limit)
        return OK;
    s->course.k += s->state == SOLVED;
    drop_solution(s);
    domain_release(&s->current);
    s->current = r.next;
    r.next = (domain){0};
    return OK;
}

status finish_run(klmg_solver *s)
{
    const options *o = &s->o;
    tell_progress(&s->to, "writing results", 1);
    TRY(report_quantities(s));
    if (o->mesh_out)
        TRY(team_agree(&s->ranks,
                       s->ranks.rank == 0 ? gmsh_write(o->mesh_out, &s->current.mesh) : OK));
    if (o->output)
        TRY(write_vtu(&s->d, &s->errors, o, s->rt.kernels));
    TRY(report_step(s));
    return o->trace ? write_trace(&s->rt, o->trace) : OK;
}

/* Meshes grow about geometrically. The way to a tolerance ends with one solve that outweighs it. */
static void plan_progress(klmg_solver *s, int level)
{
    const double growth = 1.4, left = (double)s->o.steps - s->course.k - (s->state == SOLVED);
    const bool open_ended = has_tolerance(&s->o) || level < s->course.finest;
    s->to.done = fmin(s->to.done + s->to.ahead, 0.99);
    const double share = open_ended ? (level == s->course.finest ? 0.95 : 0.02)
                                    : (growth - 1) / (pow(growth, fmax(left, 0) + 1) - 1);
    s->to.ahead = (1 - s->to.done) * share;
}

/* Leaves in *limit what stopped the run early, if anything did. */
static status adapt(klmg_solver *s, const char **limit)
{
    course *c = &s->course;
    for (*limit = NULL;;) {
        course next = *c;
        next.k += s->state == SOLVED;
        const int level = solve_level(&next, &s->o);
        plan_progress(s, level);
        TRY(solve_step(s, level));
        /* A finished run saves the state before its last solve. */
        const course before = *c;
        const verdict found = judge(c, &s->o, &s->budget, &s->current, &s->errors);
        *limit = found == OUT_OF_STEPS   ? "--steps ran out"
                 : found == AT_ROUND_OFF ? "the error is already round-off"
                                         : NULL;
        if (found == REFINE)
            TRY(refine_step(s, NULL, limit));
        if (level == c->finest && (found == FINISHED || *limit)) {
            *c = before;
            return save_checkpoint(s);
        }
        c->checking |= *limit != NULL;
    }
}

static status publish_plan(klmg_solver *s)
{
    json_t *plan;
    TRY(describe_plan(s, &plan));
    json_object_set_new(s->report, "plan", plan);
    return report_publish(s, "done");
}

status run_solver(klmg_solver *s)
{
    if (s->o.dry_run)
        return publish_plan(s);
    const char *limit;
    const bool choosing = s->course.finest_is_free;
    s->to.done = s->to.ahead = 0;
    TRY(adapt(s, &limit));
    if (choosing)
        tell(&s->to, KLMG_NOTE, "chose --levels %d for this tolerance", s->course.finest);
    TRY(finish_run(s));
    const bool missed = limit && has_tolerance(&s->o);
    report_note(s, "stopped_by", limit);
    TRY(report_publish(s, missed ? "tolerance-not-met" : "done"));
    if (missed)
        return FAIL(TOLERANCE_NOT_MET,
                    "the tolerance %.3g was not reached, because %s; the last estimate is %.3g%s",
                    wanted_error(&s->o, &s->errors), limit, s->errors.error,
                    s->errors.asymptotic ? "" : " and cannot be trusted");
    if (limit)
        tell(&s->to, KLMG_WARNING, "stopped adapting after step %d: %s", s->course.k, limit);
    return OK;
}
