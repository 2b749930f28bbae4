#include "src/estimate/estimator.h"

#include "codelets/cpu/measure/true_error.h"
#include "src/estimate/extrapolation.h"

#include <float.h>
#include <string.h>

/* The uncertainty, as a share of the squared estimate, up to which that is called asymptotic. */
static const double TRUSTED_UNCERTAINTY = 0.5;
/* By which a trusted estimate may be too small. A linear solution's ceiling leaves out only what
 * the cycles left. */
static const double LINEAR_MARGIN = 1.15, EXTRAPOLATED_MARGIN = 1.42, ALGEBRAIC_MARGIN = 1.1;
/* Between the two solutions' errors, this factor is a real difference. */
static const double MUCH_WORSE = 2;
/* By which an extrapolated ceiling may be too low if the levels hardly resolve the source. */
static const double UNRESOLVED_SOURCE = 1.5;
/* Times the tolerance or the estimate. */
static const double HIDDEN_ERROR = 3;
/* An element's factor is above this only where it is steady, and a strong singularity's pollution.
 */
static const double STRONG = 0.7;
/* Differences below this share of the solution are round-off. */
static const double ROUND_OFF = 1e-12;

/* `own` is by the rank's elements. */
static status note_distance(const discrete_problem *discrete, rule indicator, int j,
                            const double *own, error_estimate *made)
{
    const bool wanted =
        (indicator.kind == INDICATOR_UNSCALED || indicator.kind == INDICATOR_SCALED) &&
        (j == indicator.amount ||
         (j == indicator.amount + 1 && indicator.kind == INDICATOR_SCALED));
    TRY(comm_sum(discrete->ranks, (sum_terms){own, discrete->own_count, 1, 1},
                 &made->total_distance[j]));
    if (!wanted)
        return OK;
    NEW_ON_ALL(discrete->ranks, &made->memory, made->distance[j], made->count);
    for (int i = 0; i < discrete->own_count; i++)
        made->distance[j][discrete->own[i]] = own[i];
    return share_rows(discrete, made->distance[j], 1, 1);
}

/* One pass on each level. It takes w, the form applied to u_L - u_l, from the level above and hands
 * its own down, so that |u_L - u_(l-1)|^2 = |u_L - u_l|^2 + 2 w . d_l + |d_l|^2 needs no fine
 * vector. */
static status measure_differences(const discrete_problem *discrete, bilinear_form form,
                                  rule indicator, error_estimate *made, differences *found)
{
    SCOPED_POOL(scratch);
    const int finest = discrete->finest;
    double *square, norm;
    NEW_ON_ALL(discrete->ranks, &scratch, square, discrete->own_count);
    for (int level = finest; level >= 0; level--)
        submit_pass(discrete->grid,
                    (pass_request){.level = level,
                                   .stages = STAGE_PRODUCTS |
                                             (level ? STAGE_DIFFERENCE | STAGE_RESTRICT : 0),
                                   .u = SOLUTION,
                                   .b = level < finest ? LOAD : NO_VECTOR,
                                   .coarse_u = level ? SOLUTION : NO_VECTOR,
                                   .form = form,
                                   .scale = -1});
    for (int j = 0; j <= finest; j++) {
        element_sums sums;
        TRY(grid_sums(discrete->grid, finest - j, &sums));
        for (int i = 0; i < discrete->own_count; i++) {
            differences *own = &found[discrete->own[i]];
            square[i] = fmax(square[i] + 2 * sums[i][SUM_CROSS] + sums[i][SUM_FORM], 0);
            if (j < LESSER(finest, 3))
                own->square[j] = fmax(sums[i][SUM_FORM], 0);
            if (j == 1 && j < finest)
                own->product = sums[i][SUM_CROSS];
        }
        if (j < finest)
            TRY(note_distance(discrete, indicator, j + 1, square, made));
    }
    TRY(comm_sum(discrete->ranks, (sum_terms){square, discrete->own_count, 1, 1}, &norm));
    made->solution_norm = sqrt(norm);
    return share_rows(discrete, (double *)found, DIFFERENCE_DOUBLES, DIFFERENCE_DOUBLES);
}

/* The levels of a curved mesh differ in shape, so their parts do not add up to the whole. */
static status measure_solution_norm(const discrete_problem *discrete, bilinear_form form,
                                    error_estimate *made)
{
    double square;
    submit_pass(discrete->grid, (pass_request){.level = discrete->finest,
                                               .stages = STAGE_PRODUCTS,
                                               .u = SOLUTION,
                                               .form = form,
                                               .scale = -1});
    TRY(grid_total(discrete->grid, discrete->finest, SUM_FORM, &square));
    made->solution_norm = sqrt(fmax(square, 0));
    return OK;
}

