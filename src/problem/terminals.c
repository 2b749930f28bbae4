/* The groups of the option "matrix". */
#include "src/problem/reader.h"

#include <string.h>

static status check_terminal(const elliptic_problem *problem, const solver_goal *terminal,
                             bool *is_taken)
{
    for (int i = 0; i < terminal->groups.count; i++)
        if (problem->mesh.group[terminal->groups.item[i]].dim < problem->mesh.dim - 1)
            return FAIL(BAD_INPUT, "%s: '%s' is neither a surface nor a part", terminal->origin,
                        terminal->name);
    for (int i = 0; i < terminal->labels.count; i++) {
        const int label = terminal->labels.item[i];
        const condition *given = problem->condition[label];
        if (is_taken[label])
            return FAIL(BAD_INPUT, "%s: '%s' is listed twice, or overlaps another of the groups",
                        terminal->origin, terminal->name);
        if (floating_group(problem, label) ||
            (given && given->kind != OPTION_DIRICHLET && !given->alpha))
            return FAIL(BAD_INPUT,
                        "%s: '%s' cannot be set to 1, since its flux is given by --neumann or "
                        "--floating",
                        terminal->origin, terminal->name);
        is_taken[label] = true;
    }
    return OK;
}

static status list_terminals(data_reader *reader, const setting *given)
{
    elliptic_problem *problem = reader->problem;
    bool *is_taken;
    NEW(&reader->scratch, is_taken, problem->mesh.label_count);
    for (const char *list = given->text; list;) {
        char name[GROUP_NAME_SIZE + 1];
        const setting item = {OPTION_DIRICHLET, .origin = given->origin, .label = name};
        next_group_name(&list, name);
        GROW(&problem->memory, problem->terminal, problem->terminal_count);
        solver_goal *made = &problem->terminal[problem->terminal_count++];
        *made = (solver_goal){.origin = given->origin, .kind = GOAL_FLUX};
        TRY(pool_print(&problem->memory, (char **)&made->name, "%s", name));
        TRY(groups_of_setting(&reader->groups, &item, &problem->memory, &made->groups));
        TRY(labels_of_groups(&reader->groups, made->groups, &problem->memory, &made->labels));
        TRY(check_terminal(problem, made, is_taken));
    }
    return OK;
}

static bool has_data(const data_reader *reader)
{
    const elliptic_problem *problem = reader->problem;
    bool any = reader->exact != NULL;
    for (int l = 0; l < problem->mesh.label_count; l++)
        any |= (reader->chosen[l][0] && !field_is_zero(&reader->chosen[l][0]->field)) ||
               (problem->condition[l] && !field_is_zero(problem->condition[l]->value));
    for (int p = 0; p < problem->power_count; p++)
        any |= problem->power[p].total != 0;
    for (int f = 0; f < problem->floating_count; f++)
        any |= problem->floating[f].total != 0;
    return any;
}

status settle_terminals(data_reader *reader)
{
    elliptic_problem *problem = reader->problem;
    const setting *given = last_setting(reader->options, OPTION_MATRIX);
    if (!given)
        return OK;
    TRY(list_terminals(reader, given));
    problem->shows_first_column = !has_data(reader);
    const condition grounded = {OPTION_DIRICHLET,
                                &(reader->exact ? reader->exact : reader->zero)->field,
                                .precedence = 1 + reader->options->setting_count};
    for (int t = 0; t < problem->terminal_count; t++) {
        for (int i = 0; i < problem->terminal[t].labels.count; i++) {
            condition **own = &problem->condition[problem->terminal[t].labels.item[i]], *made;
            NEW(&problem->memory, made, 1);
            *made = *own ? **own : grounded;
            if (problem->shows_first_column && t == 0)
                made->value = made->alpha ? made->alpha : &reader->one->field;
            *own = made;
        }
    }
    return OK;
}
