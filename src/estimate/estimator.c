#include "src/estimate/estimator.h"

#include "codelets/cpu/measure/true_error.h"
#include "src/estimate/misplaced_jumps.h"

#include <float.h>

/* The uncertainty, as a share of the squared estimate, up to which that is called asymptotic. */
static const double TRUSTED_UNCERTAINTY = 0.5;
/* By which a trusted estimate may be too small. A linear solution's ceiling leaves out only what
 * the cycles left. */
static const double LINEAR_MARGIN = 1.15, EXTRAPOLATED_MARGIN = 1.42, ALGEBRAIC_MARGIN = 1.1;
/* Between the two solutions' errors, this factor is a real difference. */
static const double MUCH_WORSE = 2;
/* A whole extrapolated solution that converges more slowly has a singularity. */
static const double SLOW_IN_ALL = 0.38;
/* From this c h^2 / kappa on, cells feel a reaction's layer. */
static const double SCREENING = 0.1;
/* Times the tolerance or the estimate. */
static const double HIDDEN_ERROR = 3;
/* Differences below this share of the solution are round-off. */
static const double ROUND_OFF = 1e-12;

/* `own` is by the rank's elements. */
static status note_distance(const discrete_operator *op, rule indicator, int j, const double *own,
                            error_estimate *made)
{
    const bool wanted =
        (indicator.kind == INDICATOR_UNSCALED || indicator.kind == INDICATOR_SCALED) &&
        (j == indicator.amount ||
         (j == indicator.amount + 1 && indicator.kind == INDICATOR_SCALED));
    TRY(comm_sum(op->ranks, (sum_terms){own, op->own_count, 1, 1}, &made->total_distance[j]));
    if (!wanted)
        return OK;
    NEW_ON_ALL(op->ranks, &made->memory, made->distance[j], made->count);
    for (int i = 0; i < op->own_count; i++)
        made->distance[j][op->own[i]] = own[i];
    return share_rows(op, made->distance[j], 1, 1);
}

/* One pass on each level. It takes w, the form applied to u_L - u_l, from the level above and hands
 * its own down, so that |u_L - u_(l-1)|^2 = |u_L - u_l|^2 + 2 w . d_l + |d_l|^2 needs no fine
 * vector. */
static status measure_differences(const discrete_solution *solution, bilinear_form form,
                                  rule indicator, error_estimate *made, differences *found)
{
    const discrete_operator *op = solution->op;
    SCOPED_POOL(scratch);
    const int finest = solution->finest;
    SCOPED_VECTOR(applied);
    double *square, norm;
    TRY(vector_create(op->grid, 0, finest - 1, &applied));
    NEW_ON_ALL(op->ranks, &scratch, square, op->own_count);
    for (int level = finest; level >= 0; level--)
        submit_pass(op->grid,
                    (pass_request){.level = level,
                                   .stages = STAGE_PRODUCTS |
                                             (level ? STAGE_DIFFERENCE | STAGE_RESTRICT : 0),
                                   .u = solution->u,
                                   .b = level < finest ? applied : NULL,
                                   .coarse_b = level ? applied : NULL,
                                   .coarse_u = level ? solution->u : NULL,
                                   .form = form,
                                   .scale = -1});
    for (int j = 0; j <= finest; j++) {
        element_sums sums;
        TRY(grid_sums(op->grid, finest - j, &sums));
        for (int i = 0; i < op->own_count; i++) {
            differences *own = &found[op->own[i]];
            square[i] = fmax(square[i] + 2 * sums[i][SUM_CROSS] + sums[i][SUM_FORM], 0);
            if (j < LESSER(finest, 3))
                own->square[j] = fmax(sums[i][SUM_FORM], 0);
            if (j == 1 && j < finest)
                own->product = sums[i][SUM_CROSS];
        }
        if (j < finest)
            TRY(note_distance(op, indicator, j + 1, square, made));
    }
    TRY(comm_sum(op->ranks, (sum_terms){square, op->own_count, 1, 1}, &norm));
    made->solution_norm = sqrt(norm);
    return share_rows(op, (double *)found, DIFFERENCE_DOUBLES, DIFFERENCE_DOUBLES);
}

