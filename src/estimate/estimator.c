#include "src/estimate/estimator.h"

#include "codelets/cpu/true_error.h"

#include <string.h>

/* The slowest convergence that is extrapolated. Slower elements count as doubtful. */
static const double SLOWEST = 0.7;
/* A strong singularity is slower still, but keeps its factor to within this from level to level. */
static const double STEADY = 0.06, SLOWEST_STEADY = 0.92;
/* How much of a factor's last change is still to come. */
static const double TREND = 0.3;
/* The doubt, as a share of the squared estimate, up to which that is called asymptotic. */
static const double TRUSTED_DOUBT = 0.5;
/* Differences below this share of the solution are round-off. */
static const double ROUND_OFF = 1e-12;

/* With d_l = u_l - u_(l-1): the squares of d_L, d_(L-1) and d_(L-2), and the first two's product.
 */
typedef struct {
    double square[3], product;
} differences;

static double total(const double *values, int count)
{
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += values[i];
    return sum;
}

/* One pass on each level. It takes w, the form applied to u_L - u_l, from the level above and hands
 * its own down, so that |u_L - u_(l-1)|^2 = |u_L - u_l|^2 + 2 w . d_l + |d_l|^2 needs no fine
 * vector. */
static status measure_differences(const discrete_problem *discrete, bilinear_form form,
                                  error_estimate *made, differences *found)
{
    const int finest = discrete->finest;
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
    double norm = 0;
    for (int j = 0; j <= finest; j++) {
        element_sums sums;
        TRY(grid_sums(discrete->grid, finest - j, &sums));
        for (int e = 0; e < made->count; e++) {
            const double square =
                fmax(made->distance[j][e] + 2 * sums[e][SUM_CROSS] + sums[e][SUM_FORM], 0);
            if (j == finest) {
                norm += square;
                continue;
            }
            made->distance[j + 1][e] = square;
            if (j < 3)
                found[e].square[j] = fmax(sums[e][SUM_FORM], 0);
            if (j == 1)
                found[e].product = sums[e][SUM_CROSS];
        }
    }
    made->solution_norm = sqrt(norm);
    return OK;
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
static status measure_lumped_distance(const discrete_problem *discrete, int j, error_estimate *made)
{
    vector_name coarse = SOLUTION;
    for (int level = discrete->finest - j + 1; level < discrete->finest;
         level++, coarse = CORRECTION)
        submit_interpolate(discrete->grid, level, CORRECTION, coarse);
    submit_pass(discrete->grid, (pass_request){.level = discrete->finest,
                                               .stages = STAGE_DIFFERENCE | STAGE_PRODUCTS,
                                               .u = SOLUTION,
                                               .coarse_u = coarse,
                                               .form = FORM_LUMPED,
                                               .scale = -1});
    element_sums sums;
    TRY(grid_sums(discrete->grid, discrete->finest, &sums));
    for (int e = 0; e < made->count; e++)
        made->distance[j][e] = sums[e][SUM_FORM];
    return OK;
}

/* The square of the sum of all further differences, over that of the last, if each is `factor`
 * times the one before and any two meet at an angle with this cosine. */
static double tail(double factor, double cosine)
{
    const double orthogonal = factor * factor / (1 - factor * factor),
                 parallel = pow(factor / (1 - factor), 2);
    return orthogonal + cosine * (parallel - orthogonal);
}

static double ratio(double square, double square_before, double otherwise)
{
    return square_before > 0 ? sqrt(square / square_before) : otherwise;
}

static local_error extrapolate(const differences *found, double fastest)
{
    const double *square = found->square;
    const double seen = ratio(square[0], square[1], fastest),
                 before = ratio(square[1], square[2], seen);
    const double drift = CLAMP(seen, fastest, 1) - CLAMP(before, fastest, 1);
    const double cosine = square[0] * square[1] > 0
                              ? CLAMP(found->product / sqrt(square[0]) / sqrt(square[1]), 0, 1)
                              : 0.5;
    const double slowest =
        square[2] > 0 && fabs(drift) < STEADY && seen < SLOWEST_STEADY ? SLOWEST_STEADY : SLOWEST;
    const double factor = CLAMP(seen + TREND * drift, fastest, slowest);
    const double error = square[0] * tail(factor, cosine);
    const double high = CLAMP(fmax(seen, factor) + fabs(drift) / 2, fastest, 0.95);
    const double low = CLAMP(fmin(seen, factor) - fabs(drift) / 2, fastest, slowest);
    const double worst = square[0] * tail(high, cosine);
    return (local_error){error, factor, worst, worst - square[0] * tail(low, cosine)};
}

/* The paper's estimates, and the bounds of its theorem on their ratio to the true error. */
static void estimate_as_the_paper(error_estimate *made)
{
    made->paper.count = CLAMP(made->level - 1, 0, ETA_COUNT);
    for (int j = 1; j <= made->paper.count; j++) {
        const double square = total(made->distance[j], made->count);
        const double theta = made->paper.theta[j - 1] =
            ratio(square, total(made->distance[j + 1], made->count), 0);
        const double power = pow(theta, j), next = power * theta;
        made->paper.eta[j - 1] = power * sqrt(square);
        made->paper.bounds[j - 1][0] = theta < 1 ? pow(1 - power, j + 1) / pow(1 + next, j) : NAN;
        made->paper.bounds[j - 1][1] = theta < 1 ? pow(1 + power, j + 1) / pow(1 - next, j) : NAN;
    }
}

static void own_estimate(error_estimate *made, const differences *found, double fastest)
{
    double square = 0, doubt = 0, worst = 0, last = 0;
    for (int e = 0; e < made->count; e++) {
        made->local[e] = extrapolate(&found[e], fastest);
        square += made->local[e].square;
        worst += made->local[e].worst;
        doubt += made->local[e].doubt;
        last += found[e].square[0];
    }
    made->error = sqrt(square);
    made->ceiling = sqrt(worst);
    made->round_off = sqrt(last) <= ROUND_OFF * made->solution_norm;
    made->asymptotic = made->level >= GREATER(3, made->unlocking_level) &&
                       (made->round_off || doubt <= TRUSTED_DOUBT * square);
}

status estimate_error(const discrete_problem *discrete, const solver_options *options,
                      error_estimate *made)
{
    SCOPED_POOL(scratch);
    *made = (error_estimate){.count = discrete->domain->mesh.element_count,
                             .level = discrete->finest,
                             .unlocking_level = discrete->unlocking_level,
                             .error = NAN,
                             .ceiling = NAN,
                             .true_error = NAN};
    differences *found;
    NEW_ON_ALL(discrete->ranks, &scratch, found, made->count);
    NEW_ON_ALL(discrete->ranks, &made->memory, made->distance[0],
               (int64_t)made->count * (discrete->finest + 1));
    for (int j = 1; j <= discrete->finest; j++)
        made->distance[j] = made->distance[j - 1] + made->count;
    const bilinear_form form = options->norm == NORM_ENERGY ? FORM_ENERGY : FORM_MASS;
    TRY(measure_differences(discrete, form, made, found));
    for (int j = 1;
         options->norm == NORM_LUMPED &&
         j <= LESSER(discrete->finest, GREATER(ETA_COUNT, options->indicator.amount) + 1);
         j++)
        TRY(measure_lumped_distance(discrete, j, made));
    if (discrete->domain->mesh.curved_count)
        TRY(measure_solution_norm(discrete, form, made));
    estimate_as_the_paper(made);
    if (discrete->finest == 0)
        return OK;
    NEW_ON_ALL(discrete->ranks, &made->memory, made->local, made->count);
    own_estimate(made, found, fastest_factor(options->norm));
    return OK;
}

status measure_true_error(const discrete_problem *discrete, const elliptic_problem *problem,
                          int norm, error_estimate *made)
{
    SCOPED_POOL(scratch);
    const int dim = discrete->domain->mesh.dim;
    error_plan plan = {.exact = problem->exact,
                       .gradient = norm == NORM_ENERGY ? problem->gradient : NULL};
    element_sums sums;
    NEW_ON_ALL(discrete->ranks, &made->memory, made->true_squares, made->count);
    NEW_ON_ALL(discrete->ranks, &scratch, plan.rule, MAX_RULE_SIZE);
    plan_true_error(&plan, dim, ldexp(made->count, dim * discrete->finest));
    submit_elements(discrete->grid, (element_request){.level = discrete->finest,
                                                      .op = DOES_ERROR,
                                                      .function = integrate_true_error,
                                                      .context = &plan,
                                                      .u = SOLUTION});
    TRY(grid_sums(discrete->grid, discrete->finest, &sums));
    for (int e = 0; e < made->count; e++)
        made->true_squares[e] = sums[e][0];
    made->true_error = sqrt(total(made->true_squares, made->count));
    return OK;
}

void estimate_release(error_estimate *made)
{
    pool_release(&made->memory);
    CLEAR(made, 1);
}

bool has_indicators(const error_estimate *from, rule indicator)
{
    return indicator.kind == INDICATOR_EXACT ? from->true_squares != NULL : from->local != NULL;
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
            squares[e] *= pow(ratio(from->distance[j][e], from->distance[j + 1][e], 1), 2 * j);
    }
}

double predicted_square(const local_error *local, int ahead)
{
    return local->square * pow(local->factor, 2 * ahead);
}

double predicted_error(const error_estimate *from, int ahead)
{
    double square = 0;
    for (int e = 0; e < from->count; e++)
        square += predicted_square(&from->local[e], ahead);
    return sqrt(square);
}
