/* The numbers that the tolerance applies to. */
#include "src/problem/groups.h"
#include "src/problem/problem.h"

static status read_groups(const macro_mesh *mesh, const setting *given, pool *memory,
                          solver_goal *goal)
{
    NEW(memory, goal->group, mesh->group_count + 1);
    NEW(memory, goal->label, mesh->label_count);
    goal->group[mesh->group_count] = !given->label;
    if (given->label)
        TRY(groups_of_goal(mesh, given, goal->group));
    labels_in_groups(mesh, goal->group, goal->label);
    return OK;
}

status read_goals(elliptic_problem *problem, const solver_options *options)
{
    int probes = 0;
    NEW(&problem->memory, problem->goal, options->setting_count);
    for (int s = 0; s < options->setting_count; s++)
        probes += options->setting[s].id == OPTION_PROBE;
    for (const setting *given = options->setting; given < options->setting + options->setting_count;
         given++) {
        if (given->id != OPTION_GOAL)
            continue;
        solver_goal *goal = &problem->goal[problem->goal_count++];
        *goal = (solver_goal){
            .name = given->text, .origin = given->origin, .kind = given->kind, .probe = probes};
        probes += goal->kind == GOAL_PROBE;
        if (goal->kind != GOAL_PROBE)
            TRY(read_groups(&problem->mesh, given, &problem->memory, goal));
    }
    return OK;
}
