/* The size of each group, and the solution's range and mean on it. */
#include "codelets/cpu/part_integrals.h"
#include "src/estimate/quantities.h"

typedef struct {
    double size, least, greatest;
    double integral[5]; /* from the finest level down; then of the last correction */
} label_total;

typedef struct {
    const discrete_problem *discrete;
    part_plan plan;
    int *first;   /* of the parts, by rank */
    double *size; /* by part */
    bool volumes;
    label_total *total; /* by label; then one for the whole mesh */
} group_sum;

static bool is_listed(const discrete_problem *discrete, int element, int part)
{
    return discrete->domain->mesh.element[element].label[part] &&
           discrete->operators[element].owned >> part & 1;
}

static status list_parts(group_sum *groups, pool *memory)
{
    const partitioned_mesh *domain = groups->discrete->domain;
    const int whole = whole_part(domain->mesh.dim);
    part_plan *plan = &groups->plan;
    int *place;
    NEW(memory, place, domain->mesh.element_count);
    NEW(memory, groups->first, domain->parts + 1);
    NEW(memory, groups->total, domain->mesh.label_count + 1);
    plan->place = place;
    for (int rank = 0; rank < domain->parts; groups->first[++rank] = plan->count) {
        for (int i = domain->first[rank]; i < domain->first[rank + 1]; i++) {
            const int e = domain->order[i], before = plan->count;
            groups->volumes |= domain->mesh.element[e].label[whole] != 0;
            for (int part = 1; part < whole; part++) {
                if (!is_listed(groups->discrete, e, part))
                    continue;
                GROW(memory, plan->part, plan->count);
                GROW(memory, groups->size, plan->count);
                groups->size[plan->count] = counted_measure(groups->discrete, e, part);
                plan->part[plan->count++] = (part_survey){e, part};
            }
            place[e] = plan->count > before ? before : -1;
        }
    }
    for (int label = 0; label <= domain->mesh.label_count; label++)
        groups->total[label] = (label_total){.least = INFINITY, .greatest = -INFINITY};
    return OK;
}

/* The result gives sizes and ranges; the solution `less` levels below the finest gives integrals.
 */
typedef struct {
    int less;
    vector_name u;
    bool for_range, for_integral;
} survey_round;

static void add_piece(label_total *total, survey_round round, double size, part_survey found)
{
    total->integral[round.u == CORRECTION ? 4 : round.less] +=
        round.for_integral ? size * found.mean : 0;
    if (!round.for_range)
        return;
    total->size += size;
    total->least = fmin(total->least, found.least);
    total->greatest = fmax(total->greatest, found.greatest);
}

static status survey_level(group_sum *groups, survey_round round)
{
    const discrete_problem *discrete = groups->discrete;
    const macro_mesh *mesh = &discrete->domain->mesh;
    element_request request = {.level = discrete->finest - round.less,
                               .op = DOES_OUTPUT,
                               .function = survey_parts,
                               .context = &groups->plan,
                               .u = round.u};
    element_sums sums;
    if (groups->plan.count) {
        submit_elements(discrete->grid, request);
        TRY(grid_wait(discrete->grid));
        comm_allgather(discrete->ranks, groups->plan.part, sizeof *groups->plan.part,
                       groups->first);
    }
    /* In the order of the elements, which no partition changes. */
    for (int e = 0; e < mesh->element_count; e++)
        for (int p = groups->plan.place[e];
             p >= 0 && p < groups->plan.count && groups->plan.part[p].element == e; p++)
            add_piece(&groups->total[mesh->element[e].label[groups->plan.part[p].part]], round,
                      groups->size[p], groups->plan.part[p]);
    if (!groups->volumes)
        return OK;
    request.function = summarise_solution;
    submit_elements(discrete->grid, request);
    TRY(grid_sums(discrete->grid, request.level, &sums));
    for (int e = 0; e < mesh->element_count; e++) {
        const double size = discrete->fields[e].volume;
        const part_survey found = {e, 0, sums[e][SUM_INTEGRAL] / size, sums[e][SUM_LEAST],
                                   sums[e][SUM_GREATEST]};
        add_piece(&groups->total[mesh->element[e].label[whole_part(mesh->dim)]], round, size,
                  found);
        add_piece(&groups->total[mesh->label_count], round, size, found);
    }
    return OK;
}

static void add_total(label_total *sum, const label_total *more)
{
    sum->size += more->size;
    sum->least = fmin(sum->least, more->least);
    sum->greatest = fmax(sum->greatest, more->greatest);
    for (int less = 0; less < LENGTH(sum->integral); less++)
        sum->integral[less] += more->integral[less];
}

status measure_groups(const discrete_problem *discrete, bool whole_too, group_result *by_group)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &discrete->domain->mesh;
    const int levels = compared_levels(discrete);
    group_sum groups = {.discrete = discrete, .volumes = whole_too};
    label_total *total;
    TRY(comm_agree(discrete->ranks, list_parts(&groups, &scratch)));
    NEW_ON_ALL(discrete->ranks, &scratch, total, mesh->group_count + 1);
    if (discrete->result != SOLUTION)
        TRY(survey_level(&groups, (survey_round){0, discrete->result, true, false}));
    for (int less = 0; less < levels; less++)
        TRY(survey_level(
            &groups, (survey_round){less, SOLUTION, !less && discrete->result == SOLUTION, true}));
    if (levels > 1)
        TRY(survey_level(&groups, (survey_round){1, CORRECTION, false, true}));
    for (int g = 0; g < mesh->group_count; g++)
        total[g] = (label_total){.least = INFINITY, .greatest = -INFINITY};
    total[mesh->group_count] = groups.total[mesh->label_count];
    for (int label = 1; label < mesh->label_count; label++)
        for (int rest = label; rest; rest = mesh->label[rest].rest)
            add_total(&total[mesh->label[rest].group], &groups.total[label]);
    for (int g = 0; g <= mesh->group_count; g++) {
        for (int less = 0; less < LENGTH(total[g].integral); less++)
            total[g].integral[less] /= total[g].size;
        /* A group that lies on the axis has its plain length or number. */
        const double size = mesh->revolved && total[g].size < sqrt(AXIS_GIRTH)
                                ? total[g].size / AXIS_GIRTH
                                : total[g].size;
        by_group[g] = (group_result){size, total[g].least, total[g].greatest,
                                     with_error_bar(discrete, total[g].integral, levels)};
        by_group[g].mean.error += discrete->algebraic_share * fabs(total[g].integral[4]);
    }
    return OK;
}
