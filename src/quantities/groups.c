/* The size of each group, and the solution's range and mean on it. */
#include "codelets/cpu/measure/part_integrals.h"
#include "src/quantities/extremes.h"

typedef struct {
    double size, least, greatest, power;
    bool is_solved;     /* somewhere, since no Dirichlet condition gives it */
    double integral[5]; /* from the finest level down; then of the last correction */
    double correction;  /* the sum of the sizes of its pieces' integrals */
} label_total;

/* A piece is one of this rank's listed parts, and then each of its elements twice: for its label,
 * and for the whole mesh. */
typedef struct {
    const discrete_operator *op;
    const discrete_solution *solution;
    part_plan plan;
    bool volumes, has_parts; /* on any rank */
    int piece_count, *label;
    double (*term)[3], (*sum)[3]; /* the size, the integral and its size: by piece, and by label */
    double (*extreme)[2];         /* by label: minus the least, and the greatest */
    surveyed_piece *ranged;       /* by piece, but with each element once */
    double *is_solved;            /* by label */
    label_total *total;           /* by label; then one for the whole mesh */
} group_sum;

static bool is_listed(const discrete_operator *op, int element, int part)
{
    return op->domain->mesh.element[element].label[part] &&
           op->operators[element].owned >> part & 1;
}

static status measure_piece(void *context, int piece)
{
    group_sum *groups = context;
    const discrete_operator *op = groups->op;
    const macro_mesh *mesh = &op->domain->mesh;
    const part_survey *listed = groups->plan.part;
    const int after = piece - groups->plan.count;
    const incidence own = after < 0 ? (incidence){listed[piece].element, listed[piece].part}
                                    : (incidence){op->own[after / 2], whole_part(mesh->dim)};
    groups->label[piece] =
        after >= 0 && after % 2 ? mesh->label_count : mesh->element[own.element].label[own.part];
    if (after < 0 || after % 2 == 0)
        groups->ranged[piece - GREATER(after, 0) / 2] =
            (surveyed_piece){own.element, own.part, groups->label[piece]};
    groups->term[piece][0] = counted_measure(op, own.element, own.part);
    return OK;
}

static status list_parts(group_sum *groups, pool *memory)
{
    const discrete_operator *op = groups->op;
    const macro_mesh *mesh = &op->domain->mesh;
    const int whole = whole_part(mesh->dim), labels = mesh->label_count + 1;
    part_plan *plan = &groups->plan;
    int *place;
    NEW(memory, place, mesh->element_count);
    plan->place = place;
    for (int l = 1; l < mesh->label_count; l++)
        *(mesh->group[mesh->label[l].group].dim == mesh->dim ? &groups->volumes
                                                             : &groups->has_parts) = true;
    for (int i = 0; i < op->own_count; i++) {
        const int e = op->own[i], before = plan->count;
        for (int part = 1; part < whole; part++) {
            if (!is_listed(op, e, part))
                continue;
            GROW(memory, plan->part, plan->count);
            plan->part[plan->count++] = (part_survey){e, part};
        }
        place[e] = plan->count > before ? before : -1;
    }
    groups->piece_count = plan->count + (groups->volumes ? 2 * op->own_count : 0);
    NEW(memory, groups->label, groups->piece_count);
    NEW(memory, groups->term, groups->piece_count + 1);
    NEW(memory, groups->ranged, groups->piece_count);
    NEW(memory, groups->sum, labels);
    NEW(memory, groups->extreme, labels);
    NEW(memory, groups->total, labels);
    NEW(memory, groups->is_solved, labels);
    for (const part_survey *own = plan->part; own < plan->part + plan->count; own++)
        if (!(dirichlet_parts(&op->operators[own->element]) >> own->part & 1))
            groups->is_solved[mesh->element[own->element].label[own->part]] = 1;
    return runtime_loop(op->runtime, DOES_OUTPUT, groups->piece_count, measure_piece, groups);
}

/* The result gives sizes and ranges; the solution `less` levels below the finest gives integrals.
 */
typedef struct {
    int less;
    const grid_vector *u; /* if it is not the solution */
    bool for_range, for_integral;
} survey_round;

static void note_piece(group_sum *groups, survey_round round, int piece, double integral,
                       double least, double greatest)
{
    double *extreme = groups->extreme[groups->label[piece]];
    surveyed_piece *ranged =
        &groups->ranged[piece - (GREATER(piece - groups->plan.count, 0) + 1) / 2];
    groups->term[piece][1] = integral;
    groups->term[piece][2] = fabs(integral);
    if (!round.for_range)
        return;
    ranged->least = least;
    ranged->greatest = greatest;
    extreme[0] = fmax(extreme[0], -least);
    extreme[1] = fmax(extreme[1], greatest);
}

static status survey_pieces(group_sum *groups, survey_round round)
{
    const discrete_operator *op = groups->op;
    const int parts = groups->plan.count;
    element_request request = request_below(groups->solution, round.less);
    request.function = groups->solution->degrees.count ? survey_polynomial_parts : survey_parts;
    request.context = &groups->plan;
    request.u = round.u ? round.u : request.u;
    element_sums sums;
    if (groups->has_parts) {
        submit_elements(op->grid, request);
        TRY(grid_wait(op->grid));
    }
    for (int p = 0; p < parts; p++) {
        const part_survey *found = &groups->plan.part[p];
        note_piece(groups, round, p, groups->term[p][0] * found->mean, found->least,
                   found->greatest);
    }
    if (!groups->volumes)
        return OK;
    submit_summary(groups->solution, round.less, round.u);
    TRY(grid_sums(op->grid, request.level, &sums));
    for (int p = parts; p < groups->piece_count; p++) {
        const double *found = sums[(p - parts) / 2];
        note_piece(groups, round, p, found[SUM_INTEGRAL], found[SUM_LEAST], found[SUM_GREATEST]);
    }
    return OK;
}

