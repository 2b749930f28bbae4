#include "src/quantities/quantities.h"

#include "mesh/locate.h"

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
    double extremes[2] = {-INFINITY, -INFINITY}, integral;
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
    *summary = (solution_summary){comm_wrapping_sum(op->ranks, hash), -extremes[0], extremes[1],
                                  integral / total_volume(op)};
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
static status read_points(const discrete_operator *op, element_request request, point_list points,
                          point_value *result)
{
    SCOPED_POOL(scratch);
    const int count = points.count, *element = points.element;
    const point *at = points.at;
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
    if (!points.is_own)
        comm_allreduce(op->ranks, COMM_SUM, &result->value,
                       count * (int)(sizeof *result / sizeof(double)));
    return OK;
}

static element_request values_of(const best_solution *best)
{
    return (element_request){.level = best->solution->finest,
                             .function = has_tiles(best) ? evaluate_tiles : evaluate_points,
                             .u = best->u};
}

status evaluate_in(const best_solution *best, int count, const point *at, const int *element,
                   point_value *result)
{
    return read_points(best->solution->op, values_of(best), (point_list){count, at, element},
                       result);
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

static status measure_polynomial_probes(const best_solution *best, point_list points,
                                        quantity *probes)
{
    const discrete_solution *solution = best->solution;
    const discrete_operator *op = solution->op;
    SCOPED_POOL(scratch);
    point_value *value[MOST_DEGREES], *around[MOST_DEGREES];
    const int count = points.count;
    for (int less = 0; less < MOST_DEGREES; less++) {
        NEW_ON_ALL(op->ranks, &scratch, value[less], count);
        NEW_ON_ALL(op->ranks, &scratch, around[less], count);
        if (less >= solution->degrees.count)
            continue;
        element_request request = request_below(solution, less);
        request.function = evaluate_tiles;
        TRY(read_points(op, request, points, value[less]));
        if (less == 0)
            continue;
        request.function = measure_around_points;
        request.b = request_below(solution, less - 1).u;
        TRY(read_points(op, request, points, around[less]));
    }
    for (int i = 0; i < count; i++)
        probes[i] =
            by_degrees(best, (double[]){value[0][i].value, value[1][i].value, value[2][i].value},
                       (double[]){around[1][i].value, around[2][i].value});
    return OK;
}

status measure_points(const best_solution *best, point_list points, quantity *probes)
{
    if (is_polynomial(best))
        return measure_polynomial_probes(best, points, probes);
    const discrete_operator *op = best->solution->op;
    SCOPED_POOL(scratch);
    const bool improved = is_extrapolated(best);
    const int levels =
        improved ? changed_levels(best->solution->finest) : LESSER(best->solution->finest, 3);
    point_value *value, *change, *by_tiles, *correction;
    const int count = points.count;
    NEW_ON_ALL(op->ranks, &scratch, value, count);
    double *factor;
    NEW_ON_ALL(op->ranks, &scratch, factor, count);
    NEW_ON_ALL(op->ranks, &scratch, by_tiles, count);
    NEW_ON_ALL(op->ranks, &scratch, correction, count);
    NEW_ON_ALL(op->ranks, &scratch, change, 3 * count);
    TRY(read_points(op, values_of(best), points, value));
    if (!improved)
        TRY(read_points(op,
                        (element_request){.level = best->solution->finest,
                                          .function = evaluate_tiles,
                                          .u = best->solution->u},
                        points, by_tiles));
    if (levels)
        TRY(read_points(op,
                        (element_request){.level = best->solution->finest - 1,
                                          .function = evaluate_points,
                                          .u = best->solution->correction},
                        points, correction));
    for (ptrdiff_t l = 0; l < levels; l++)
        TRY(read_points(op, change_near_points(best, best->solution->finest - (int)l), points,
                        change + l * count));
    for (int i = 0; i < count && improved && (points.is_own || domain_is_whole(op->domain)); i++)
        factor[i] = best->local[domain_find(op->domain, points.element[i])].factor;
    if (!points.is_own)
        comm_broadcast(op->ranks, factor, (size_t)count * sizeof *factor);
    for (int i = 0; i < count; i++) {
        const point_value near[3] = {change[i], change[count + i], change[2 * count + i]};
        /* The tiles tell by how much a linear function misses between the nodes. */
        const double between_nodes =
            improved ? 0 : SAFETY * fabs(by_tiles[i].value - value[i].value);
        probes[i] = (quantity){
            value[i].value, levels ? between_nodes + bar_of_probe(best, near, factor[i]) +
                                         best->solution->algebraic_share * fabs(correction[i].value)
                                   : NAN};
    }
    return OK;
}

status measure_probes(const best_solution *best, int count, const point *at, quantity *probes)
{
    const discrete_operator *op = best->solution->op;
    SCOPED_POOL(scratch);
    int *element;
    if (count == 0)
        return OK;
    NEW_ON_ALL(op->ranks, &scratch, element, count);
    TRY(domain_locate(op->domain, op->ranks, count, at, element));
    return measure_points(best, (point_list){count, at, element}, probes);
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
