#include "src/quantities/quantities.h"

#include "mesh/locate.h"
#include "src/estimate/extrapolation.h"

#include <string.h>

/* Roache's factor of safety, and that of a part which is only inferred. */
static const double SAFETY = 1.25, POLLUTION_SAFETY = 1.6;
/* The fastest that the change of an extrapolated number is believed to fall. */
static const double LUCKY = 0.044;

/* By which a level multiplies the error of a number, at best. */
static double best_factor(const discrete_problem *discrete)
{
    return discrete->inner_jumps ? 0.5 : discrete->result == IMPROVED ? 0.125 : 0.25;
}

double likely_factor(const discrete_problem *discrete)
{
    /* Away from the spikes, extrapolation gains two orders. */
    const bool smooth = discrete->result == IMPROVED && !discrete->inner_jumps;
    return fmax(smooth ? 0.0625 : best_factor(discrete), discrete->pollution_factor);
}

/* The rest of a geometric series, with Roache's safety factor, from the sizes of up to three
 * changes. A last one that is small by luck is replaced by what the best rate would have left of
 * those before. A slow rate is believed if it is steady. */
static double error_bar(const discrete_problem *discrete, const double change[3])
{
    const double best = best_factor(discrete), seen = change[1] > 0 ? change[0] / change[1] : 0.5,
                 before = change[2] > 0 ? change[1] / change[2] : 0;
    const double factor = CLAMP(seen, best, fabs(seen - before) < 0.1 ? 0.92 : 0.7);
    const double earlier = fmax(change[1], discrete->inner_jumps ? best * change[2] : 0);
    return SAFETY * fmax(change[0], (best < 0.25 ? LUCKY : best) * earlier) * factor / (1 - factor);
}

/* The rest of a series that falls by `slow`, if two changes also hold one that falls by `fast`. */
static double slow_rest(double last, double before, double fast, double slow)
{
    return fabs(last - fast * before) / (1 - fast / slow) * slow / (1 - slow);
}

/* A singularity's pollution falls slowly, and may hide behind a larger part that falls fast. So may
 * the spikes of an extrapolated solution. */
static double pollution_bar(const discrete_problem *discrete, double last, double before)
{
    const double slow = discrete->pollution_factor;
    if (discrete->result == SOLUTION)
        return slow > 0 ? 0.5 * slow_rest(last, before, 0.25, slow) : 0;
    if (slow == 0)
        return slow_rest(last, before, 0.04, 0.125);
    return POLLUTION_SAFETY *
           fmax(slow_rest(last, before, 0.0625, slow), slow_rest(last, before, 0.105, slow));
}

int compared_levels(const discrete_problem *discrete)
{
    return LESSER(
        discrete->finest + 1,
        discrete->extrapolating || discrete->inner_jumps || discrete->singular_source ? 4 : 3);
}

/* Whether three changes of one sign fail to shrink, at a steady rate. */
static bool diverges(const double *by_level, int levels)
{
    if (levels < 4)
        return false;
    const double last = by_level[0] - by_level[1], middle = by_level[1] - by_level[2],
                 seen = last / middle, before = middle / (by_level[2] - by_level[3]);
    return fabs(last) > 1e-6 * fabs(by_level[0]) && fmin(seen, before) > 0.97 &&
           fabs(seen - before) < 0.03;
}

quantity with_error_bar(const discrete_problem *discrete, const double *by_level, int levels)
{
    const bool improved = discrete->result == IMPROVED;
    /* Level 0 is its own extrapolation. */
    const int count = improved ? LESSER(levels, 3) : levels;
    double value[4] = {0}, change[3] = {0};
    for (int l = 0; l < count; l++) {
        value[l] =
            improved && l + 1 < levels ? extrapolated(by_level[l], by_level[l + 1]) : by_level[l];
        if (l > 0)
            change[l - 1] = fabs(value[l - 1] - value[l]);
    }
    if (count < 2 || (discrete->finest > 3 && diverges(by_level, levels)))
        return (quantity){value[0], count < 2 ? NAN : INFINITY};
    const double pollution =
        count > 2 ? pollution_bar(discrete, value[0] - value[1], value[1] - value[2]) : 0;
    return (quantity){value[0], error_bar(discrete, change) + pollution};
}