static status survey_level(group_sum *groups, survey_round round)
{
    const communicator *ranks = groups->op->ranks;
    const double *density = groups->solution->load->power_density;
    const int labels = groups->op->domain->mesh.label_count + 1;
    for (int l = 0; l < labels && round.for_range; l++)
        groups->extreme[l][0] = groups->extreme[l][1] = -INFINITY;
    TRY(survey_pieces(groups, round));
    TRY(comm_sum(ranks,
                 (sum_terms){groups->term[0], groups->piece_count, 3, 3, groups->label, labels},
                 groups->sum[0]));
    if (round.for_range)
        comm_allreduce(ranks, COMM_MAX, groups->extreme[0], 2 * labels);
    for (int l = 0; l < labels; l++) {
        label_total *total = &groups->total[l];
        total->size = groups->sum[l][0];
        total->power = density && l + 1 < labels ? density[l] * total->size : 0;
        if (round.for_integral)
            total->integral[round.u ? 4 : round.less] = groups->sum[l][1];
        total->correction = round.u && round.for_integral ? groups->sum[l][2] : 0;
        if (!round.for_range)
            continue;
        total->least = -groups->extreme[l][0];
        total->greatest = groups->extreme[l][1];
    }
    return OK;
}

static void add_total(label_total *sum, const label_total *more)
{
    sum->size += more->size;
    sum->power += more->power;
    sum->correction += more->correction;
    sum->is_solved |= more->is_solved;
    sum->least = fmin(sum->least, more->least);
    sum->greatest = fmax(sum->greatest, more->greatest);
    for (int less = 0; less < LENGTH(sum->integral); less++)
        sum->integral[less] += more->integral[less];
}

status measure_groups(const best_solution *best, group_request request, group_result *by_group)
{
    const discrete_operator *op = best->solution->op;
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &op->domain->mesh;
    const int levels = compared_levels(best);
    group_sum groups = {.op = op, .solution = best->solution, .volumes = request.whole_too};
    label_total *total;
    TRY(comm_agree(op->ranks, list_parts(&groups, &scratch)));
    if (groups.has_parts)
        comm_allreduce(op->ranks, COMM_MAX, groups.is_solved, mesh->label_count);
    for (int label = 0; label <= mesh->label_count; label++)
        groups.total[label].is_solved = groups.is_solved[label] > 0;
    NEW_ON_ALL(op->ranks, &scratch, total, mesh->group_count + 1);
    if (is_extrapolated(best))
        TRY(survey_level(&groups, (survey_round){0, best->u, true, false}));
    for (int less = 0; less < levels; less++)
        TRY(survey_level(&groups,
                         (survey_round){less, NULL, !less && !is_extrapolated(best), true}));
    if (levels > 1 && best->solution->correction)
        TRY(survey_level(&groups, (survey_round){1, best->solution->correction, false, true}));
    for (int g = 0; g < mesh->group_count; g++)
        total[g] = (label_total){.least = INFINITY, .greatest = -INFINITY};
    total[mesh->group_count] = groups.total[mesh->label_count];
    for (int label = 1; label < mesh->label_count; label++)
        for (int rest = label; rest; rest = mesh->label[rest].rest)
            add_total(&total[mesh->label[rest].group], &groups.total[label]);
    const double everywhere = total[mesh->group_count].correction / total[mesh->group_count].size;
    for (int g = 0; g <= mesh->group_count; g++) {
        for (int less = 0; less < LENGTH(total[g].integral); less++)
            total[g].integral[less] /= total[g].size;
        /* A group that lies on the axis has its plain length or number. */
        const double size = mesh->revolved && total[g].size < sqrt(AXIS_WEIGHT)
                                ? total[g].size / AXIS_WEIGHT
                                : total[g].size;
        const bool is_given =
            g < mesh->group_count && mesh->group[g].dim < mesh->dim && !total[g].is_solved;
        by_group[g] = (group_result){size, total[g].least, total[g].greatest,
                                     with_error_bar(best, total[g].integral, levels, is_given),
                                     total[g].power};
        const double correction =
            fmax(total[g].correction / total[g].size, is_given ? 0 : everywhere);
        by_group[g].mean.error += best->solution->algebraic_share *
                                  fmax(fabs(total[g].integral[4]), UNCANCELLED * correction);
    }
    const int ranged = groups.plan.count + (groups.volumes ? op->own_count : 0);
    return request.extremes
               ? measure_extremes(best, groups.ranged, ranged, (const double(*)[2])groups.extreme,
                                  request.slack, by_group)
               : OK;
}

quantity sum_of_goal(const solver_goal *goal, int group_count, const quantity *fluxes,
                     const group_result *groups)
{
    quantity sum = {0};
    double weights = 0;
    for (int i = 0; i < GREATER(goal->groups.count, 1); i++) {
        const int g = goal->groups.count ? goal->groups.item[i] : group_count;
        const quantity own = goal->kind == GOAL_FLUX ? fluxes[g] : groups[g].mean;
        const double weight = goal->kind == GOAL_FLUX ? 1 : groups[g].size;
        if (isnan(own.value))
            continue;
        sum = (quantity){sum.value + weight * own.value,
                         sum.error + weight * own.error,
                         sum.geometry + weight * own.geometry,
                         sum.change + own.change,
                         sum.doubt + own.doubt,
                         sum.gross + own.gross,
                         .from = own.from};
        weights += weight;
    }
    weights = goal->kind == GOAL_FLUX ? weights > 0 : weights;
    sum.value /= weights;
    sum.error /= weights;
    sum.geometry /= weights;
    return sum;
}
