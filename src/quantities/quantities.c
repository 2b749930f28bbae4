#include "src/quantities/quantities.h"

#include "mesh/locate.h"

#include <float.h>

/* The fastest that the change of an extrapolated number is believed to fall. */
static const double LUCKY = 0.044;
/* The factor of safety of a part that is only inferred; and the factor by which the rest falls, if
 * it is part smooth and part spikes. */
static const double POLLUTION_SAFETY = 1.6, MIXED_FACTOR = 0.105;

/* By which a level multiplies the error of a number, at best. */
static double best_factor(const best_solution *best)
{
    return factor_of_order(best->solution->op->inner_jumps ? 1 : is_extrapolated(best) ? 3 : 2);
}

/* The rest of a geometric series, with Roache's safety factor, from the sizes of up to three
 * changes. A last one that is small by luck is replaced by what the best rate would have left of
 * those before. A slow rate is believed if it is steady. */
static double error_bar(const best_solution *best, const double change[3])
{
    const double fastest = best_factor(best),
                 seen = change[1] > 0 ? change[0] / change[1] : factor_of_order(1),
                 before = change[2] > 0 ? change[1] / change[2] : 0;
    const double factor =
        CLAMP(seen, fastest, fabs(seen - before) < STEADY ? SLOWEST_STEADY : SLOWEST);
    const double earlier =
        fmax(change[1], best->solution->op->inner_jumps ? fastest * change[2] : 0);
    return SAFETY * fmax(change[0], (fastest < factor_of_order(2) ? LUCKY : fastest) * earlier) *
           factor / (1 - factor);
}

/* The rest of a series that falls by `slow`, if two changes also hold one that falls by `fast`. */
static double slow_rest(double last, double before, double fast, double slow)
{
    return fabs(last - fast * before) / (1 - fast / slow) * slow / (1 - slow);
}

/* A singularity's pollution falls slowly, and may hide behind a larger part that falls fast. So may
 * the spikes of an extrapolated solution. */
static double pollution_bar(const best_solution *best, double last, double before)
{
    const double slow = best->pollution_factor;
    if (!is_extrapolated(best))
        return slow > 0 ? slow_rest(last, before, factor_of_order(2), slow) / 2 : 0;
    if (slow == 0)
        return slow_rest(last, before, factor_of_order(4), factor_of_order(3));
    return POLLUTION_SAFETY * fmax(slow_rest(last, before, factor_of_order(4), slow),
                                   slow_rest(last, before, MIXED_FACTOR, slow));
}