/* The levels of a curved mesh differ in shape, so their parts do not add up to the whole. */
static status measure_solution_norm(const discrete_solution *solution, bilinear_form form,
                                    error_estimate *made)
{
    const discrete_operator *op = solution->op;
    double square;
    submit_square(op->grid, solution->finest, form, solution->u, NULL);
    TRY(grid_total(op->grid, solution->finest, SUM_FORM, &square));
    made->solution_norm = sqrt(fmax(square, 0));
    return OK;
}

/* The lumped form of the finest level has no twin on coarser ones, so each u_l is carried up. */
static status measure_lumped_distance(const discrete_solution *solution, rule indicator, int j,
                                      error_estimate *made)
{
    const discrete_operator *op = solution->op;
    SCOPED_POOL(scratch);
    SCOPED_VECTOR(carried);
    const grid_vector *coarse = solution->u;
    double *square;
    TRY(vector_create(op->grid, 0, solution->finest - 1, &carried));
    NEW_ON_ALL(op->ranks, &scratch, square, op->own_count);
    for (int level = solution->finest - j + 1; level < solution->finest; level++, coarse = carried)
        submit_interpolate(op->grid, level, carried, coarse);
    submit_square(op->grid, solution->finest, FORM_LUMPED, solution->u, coarse);
    element_sums sums;
    TRY(grid_sums(op->grid, solution->finest, &sums));
    for (int i = 0; i < op->own_count; i++)
        square[i] = sums[i][SUM_FORM];
    return note_distance(op, indicator, j, square, made);
}

/* The paper's estimates, and the bounds of its theorem on their ratio to the true error. */
void estimate_as_the_paper(error_estimate *made, int distances)
{
    made->paper.count = CLAMP(distances - 1, 0, ETA_COUNT);
    for (int j = 1; j <= made->paper.count; j++) {
        const double square = made->total_distance[j];
        const double theta = made->paper.theta[j - 1] =
            ratio_of_roots(square, made->total_distance[j + 1], 0);
        const double power = pow(theta, j), next = power * theta;
        made->paper.eta[j - 1] = power * sqrt(square);
        made->paper.bounds[j - 1][0] = theta < 1 ? pow(1 - power, j + 1) / pow(1 + next, j) : NAN;
        made->paper.bounds[j - 1][1] = theta < 1 ? pow(1 + power, j + 1) / pow(1 - next, j) : NAN;
    }
}

static bool is_slow(const error_estimate *from, int e, double margin)
{
    return from->local[e].factor >
           (from->extrapolated ? factor_of_order(3) : from->fastest) + margin;
}

static bool is_screened(const discrete_operator *op, const error_estimate *from, int e)
{
    const element_operator *element = &op->operators[e];
    return element->reaction > 0 &&
           element->reaction *
                   pow(ldexp(simplex_longest_edge(&op->fields[e].map.shape), -from->level), 2) >
               SCREENING * element->kappa;
}

/* A strong reaction confines a singularity's error to a few cells. It spreads once those are
 * thinner than the layer, so the rate seen now is too good. */
static void doubt_screened(const discrete_operator *op, error_estimate *made, int e)
{
    local_error *own = &made->local[e];
    if (!is_screened(op, made, e) || !is_slow(made, e, STEADY / 2))
        return;
    own->worst = fmax(own->worst, MUCH_WORSE * MUCH_WORSE * own->square);
    own->uncertainty = fmax(own->uncertainty, own->square);
}

