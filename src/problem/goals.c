/* The numbers that the tolerance applies to. */
#include "src/problem/groups.h"
#include "src/problem/problem.h"

status read_goals(elliptic_problem *problem, const solver_options *options)
{
    SCOPED(group_index_release) group_index index = {0};
    int probes = 0;
    TRY(index_groups(&problem->mesh, &index));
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
        if (goal->kind != GOAL_PROBE && given->label)
            TRY(groups_of_setting(&index, given, &problem->memory, &goal->groups));
        TRY(labels_of_groups(&index, goal->groups, &problem->memory, &goal->labels));
    }
    return OK;
}