int compared_levels(const best_solution *best)
{
    const discrete_operator *op = best->solution->op;
    if (is_polynomial(best))
        return best->solution->degrees.count;
    return LESSER(
        best->solution->finest + 1,
        op->extrapolating || op->inner_jumps || best->solution->load->singular_source ? 4 : 3);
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

/* Where a degree leaves only a small share of the last change, the next is within this multiple of
 * that share. */
static const double SMOOTH_SAFETY = 4;

/* A number's pollution falls as the energy's error does. Taking the same multiple of each one's
 * last change also keeps the fluxes in balance. What departs from that rate is in doubt, and so is
 * the whole last change, which may follow the rate by luck. `size` has those of the last two
 * changes, around the number if it is at a point. Such local errors fall as the energy's root. */
static quantity by_degrees(const best_solution *best, const double value[3], const double size[2])
{
    const series_sum energy = best->energy;
    const bool has_rate = best->solution->degrees.count > 2;
    const double last = value[0] - value[1], rest = energy.rest / (energy.last + DBL_MIN),
                 ratio = fmin(energy.last / (energy.before + DBL_MIN), 1),
                 departure = has_rate ? last - ratio * (value[1] - value[2]) : 0;
    const double if_slow =
                     fmax(size[0], fmax(energy.doubt / (energy.last + DBL_MIN), 1) * fabs(last) +
                                       fmax(rest, 1) * fabs(departure)),
                 share = fmin(SMOOTH_SAFETY *
                                  fmax(fmax(sqrt(ratio), rest), size[0] / (size[1] + DBL_MIN)),
                              1),
                 doubt = fmax(share * if_slow, (1 - share) * SMOOTH_SAFETY * ratio * size[1]);
    return (quantity){value[0] + rest * last, doubt, .change = last, .doubt = doubt};
}

void use_dual(const best_solution *best, series_sum dual, quantity *number)
{
    const double rest = best->energy.rest / (best->energy.last + DBL_MIN),
                 others = fmax(number->error - number->doubt, 0);
    number->doubt = fabs(rest * dual.last - dual.rest) + dual.doubt +
                    fmax(rest, 1) * fabs(number->change - dual.last);
    number->error = others + number->doubt;
}

quantity with_error_bar(const best_solution *best, const double *by_level, int levels)
{
    if (is_polynomial(best))
        return levels > 1 ? by_degrees(best, by_level,
                                       (double[]){fabs(by_level[0] - by_level[1]),
                                                  levels > 2 ? fabs(by_level[1] - by_level[2]) : 0})
                          : (quantity){by_level[0], NAN};
    const bool improved = is_extrapolated(best);
    /* Level 0 is its own extrapolation. */
    const int count = improved ? LESSER(levels, 3) : levels;
    double value[4] = {0}, change[3] = {0};
    for (int l = 0; l < count; l++) {
        value[l] =
            improved && l + 1 < levels ? extrapolated(by_level[l], by_level[l + 1]) : by_level[l];
        if (l > 0)
            change[l - 1] = fabs(value[l - 1] - value[l]);
    }
    if (count < 2 || (best->solution->finest > 3 && diverges(by_level, levels)))
        return (quantity){value[0], count < 2 ? NAN : INFINITY};
    const double pollution =
        count > 2 ? pollution_bar(best, value[0] - value[1], value[1] - value[2]) : 0;
    return (quantity){value[0], error_bar(best, change) + pollution};
}

void submit_summary(const discrete_solution *solution, int less, const grid_vector *u)
{
    element_request request = request_below(solution, less);
    request.u = u ? u : request.u;
    request.function = solution->degrees.count ? summarise_polynomial : summarise_solution;
    if (solution->degrees.count)
        request.context = (void *)&solution->polynomials.of_degree[less];
    submit_elements(solution->op->grid, request);
}

static status summarise_vector(const discrete_solution *solution, int less, const grid_vector *u,
                               solution_summary *summary)
{
    const discrete_operator *op = solution->op;
    element_sums sums;
    submit_summary(solution, less, u);
    TRY(grid_sums(op->grid, request_below(solution, less).level, &sums));
    double extremes[2] = {-INFINITY, -INFINITY}, integral, volume = 0;
    uint64_t hash = 0;
    for (int i = 0; i < op->own_count; i++) {
        hash += hash_word(hash_word(HASH_START, (uint64_t)op->domain->number[op->own[i]]),
                          (uint64_t)sums[i][SUM_HASH]);
        extremes[0] = fmax(extremes[0], -sums[i][SUM_LEAST]);
        extremes[1] = fmax(extremes[1], sums[i][SUM_GREATEST]);
    }
    comm_allreduce(op->ranks, COMM_MAX, extremes, 2);
    TRY(comm_sum(op->ranks, (sum_terms){sums[0] + SUM_INTEGRAL, op->own_count, SUMS, 1},
                 &integral));
    for (int e = 0; e < op->domain->mesh.element_count; e++)
        volume += op->fields[e].volume;
    FROM_ROOT(op->ranks, volume);
    *summary = (solution_summary){comm_wrapping_sum(op->ranks, hash), -extremes[0], extremes[1],
                                  integral / volume};
    return OK;
}

status summarise(const best_solution *best, solution_summary *summary)
{
    TRY(summarise_vector(best->solution, 0, best->u, summary));
    if (!is_extrapolated(best))
        return OK;
    /* The cells' integral has an error of second order too. */
    solution_summary linear[2];
    for (int l = 0; l < 2; l++)
        TRY(summarise_vector(best->solution, l, NULL, &linear[l]));
    summary->mean = extrapolated(linear[0].mean, linear[1].mean);
    return OK;
}

/* The request names the level, the vector and the function. */
static status read_points(const discrete_operator *op, element_request request, int count,
                          const point *at, const int *element, point_value *result)
{
    SCOPED_POOL(scratch);
    int *next_plus_one;
    NEW_ON_ALL(op->ranks, &scratch, next_plus_one, (int64_t)count + op->domain->mesh.element_count);
    int *first_plus_one = next_plus_one + count;
    for (int i = 0; i < count; i++) {
        if (element[i] < 0)
            return FAIL(BAD_INPUT, "the point %s is outside the mesh", format_place(at[i]).text);
        const int held = domain_find(op->domain, element[i]);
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
    submit_elements(op->grid, request);
    TRY(grid_wait(op->grid));
    /* All ranks but one add zero. */
    comm_allreduce(op->ranks, COMM_SUM, &result->value,
                   count * (int)(sizeof *result / sizeof(double)));
    return OK;
}

status evaluate_in(const best_solution *best, int count, const point *at, const int *element,
                   point_value *result)
{
    const element_request request = {.level = best->solution->finest,
                                     .function = has_tiles(best) ? evaluate_tiles : evaluate_points,
                                     .u = best->u};
    return read_points(best->solution->op, request, count, at, element, result);
}

status evaluate_at(const best_solution *best, int count, const point *at, point_value *result)
{
    const discrete_operator *op = best->solution->op;
    SCOPED_POOL(scratch);
    int *element;
    NEW_ON_ALL(op->ranks, &scratch, element, count);
    TRY(domain_locate(op->domain, op->ranks, count, at, element));
    return evaluate_in(best, count, at, element, result);
}

/* The change between two levels at one point may be small by luck, so that around it counts too. */
static element_request change_near_points(const best_solution *best, int level)
{
    return is_extrapolated(best) ? (element_request){.level = level,
                                                     .function = measure_around_points,
                                                     .u = best->change}
                                 : (element_request){.level = level,
                                                     .function = compare_around_points,
                                                     .u = best->solution->u,
                                                     .coarse_u = best->solution->u};
}

static status measure_polynomial_probes(const best_solution *best, int count, const point *at,
                                        quantity *probes)
{
    const discrete_solution *solution = best->solution;
    const discrete_operator *op = solution->op;
    SCOPED_POOL(scratch);
    point_value *value[MOST_DEGREES], *around[MOST_DEGREES];
    int *element;
    NEW_ON_ALL(op->ranks, &scratch, element, count);
    TRY(domain_locate(op->domain, op->ranks, count, at, element));
    for (int less = 0; less < MOST_DEGREES; less++) {
        NEW_ON_ALL(op->ranks, &scratch, value[less], count);
        NEW_ON_ALL(op->ranks, &scratch, around[less], count);
        if (less >= solution->degrees.count)
            continue;
        element_request request = request_below(solution, less);
        request.function = evaluate_tiles;
        TRY(read_points(op, request, count, at, element, value[less]));
        if (less == 0)
            continue;
        request.function = measure_around_points;
        request.b = request_below(solution, less - 1).u;
        TRY(read_points(op, request, count, at, element, around[less]));
    }
    for (int i = 0; i < count; i++)
        probes[i] =
            by_degrees(best, (double[]){value[0][i].value, value[1][i].value, value[2][i].value},
                       (double[]){around[1][i].value, around[2][i].value});
    return OK;
}

status measure_probes(const best_solution *best, int count, const point *at, quantity *probes)
{
    if (is_polynomial(best))
        return count ? measure_polynomial_probes(best, count, at, probes) : OK;
    const discrete_operator *op = best->solution->op;
    SCOPED_POOL(scratch);
    const bool improved = is_extrapolated(best);
    const int levels =
        improved ? changed_levels(best->solution->finest) : LESSER(best->solution->finest, 3);
    point_value *value, *change, *by_tiles, *correction;
    int *element;
    if (count == 0)
        return OK;
    NEW_ON_ALL(op->ranks, &scratch, value, count);
    NEW_ON_ALL(op->ranks, &scratch, by_tiles, count);
    NEW_ON_ALL(op->ranks, &scratch, correction, count);
    NEW_ON_ALL(op->ranks, &scratch, change, 3 * count);
    NEW_ON_ALL(op->ranks, &scratch, element, count);
    TRY(domain_locate(op->domain, op->ranks, count, at, element));
    TRY(evaluate_in(best, count, at, element, value));
    if (!improved)
        TRY(read_points(op,
                        (element_request){.level = best->solution->finest,
                                          .function = evaluate_tiles,
                                          .u = best->solution->u},
                        count, at, element, by_tiles));
    if (levels)
        TRY(read_points(op,
                        (element_request){.level = best->solution->finest - 1,
                                          .function = evaluate_points,
                                          .u = best->solution->correction},
                        count, at, element, correction));
    for (ptrdiff_t l = 0; l < levels; l++)
        TRY(read_points(op, change_near_points(best, best->solution->finest - (int)l), count, at,
                        element, change + l * count));
    for (int i = 0; i < count; i++) {
        /* The tiles tell by how much a linear function misses between the nodes. */
        const double between_nodes =
            improved ? 0 : SAFETY * fabs(by_tiles[i].value - value[i].value);
        const double bar = error_bar(best, (double[]){change[i].value, change[count + i].value,
                                                      change[2 * count + i].value});
        const double pollution =
            pollution_bar(best, change[i].gradient.x[0],
                          change[count + i].gradient.x[0] *
                              fmin(1, change[i].value / LUCKY / change[count + i].value));
        probes[i] = (quantity){
            value[i].value, levels ? between_nodes +
                                         (improved ? hypot(bar, pollution) : bar + pollution) +
                                         best->solution->algebraic_share * fabs(correction[i].value)
                                   : NAN};
    }
    return OK;
}

status thin_out(const best_solution *best, int level, pool *memory, double **values)
{
    const discrete_operator *op = best->solution->op;
    SCOPED_POOL(scratch);
    const partitioned_mesh *domain = op->domain;

    int *place;
    NEW_ON_ALL(op->ranks, &scratch, place, domain->mesh.element_count);
    NEW_ON_ALL(op->ranks, memory, *values,
               (int64_t)domain->own_count * lattice_size(domain->mesh.dim, 1 << level));
    for (int i = 0; i < domain->own_count; i++)
        place[domain->own[i]] = i;
    thinning_plan plan = {1 << level, has_tiles(best), place, *values};
    submit_reading(op->grid, best->solution->finest, DOES_OUTPUT, thin_solution, &plan, best->u);
    return grid_wait(op->grid);
}
