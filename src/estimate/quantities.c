#include "src/estimate/quantities.h"

#include "mesh/locate.h"
#include "src/estimate/extrapolation.h"

#include <string.h>

/* By which a level multiplies the error of a number, at best. */
static const double LINEAR_FACTOR = 0.25, EXTRAPOLATED_FACTOR = 0.125;

/* The rest of a geometric series, with Roache's safety factor. A last difference that is small by
 * luck is replaced by what the best rate would have left of the one before. */
static double error_bar(double last, double before, double fastest)
{
    const double factor = before > 0 ? CLAMP(last / before, fastest, 0.7) : 0.5;
    return 1.25 * fmax(last, before * fastest) * factor / (1 - factor);
}

quantity with_error_bar(const discrete_problem *discrete, const double *by_level, int levels)
{
    const bool improved = discrete->result == IMPROVED;
    double value[3] = {0};
    /* Level 0 is its own extrapolation. */
    const int count = LESSER(levels, 3);
    for (int l = 0; l < count; l++)
        value[l] =
            improved && l + 1 < levels ? extrapolated(by_level[l], by_level[l + 1]) : by_level[l];
    if (count < 2)
        return (quantity){value[0], NAN};
    return (quantity){value[0], error_bar(fabs(value[0] - value[1]),
                                          count > 2 ? fabs(value[1] - value[2]) : 0,
                                          improved ? EXTRAPOLATED_FACTOR : LINEAR_FACTOR)};
}

static status summarise_vector(const discrete_problem *discrete, int level, vector_name u,
                               solution_summary *summary)
{
    element_sums sums;
    submit_elements(discrete->grid,
                    (element_request){
                        .level = level, .op = DOES_OUTPUT, .function = summarise_solution, .u = u});
    TRY(grid_sums(discrete->grid, level, &sums));
    *summary = (solution_summary){.checksum = HASH_START, .least = INFINITY, .greatest = -INFINITY};
    double volume = 0;
    for (int e = 0; e < discrete->domain->mesh.element_count; e++) {
        summary->checksum = hash_word(summary->checksum, (uint64_t)sums[e][SUM_HASH]);
        summary->least = fmin(summary->least, sums[e][SUM_LEAST]);
        summary->greatest = fmax(summary->greatest, sums[e][SUM_GREATEST]);
        summary->mean += sums[e][SUM_INTEGRAL];
        volume += discrete->fields[e].volume;
    }
    summary->mean /= volume;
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
        next_plus_one[i] = first_plus_one[element[i]];
        first_plus_one[element[i]] = i + 1;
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
    TRY(comm_agree(discrete->ranks, locate_points(&discrete->domain->mesh, count, at, element)));
    return evaluate_in(discrete, count, at, element, result);
}

/* Between nodes, a linear function misses u by its curvature times the mean squared distance to the
 * cell's corners. That share changes erratically with the level, so two values can agree by luck.
 * The levels' gradients tell the curvature. */
static double interpolation_error(const element_map *map, int n, point at, const point gradient[3],
                                  int levels)
{
    double barycentric[4], distance = 0, kink = 0;
    cell_run run = {0};
    map_invert(map, at, barycentric);
    lattice_cell(map->shape.dim, n, barycentric, run.node);
    const simplex cell = map_cell(map, n, &run, 0);
    simplex_barycentric(&cell, at, barycentric);
    for (int v = 0; v <= cell.dim; v++)
        distance += barycentric[v] * pow(point_length(point_minus(cell.corner[v], at)), 2);
    for (int l = 1; l < levels; l++)
        kink = fmax(kink, point_length(point_minus(gradient[l - 1], gradient[l])) / l);
    return fabs(distance) * kink / simplex_longest_edge(&cell);
}

/* The change at one point may be small by luck, so that around it counts too. */
static status probe_tiles(const discrete_problem *discrete, int count, const point *at,
                          const int *element, point_value *found, quantity *probes)
{
    const int levels = LESSER(changed_levels(discrete->finest), 2);
    TRY(evaluate_in(discrete, count, at, element, found));
    for (ptrdiff_t l = 0; l < levels; l++)
        TRY(read_points(discrete,
                        (element_request){.level = discrete->finest - (int)l,
                                          .function = measure_around_points,
                                          .u = CHANGE},
                        count, at, element, found + (l + 1) * count));
    for (int i = 0; i < count; i++)
        probes[i] =
            (quantity){found[i].value, error_bar(found[count + i].value, found[2 * count + i].value,
                                                 EXTRAPOLATED_FACTOR)};
    return OK;
}

static status probe_cells(const discrete_problem *discrete, int count, const point *at,
                          const int *element, point_value *found, quantity *probes)
{
    const int levels = LESSER(discrete->finest + 1, 3);
    for (ptrdiff_t l = 0; l < levels; l++)
        TRY(read_points(discrete,
                        (element_request){.level = discrete->finest - (int)l,
                                          .function = evaluate_points,
                                          .u = SOLUTION},
                        count, at, element, found + l * count));
    for (int i = 0; i < count; i++) {
        double by_level[3] = {0};
        point gradient[3];
        for (int l = 0; l < levels; l++) {
            by_level[l] = found[l * count + i].value;
            gradient[l] = found[l * count + i].gradient;
        }
        probes[i] = with_error_bar(discrete, by_level, levels);
        if (levels > 1)
            probes[i].error =
                fmax(probes[i].error,
                     interpolation_error(&discrete->fields[element[i]].map, 1 << discrete->finest,
                                         at[i], gradient, levels));
    }
    return OK;
}

status measure_probes(const discrete_problem *discrete, int count, const point *at,
                      quantity *probes)
{
    SCOPED_POOL(scratch);
    point_value *found;
    int *element;
    if (count == 0)
        return OK;
    NEW_ON_ALL(discrete->ranks, &scratch, found, 3 * count);
    NEW_ON_ALL(discrete->ranks, &scratch, element, count);
    TRY(comm_agree(discrete->ranks, locate_points(&discrete->domain->mesh, count, at, element)));
    return (discrete->result == IMPROVED ? probe_tiles : probe_cells)(discrete, count, at, element,
                                                                      found, probes);
}

status thin_out(const discrete_problem *discrete, int level, pool *memory, double **values)
{
    SCOPED_POOL(scratch);
    const partitioned_mesh *domain = discrete->domain;
    const int *first = &domain->first[discrete->ranks->rank];
    int *place;
    NEW_ON_ALL(discrete->ranks, &scratch, place, domain->mesh.element_count);
    NEW_ON_ALL(discrete->ranks, memory, *values,
               (int64_t)(first[1] - first[0]) * lattice_size(domain->mesh.dim, 1 << level));
    for (int i = first[0]; i < first[1]; i++)
        place[domain->order[i]] = i - first[0];
    thinning_plan plan = {1 << level, discrete->result == IMPROVED, place, *values};
    submit_elements(discrete->grid, (element_request){.level = discrete->finest,
                                                      .op = DOES_OUTPUT,
                                                      .function = thin_solution,
                                                      .context = &plan,
                                                      .u = discrete->result});
    return grid_wait(discrete->grid);
}