static void own_estimate(const discrete_operator *op, error_estimate *made,
                         const differences *found)
{
    struct {
        double square, uncertainty, worst, last, next;
    } sum = {0};
    for (int e = 0; e < made->count; e++) {
        made->local[e] = made->extrapolated
                             ? error_of_extrapolated(&found[e], made->fastest,
                                                     made->level < op->domain->mesh.dim + 3)
                         : made->at_jumps ? error_at_jumps(&found[e], made->fastest)
                                          : error_of_linear(&found[e], made->fastest);
        doubt_screened(op, made, e);
        made->local[e].square += made->hidden.false_square[e] / 4;
        made->local[e].worst += made->hidden.false_square[e];
        made->local[e].uncertainty += made->hidden.false_square[e];
        sum.square += made->local[e].square;
        sum.next += made->local[e].square * made->local[e].factor;
        sum.worst += made->local[e].worst;
        sum.uncertainty += made->local[e].uncertainty;
        sum.last += found[e].square[0];
    }
    FROM_ROOT(op->ranks, sum);
    made->error = sqrt(sum.square);
    made->ceiling = sqrt(sum.worst);
    made->best.local = made->local;
    made->best.factor = sum.square > 0 ? sum.next / sum.square : 0;
    made->round_off = sqrt(sum.last) <= ROUND_OFF * made->solution_norm;
    made->asymptotic = made->level >= GREATER(LEAST_TRUSTED_LEVEL, made->unlocking_level) &&
                       (made->round_off || sum.uncertainty <= TRUSTED_UNCERTAINTY * sum.square);
}

/* An element that converges more slowly than a smooth solution is taken for a singularity. One at
 * r^a converges by 2^-(1 + a), and its pollution by 4^-a. Only the densest counts, unless one is so
 * slow that it shows that pollution itself. */
static double pollution_factor(const discrete_solution *solution, const error_estimate *from)
{
    const discrete_operator *op = solution->op;
    const bool *singular_source = solution->load->singular_source;
    double factor = 0, densest = 0, strong = 0;
    for (int e = 0; e < from->count; e++) {
        const local_error *local = &from->local[e];
        const double density = local->change / op->fields[e].volume;
        strong = local->factor > SLOWEST ? fmax(strong, local->factor) : strong;
        if (!is_slow(from, e, is_screened(op, from, e) ? STEADY / 2 : STEADY) ||
            local->uncertainty >= 2 * local->square || density <= densest)
            continue;
        densest = density;
        factor = (singular_source && singular_source[e]) || !from->extrapolated
                     ? factor_of_order(1)
                     : CLAMP(2 * op->domain->mesh.dim * pow(local->factor, 2), factor_of_order(2),
                             factor_of_order(1));
    }
    factor = fmax(factor, strong);
    /* Low levels may show no single element clearly. */
    if (factor == 0 && from->extrapolated && from->best.factor > SLOW_IN_ALL)
        factor = factor_of_order(1);
    FROM_ROOT(op->ranks, factor);
    return factor;
}

/* Each estimate shows faults in the other. */
static void cross_check(const discrete_solution *solution, error_estimate *linear,
                        error_estimate *better)
{
    if (linear->round_off)
        return;
    if (blends_varying_load(solution->load)) {
        /* The source may not be resolved, and its quadrature's error is then erratic. */
        better->asymptotic &= linear->asymptotic || better->round_off;
        linear->asymptotic &= MUCH_WORSE * better->error < linear->error;
        linear->ceiling += better->error;
    }
    /* Levels that converge by fits and starts can seem steady, but not their extrapolations. */
    if (better->error > MUCH_WORSE * linear->error)
        linear->asymptotic = false;
    /* At a strong singularity the linear levels alone look better than they are. */
    else if (!linear->asymptotic && linear->level > LEAST_TRUSTED_LEVEL)
        linear->ceiling = fmax(linear->ceiling, better->ceiling / MUCH_WORSE);
}

static bool is_worth_taking(const error_estimate *better, const error_estimate *linear,
                            double wanted)
{
    if (better->round_off || better->level < LEAST_TRUSTED_LEVEL)
        return true;
    if ((assured_error(better) <= wanted) != (assured_error(linear) <= wanted))
        return assured_error(better) <= wanted;
    /* Where the levels converge by fits and starts, extrapolating adds error. */
    return (better->asymptotic ? better->error : better->ceiling) <= linear->error;
}