/* The lumped form of the finest level has no twin on coarser ones, so each u_l is carried up. */
static status measure_lumped_distance(const discrete_problem *discrete, rule indicator, int j,
                                      error_estimate *made)
{
    SCOPED_POOL(scratch);
    vector_name coarse = SOLUTION;
    double *square;
    NEW_ON_ALL(discrete->ranks, &scratch, square, discrete->own_count);
    for (int level = discrete->finest - j + 1; level < discrete->finest; level++, coarse = LOAD)
        submit_interpolate(discrete->grid, level, LOAD, coarse);
    submit_pass(discrete->grid, (pass_request){.level = discrete->finest,
                                               .stages = STAGE_DIFFERENCE | STAGE_PRODUCTS,
                                               .u = SOLUTION,
                                               .coarse_u = coarse,
                                               .form = FORM_LUMPED,
                                               .scale = -1});
    element_sums sums;
    TRY(grid_sums(discrete->grid, discrete->finest, &sums));
    for (int i = 0; i < discrete->own_count; i++)
        square[i] = sums[i][SUM_FORM];
    return note_distance(discrete, indicator, j, square, made);
}

/* The paper's estimates, and the bounds of its theorem on their ratio to the true error. */
static void estimate_as_the_paper(error_estimate *made)
{
    made->paper.count = CLAMP(made->level - 1, 0, ETA_COUNT);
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

static void own_estimate(const discrete_problem *discrete, error_estimate *made,
                         const differences *found)
{
    const int dim = discrete->domain->mesh.dim;
    struct {
        double square, uncertainty, worst, last;
    } sum = {0};
    for (int e = 0; e < made->count; e++) {
        made->local[e] = made->extrapolated ? error_of_extrapolated(&found[e], made->fastest,
                                                                    made->level < dim + 3)
                         : made->at_jumps   ? error_at_jumps(&found[e], made->fastest)
                                            : error_of_linear(&found[e], made->fastest);
        made->local[e].square += made->hidden.false_square[e] / 4;
        made->local[e].worst += made->hidden.false_square[e];
        made->local[e].uncertainty += made->hidden.false_square[e];
        sum.square += made->local[e].square;
        sum.worst += made->local[e].worst;
        sum.uncertainty += made->local[e].uncertainty;
        sum.last += found[e].square[0];
    }
    FROM_ROOT(discrete->ranks, sum);
    made->error = sqrt(sum.square);
    made->ceiling = sqrt(sum.worst);
    made->round_off = sqrt(sum.last) <= ROUND_OFF * made->solution_norm;
    made->asymptotic = made->level >= GREATER(LEAST_TRUSTED_LEVEL, made->unlocking_level) &&
                       (made->round_off || sum.uncertainty <= TRUSTED_UNCERTAINTY * sum.square);
}

/* An element at r^a converges by 2^-(1 + a), and its pollution by 4^-a. */
static double pollution_factor(const discrete_problem *discrete, const error_estimate *from)
{
    const double slow = from->extrapolated ? 0.2 : 0.3,
                 steady = from->level > LEAST_TRUSTED_LEVEL + 1 ? 0.5 : 2;
    double factor = 0, densest = 0, strong = 0;
    for (int e = 0; e < from->count; e++) {
        const local_error *local = &from->local[e];
        const double density = local->change / discrete->fields[e].volume;
        strong = local->factor > STRONG ? fmax(strong, local->factor) : strong;
        if (local->factor <= slow || local->uncertainty >= steady * local->square ||
            density <= densest)
            continue;
        densest = density;
        const bool by_source = discrete->singular_source && discrete->singular_source[e];
        factor = by_source || !from->extrapolated
                     ? 0.5
                     : CLAMP(2 * discrete->domain->mesh.dim * pow(local->factor, 2), 0.25, 0.5);
    }
    factor = fmax(factor, strong);
    FROM_ROOT(discrete->ranks, factor);
    return factor;
}

/* Each estimate shows faults in the other. */
static void cross_check(const discrete_problem *discrete, error_estimate *linear,
                        error_estimate *better)
{
    if (linear->round_off)
        return;
    if (blends_varying_load(discrete)) {
        /* The source may not be resolved, and its quadrature's error is then erratic. */
        if (!linear->asymptotic && !better->round_off) {
            better->asymptotic = false;
            better->ceiling *= UNRESOLVED_SOURCE;
        }
        linear->asymptotic &= MUCH_WORSE * better->error < linear->error;
        linear->ceiling += better->error;
    }
    /* Levels that converge by fits and starts can seem steady, but not their extrapolations. */
    if (better->error > MUCH_WORSE * linear->error)
        linear->asymptotic = false;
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
static status try_extrapolating(discrete_problem *discrete, const solver_options *options,
                                differences *found, error_estimate *made)
{
    made->linear = made->local;
    NEW_ON_ALL(discrete->ranks, &made->memory, made->improved, made->count);
    error_estimate better = *made;
    better.local = made->improved;
    better.extrapolated = true;
    better.fastest = fastest_factor(options->norm, true);
    TRY(extrapolate_solutions(discrete));
    /* Tiles' differences are too rough for the consistent mass matrix of the cells. */
    TRY(measure_changes(discrete, options->norm == NORM_ENERGY ? FORM_ENERGY : FORM_LOAD, found));
    own_estimate(discrete, &better, found);

    cross_check(discrete, made, &better);
    if (extrapolates(options) &&
        is_worth_taking(&better, made, has_goals(options) ? 0 : wanted_error(options, made))) {
        *made = better;
        discrete->result = IMPROVED;
        discrete->pollution_factor = pollution_factor(discrete, made);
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
            if (made->hidden.inside[e])
                kinds[kind][e] = (local_error){square, 0.5, square, square, square};
    made->ceiling = INFINITY;
    made->asymptotic = made->round_off = false;
}

status estimate_error(discrete_problem *discrete, const solver_options *options,
                      error_estimate *made)
{
    SCOPED_POOL(scratch);
    *made = (error_estimate){.count = discrete->domain->mesh.element_count,
                             .level = discrete->finest,
                             .unlocking_level = discrete->unlocking_level,
                             .fastest = fastest_factor(options->norm, false),
                             .at_jumps = discrete->inner_jumps,
                             .error = NAN,
                             .ceiling = NAN,
                             .true_error = NAN};
    differences *found;
    NEW_ON_ALL(discrete->ranks, &scratch, found, made->count);
    const bilinear_form form = options->norm == NORM_ENERGY ? FORM_ENERGY : FORM_MASS;
    TRY(measure_differences(discrete, form, options->indicator, made, found));
    for (int j = 1;
         options->norm == NORM_LUMPED &&
         j <= LESSER(discrete->finest, GREATER(ETA_COUNT, options->indicator.amount) + 1);
         j++)
        TRY(measure_lumped_distance(discrete, options->indicator, j, made));
    if (discrete->domain->whole.is_mapped)
        TRY(measure_solution_norm(discrete, form, made));
    estimate_as_the_paper(made);
    if (discrete->finest == 0)
        return OK;
    NEW_ON_ALL(discrete->ranks, &made->memory, made->local, made->count);
    TRY(find_hidden_data(discrete, options->norm, &made->memory, &made->hidden));
    own_estimate(discrete, made, found);
    discrete->pollution_factor = pollution_factor(discrete, made);
    if (discrete->extrapolating)
        TRY(try_extrapolating(discrete, options, found, made));
    if (made->hidden.count)
        distrust_hidden_data(made, wanted_error(options, made));
    return OK;
}

status measure_true_error(const discrete_problem *discrete, const elliptic_problem *problem,
                          const solver_options *options, error_estimate *made)
{
    SCOPED_POOL(scratch);
    const int dim = discrete->domain->mesh.dim;
    error_plan plan = {.exact = problem->exact, .in_energy = options->norm == NORM_ENERGY};
    double square;
    NEW_ON_ALL(discrete->ranks, &scratch, plan.rule, MAX_RULE_SIZE);
    if (made->extrapolated)
        TRY(comm_agree(discrete->ranks,
                       plan_tile_error(&plan, dim, 1 << discrete->finest,
                                       discrete->domain->whole.element_count, &scratch)));
    else
        plan_true_error(&plan, dim,
                        ldexp(discrete->domain->whole.element_count, dim * discrete->finest));
    submit_elements(discrete->grid,
                    (element_request){.level = discrete->finest,
                                      .op = DOES_ERROR,
                                      .function = made->extrapolated ? integrate_tile_error
                                                                     : integrate_true_error,
                                      .context = &plan,
                                      .u = discrete->result});
    TRY(grid_total(discrete->grid, discrete->finest, 0, &square));
    made->true_error = sqrt(square);
    if (options->indicator.kind != INDICATOR_EXACT)
        return OK;
    NEW_ON_ALL(discrete->ranks, &made->memory, made->true_squares, made->count);
    return share_sum(discrete, discrete->finest, 0, made->true_squares);
}

void estimate_release(error_estimate *made)
{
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