static status summarise_vector(const discrete_problem *discrete, int level, vector_name u,
                               solution_summary *summary)
{
    element_sums sums;
    submit_elements(discrete->grid,
                    (element_request){
                        .level = level, .op = DOES_OUTPUT, .function = summarise_solution, .u = u});
    TRY(grid_sums(discrete->grid, level, &sums));
    double extremes[2] = {-INFINITY, -INFINITY}, integral, volume = 0;
    uint64_t hash = 0;
    for (int i = 0; i < discrete->own_count; i++) {
        hash +=
            hash_word(hash_word(HASH_START, (uint64_t)discrete->domain->number[discrete->own[i]]),
                      (uint64_t)sums[i][SUM_HASH]);
        extremes[0] = fmax(extremes[0], -sums[i][SUM_LEAST]);
        extremes[1] = fmax(extremes[1], sums[i][SUM_GREATEST]);
    }
    comm_allreduce(discrete->ranks, COMM_MAX, extremes, 2);
    TRY(comm_sum(discrete->ranks, (sum_terms){sums[0] + SUM_INTEGRAL, discrete->own_count, SUMS, 1},
                 &integral));
    for (int e = 0; e < discrete->domain->mesh.element_count; e++)
        volume += discrete->fields[e].volume;
    FROM_ROOT(discrete->ranks, volume);
    *summary = (solution_summary){comm_wrapping_sum(discrete->ranks, hash), -extremes[0],
                                  extremes[1], integral / volume};
    return OK;
}

status summarise(const discrete_problem *discrete, solution_summary *summary)
{
    TRY(summarise_vector(discrete, discrete->finest, discrete->result, summary));
    if (discrete->result == SOLUTION)
        return OK;
    /* The cells' integral has an error of second order too. */
    solution_summary linear[2];
    for (int l = 0; l < 2; l++)
        TRY(summarise_vector(discrete, discrete->finest - l, SOLUTION, &linear[l]));
    summary->mean = extrapolated(linear[0].mean, linear[1].mean);
    return OK;
}

/* The request names the level, the vector and the function. */
static status read_points(const discrete_problem *discrete, element_request request, int count,
                          const point *at, const int *element, point_value *result)
{
    SCOPED_POOL(scratch);
    int *next_plus_one;
    NEW_ON_ALL(discrete->ranks, &scratch, next_plus_one,
               (int64_t)count + discrete->domain->mesh.element_count);
    int *first_plus_one = next_plus_one + count;
    for (int i = 0; i < count; i++) {
        if (element[i] < 0)
            return FAIL(BAD_INPUT, "the point (%g, %g, %g) is outside the mesh", at[i].x[0],
                        at[i].x[1], at[i].x[2]);
        const int held = domain_find(discrete->domain, element[i]);
        if (held < 0)
            continue;
        next_plus_one[i] = first_plus_one[held];
        first_plus_one[held] = i + 1;
    }
    CLEAR(result, count);
    point_plan plan = {.at = at,
                       .first_plus_one = first_plus_one,
                       .next_plus_one = next_plus_one,
                       .result = result};
    request.op = DOES_OUTPUT;
    request.context = &plan;
    submit_elements(discrete->grid, request);
    TRY(grid_wait(discrete->grid));
    /* All ranks but one add zero. */
    comm_allreduce(discrete->ranks, COMM_SUM, &result->value,
                   count * (int)(sizeof *result / sizeof(double)));
    return OK;
}

status evaluate_in(const discrete_problem *discrete, int count, const point *at, const int *element,
                   point_value *result)
{
    const element_request request = {.level = discrete->finest,
                                     .function = discrete->result == IMPROVED ? evaluate_tiles
                                                                              : evaluate_points,
                                     .u = discrete->result};
    return read_points(discrete, request, count, at, element, result);
}