/* Where the solution is too rough to gain, the linear one stays. */
static status try_extrapolating(const discrete_solution *solution, const solver_options *options,
                                differences *found, error_estimate *made)
{
    const discrete_operator *op = solution->op;
    made->linear = made->local;
    NEW_ON_ALL(op->ranks, &made->memory, made->improved, made->count);
    TRY(extrapolate_solution(solution, &made->extrapolation));
    error_estimate better = *made;
    better.local = made->improved;
    better.extrapolated = true;
    better.fastest = fastest_factor(options->norm, true);
    /* Tiles' differences are too rough for the consistent mass matrix of the cells. */
    TRY(measure_changes(solution, made->extrapolation.change,
                        options->norm == NORM_ENERGY ? FORM_ENERGY : FORM_LOAD, found));
    own_estimate(op, &better, found);

    cross_check(solution, made, &better);
    if (extrapolates(options) &&
        is_worth_taking(&better, made, has_goals(options) ? 0 : wanted_error(options, made))) {
        better.best.gain = fmin(better.error / made->error, 1);
        *made = better;
        made->best.u = made->extrapolation.u;
        made->best.change = made->extrapolation.change;
        made->best.pollution_factor = pollution_factor(solution, made);
    }
    return OK;
}

/* Nothing tells what such data do, so the elements that hide them get enough error to be refined.
 */
static void distrust_hidden_data(error_estimate *made, double wanted)
{
    const double square =
        pow(HIDDEN_ERROR * fmax(fmax(wanted, made->error), DBL_EPSILON), 2) / made->hidden.count;
    local_error *const kinds[] = {made->local, made->linear, made->improved};
    for (int kind = 0; kind < 3; kind++)
        for (int e = 0; e < made->count && kinds[kind]; e++)
            if (made->hidden.inside[e].halvings)
                kinds[kind][e] = (local_error){square, factor_of_order(1), square, square, square};
    made->ceiling = INFINITY;
    made->asymptotic = made->round_off = false;
}

/* A smooth peak's false source vanishes at once when the cells are small enough. So it need only
 * keep a solve from being accepted, and more would mislead the forecast. */
static void limit_false_squares(error_estimate *made, double wanted)
{
    const bool *singular = made->best.solution->load->singular_source;
    for (int e = 0; e < made->count && wanted > 0; e++)
        if (!singular || !singular[e])
            made->hidden.false_square[e] =
                fmin(made->hidden.false_square[e], pow(HIDDEN_ERROR * wanted, 2));
}

status estimate_error(const discrete_solution *solution, const solver_options *options,
                      error_estimate *made)
{
    const discrete_operator *op = solution->op;
    SCOPED_POOL(scratch);
    *made = (error_estimate){.best = as_solved(solution),
                             .count = op->domain->mesh.element_count,
                             .level = solution->finest,
                             .unlocking_level = op->unlocking_level,
                             .fastest = fastest_factor(options->norm, false),
                             .at_jumps = op->inner_jumps,
                             .error = NAN,
                             .ceiling = NAN,
                             .true_error = NAN};
    differences *found;
    NEW_ON_ALL(op->ranks, &scratch, found, made->count);
    const bilinear_form form = options->norm == NORM_ENERGY ? FORM_ENERGY : FORM_MASS;
    TRY(measure_differences(solution, form, options->indicator, made, found));
    for (int j = 1;
         options->norm == NORM_LUMPED &&
         j <= LESSER(solution->finest, GREATER(ETA_COUNT, options->indicator.amount) + 1);
         j++)
        TRY(measure_lumped_distance(solution, options->indicator, j, made));
    if (op->domain->whole.is_mapped)
        TRY(measure_solution_norm(solution, form, made));
    estimate_as_the_paper(made, made->level);
    if (solution->finest == 0)
        return OK;
    NEW_ON_ALL(op->ranks, &made->memory, made->local, made->count);
    TRY(find_hidden_data(solution->load, options->norm, &made->memory, &made->hidden));
    limit_false_squares(made, wanted_error(options, made));
    TRY(weigh_jumps(solution, options->norm, &made->hidden));
    own_estimate(op, made, found);
    made->best.pollution_factor = pollution_factor(solution, made);
    if (op->extrapolating)
        TRY(try_extrapolating(solution, options, found, made));
    if (made->hidden.count)
        distrust_hidden_data(made, wanted_error(options, made));
    return OK;
}

