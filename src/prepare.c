/* Everything before the first solve. A job that is going to fail should fail here. */
#include "src/output/checkpoint.h"
#include "src/output/vtu.h"

#include <string.h>
#include <sys/stat.h>

static bool is_same_file(const char *a, const char *b)
{
    struct stat first, second;
    if (!a || !b)
        return false;
    if (stat(a, &first) != 0 || stat(b, &second) != 0)
        return strcmp(a, b) == 0;
    return S_ISREG(first.st_mode) && first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static status check_outputs(const klmg_solver *s)
{
    const options *o = &s->o;
    const struct {
        option_id id;
        bool written;
        const char *path;
    } files[] = {{OPTION_REPORT, true, o->report},         {OPTION_MESH_OUT, true, o->mesh_out},
                 {OPTION_TRACE, true, o->trace},           {OPTION_OUTPUT, true, o->output},
                 {OPTION_CHECKPOINT, true, o->checkpoint}, {OPTION_MESH, false, o->mesh},
                 {OPTION_RESTART, false, o->restart}};
    for (int f = 0; files[f].written; f++) {
        const char *origin = origin_of(o, files[f].id);
        if (!files[f].path)
            continue;
        for (int other = f + 1; other < LENGTH(files); other++)
            if (is_same_file(files[f].path, files[other].path) &&
                !(files[f].id == OPTION_CHECKPOINT && files[other].id == OPTION_RESTART))
                return FAIL(BAD_INPUT, "%s: it would overwrite %s, the file of %s", origin,
                            files[f].path, origin_of(o, files[other].id));
        const status outcome = files[f].id == OPTION_OUTPUT
                                   ? check_vtu_writable(o->output, &s->ranks)
                               : s->ranks.rank == 0 ? check_writable(files[f].path)
                                                    : OK;
        if (outcome != OK)
            return FAIL(outcome, "%s: %s", origin, failure_message());
    }
    return OK;
}

static status read_problem(klmg_solver *s, const json_t *saved)
{
    TRY(problem_read_data(&s->p, &s->o, &s->to));
    TRY(settle_options(&s->o, &s->p));
    TRY(probe_points(&s->o, &s->p.mesh, &s->memory, &s->probes, &s->probe_count));
    if (saved)
        TRY(adopt_state(s, saved));
    TRY(check_outputs(s));
    if (s->ranks.rank != 0)
        return OK;
    TRY(forest_mesh(&s->p.mesh, &s->current.forest, &s->current.mesh));
    return domain_partition(&s->current, &s->p, s->o.ranks == ABSENT ? s->ranks.size : s->o.ranks);
}

status prepare_solver(klmg_solver *s)
{
    json_auto_t *saved = NULL;
    s->start_time = wall_time();
    TRY(load_checkpoint(s, &saved));
    if (saved)
        TRY(team_agree(&s->ranks, adopt_options(s, saved)));
    TRY(problem_read_mesh(&s->p, &s->o, &s->ranks, &s->to));
    TRY(team_agree(&s->ranks, read_problem(s, saved)));
    TRY(domain_share(&s->current, &s->ranks));
    TRY(find_budget(&s->o, &s->p, &s->ranks, &s->budget));
    if (!saved)
        s->course = plan_course(&s->o, &s->budget, &s->current);
    if (!s->o.dry_run || s->course.finest > max_level(s->p.mesh.dim))
        TRY(check_fits(&s->budget, &s->current, s->course.finest,
                       s->o.levels == ABSENT ? "--levels" : origin_of(&s->o, OPTION_LEVELS)));
    TRY(check_levels(&s->course, &s->o));
    if (saved)
        tell(&s->to, KLMG_NOTE, "resuming at step %d from %s", s->course.k, s->o.restart);
    else if (s->o.levels == ABSENT && !s->course.finest_is_free)
        tell(&s->to, KLMG_NOTE, "using --levels %d for this mesh of %d elements", s->course.finest,
             s->p.mesh.element_count);
    return OK;
}

static void warn_of_idle_cores(klmg_solver *s)
{
    const runtime *rt = &s->rt;
    const bool limited = rt->cpu_workers == rt->worker_limit && rt->place.cores > rt->worker_count;
    double sums[] = {limited ? rt->place.cores - rt->worker_count : 0,
                     limited ? ceil((double)rt->place.cores / rt->worker_limit) : 1};
    team_reduce(&s->ranks, TEAM_SUM, sums, 2);
    if (sums[0] > 0)
        tell(&s->to, KLMG_WARNING,
             "this StarPU is built for %d CPU workers in a process, which leaves %.0f cores idle; "
             "%.0f MPI ranks would use them",
             rt->worker_limit, sums[0], sums[1]);
}

status start_runtime(klmg_solver *s)
{
    const options *o = &s->o;
    if (s->rt.running)
        return OK;
    const runtime_settings settings = {o->sched,
                                       o->workers,
                                       o->simd ? PATH_COUNT - o->simd : ABSENT,
                                       (device_choice)o->devices,
                                       o->trace != NULL,
                                       o->calibrate,
                                       &s->stop};
    const status outcome = runtime_start(&s->rt, &s->ranks, &settings);
    if (outcome == OK && o->devices == DEVICES_ALL && !s->rt.opencl_workers)
        tell(&s->to, KLMG_WARNING,
             "--devices all: there is no usable OpenCL device, so only CPUs run");
    if (outcome == OK)
        warn_of_idle_cores(s);
    else
        runtime_stop(&s->rt);
    return outcome;
}