status evaluate_at(const discrete_problem *discrete, int count, const point *at,
                   point_value *result)
{
    SCOPED_POOL(scratch);
    int *element;
    NEW_ON_ALL(discrete->ranks, &scratch, element, count);
    TRY(domain_locate(discrete->domain, discrete->ranks, count, at, element));
    return evaluate_in(discrete, count, at, element, result);
}

/* The change between two levels at one point may be small by luck, so that around it counts too. */
static element_request change_near_points(const discrete_problem *discrete, int level)
{
    return discrete->result == IMPROVED
               ? (element_request){.level = level, .function = measure_around_points, .u = CHANGE}
               : (element_request){.level = level,
                                   .function = compare_around_points,
                                   .u = SOLUTION,
                                   .coarse_u = SOLUTION};
}

status measure_probes(const discrete_problem *discrete, int count, const point *at,
                      quantity *probes)
{
    SCOPED_POOL(scratch);
    const bool improved = discrete->result == IMPROVED;
    const int levels = improved ? changed_levels(discrete->finest) : LESSER(discrete->finest, 3);
    point_value *value, *change, *by_tiles, *correction;
    int *element;
    if (count == 0)
        return OK;
    NEW_ON_ALL(discrete->ranks, &scratch, value, count);
    NEW_ON_ALL(discrete->ranks, &scratch, by_tiles, count);
    NEW_ON_ALL(discrete->ranks, &scratch, correction, count);
    NEW_ON_ALL(discrete->ranks, &scratch, change, 3 * count);
    NEW_ON_ALL(discrete->ranks, &scratch, element, count);
    TRY(domain_locate(discrete->domain, discrete->ranks, count, at, element));
    TRY(evaluate_in(discrete, count, at, element, value));
    if (!improved)
        TRY(read_points(
            discrete,
            (element_request){.level = discrete->finest, .function = evaluate_tiles, .u = SOLUTION},
            count, at, element, by_tiles));
    if (levels)
        TRY(read_points(discrete,
                        (element_request){.level = discrete->finest - 1,
                                          .function = evaluate_points,
                                          .u = CORRECTION},
                        count, at, element, correction));
    for (ptrdiff_t l = 0; l < levels; l++)
        TRY(read_points(discrete, change_near_points(discrete, discrete->finest - (int)l), count,
                        at, element, change + l * count));
    for (int i = 0; i < count; i++) {
        /* The tiles tell by how much a linear function misses between the nodes. */
        const double between_nodes =
            improved ? 0 : SAFETY * fabs(by_tiles[i].value - value[i].value);
        const double bar = error_bar(discrete, (double[]){change[i].value, change[count + i].value,
                                                          change[2 * count + i].value});
        const double pollution =
            pollution_bar(discrete, change[i].gradient.x[0],
                          change[count + i].gradient.x[0] *
                              fmin(1, change[i].value / LUCKY / change[count + i].value));
        probes[i] = (quantity){value[i].value,
                               levels ? between_nodes +
                                            (improved ? hypot(bar, pollution) : bar + pollution) +
                                            discrete->algebraic_share * fabs(correction[i].value)
                                      : NAN};
    }
    return OK;
}

status thin_out(const discrete_problem *discrete, int level, pool *memory, double **values)
{
    SCOPED_POOL(scratch);
    const partitioned_mesh *domain = discrete->domain;

    int *place;
    NEW_ON_ALL(discrete->ranks, &scratch, place, domain->mesh.element_count);
    NEW_ON_ALL(discrete->ranks, memory, *values,
               (int64_t)domain->own_count * lattice_size(domain->mesh.dim, 1 << level));
    for (int i = 0; i < domain->own_count; i++)
        place[domain->own[i]] = i;
    thinning_plan plan = {1 << level, discrete->result == IMPROVED, place, *values};
    submit_elements(discrete->grid, (element_request){.level = discrete->finest,
                                                      .op = DOES_OUTPUT,
                                                      .function = thin_solution,
                                                      .context = &plan,
                                                      .u = discrete->result});
    return grid_wait(discrete->grid);
}