status measure_true_error(const elliptic_problem *problem, const solver_options *options,
                          error_estimate *made)
{
    SCOPED_POOL(scratch);
    const discrete_solution *solution = made->best.solution;
    const discrete_operator *op = solution->op;
    const macro_mesh *mesh = &op->domain->mesh;
    const int dim = mesh->dim;
    const scalar_field **slope;
    error_plan plan = {.exact = problem->exact, .in_energy = options->norm == NORM_ENERGY};
    double square;
    NEW_ON_ALL(op->ranks, &scratch, plan.rule, MAX_RULE_SIZE);
    NEW_ON_ALL(op->ranks, &scratch, slope, mesh->element_count);
    for (int e = 0; e < mesh->element_count; e++)
        slope[e] = problem->material[mesh->element[e].label[whole_part(dim)]].exact_slope;
    plan.slope = slope;
    if (made->extrapolated)
        TRY(comm_agree(op->ranks, plan_tile_error(&plan, dim, 1 << solution->finest,
                                                  op->domain->whole.element_count, &scratch)));
    else
        plan_true_error(&plan, dim, ldexp(op->domain->whole.element_count, dim * solution->finest));
    submit_reading(op->grid, solution->finest, DOES_ERROR,
                   made->extrapolated ? integrate_tile_error : integrate_true_error, &plan,
                   made->best.u);
    TRY(grid_total(op->grid, solution->finest, 0, &square));
    made->true_error = sqrt(square);
    if (options->indicator.kind != INDICATOR_EXACT)
        return OK;
    NEW_ON_ALL(op->ranks, &made->memory, made->true_squares, made->count);
    return share_sum(op, solution->finest, 0, made->true_squares);
}

void estimate_release(error_estimate *made)
{
    extrapolation_release(&made->extrapolation);
    pool_release(&made->memory);
    CLEAR(made, 1);
}

double wanted_error(const solver_options *options, const error_estimate *from)
{
    return fmax(options->tolerance, options->relative_tolerance * from->solution_norm);
}

double assured_error(const error_estimate *from)
{
    if (from->level < GREATER(LEAST_TRUSTED_LEVEL, from->unlocking_level))
        return INFINITY;
    if (from->extrapolated)
        return EXTRAPOLATED_MARGIN * (from->asymptotic ? from->error : from->ceiling);
    return fmin(from->asymptotic ? LINEAR_MARGIN * from->error : INFINITY,
                ALGEBRAIC_MARGIN * from->ceiling);
}

bool has_indicators(const error_estimate *from, rule indicator)
{
    const int last = (int)indicator.amount + (indicator.kind == INDICATOR_SCALED);
    return indicator.kind == INDICATOR_EXACT
               ? from->true_squares != NULL
               : from->local != NULL && (indicator.kind == INDICATOR_AUTO || last <= from->level);
}

void squared_indicators(const error_estimate *from, rule indicator, double *squares)
{
    const int j = (int)indicator.amount;
    for (int e = 0; e < from->count; e++) {
        if (indicator.kind == INDICATOR_AUTO)
            squares[e] = from->local[e].square;
        else if (indicator.kind == INDICATOR_EXACT)
            squares[e] = from->true_squares[e];
        else
            squares[e] = from->distance[j][e];
        if (indicator.kind == INDICATOR_SCALED)
            squares[e] *=
                pow(ratio_of_roots(from->distance[j][e], from->distance[j + 1][e], 1), 2 * j);
    }
}

double predicted_error(const error_estimate *from, int ahead)
{
    double square = 0;
    for (int e = 0; e < from->count; e++)
        square += from->local[e].square * pow(from->local[e].factor, 2 * ahead);
    return sqrt(square);
}
