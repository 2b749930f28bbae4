#include "src/estimate/degrees.h"

static status measure_change(const discrete_solution *solution, int less, int against,
                             element_sums *sums, double *square)
{
    const discrete_operator *op = solution->op;
    element_request request = request_below(solution, less);
    request.op = DOES_NORM;
    request.function = measure_polynomial_change;
    request.b = against ? request_below(solution, against).u : NULL;
    submit_elements(op->grid, request);
    TRY(grid_sums(op->grid, request.level, sums));
    return comm_sum(op->ranks, (sum_terms){(*sums)[0], op->own_count, SUMS, 1}, square);
}

static status share_remainders(const discrete_solution *solution, error_estimate *made)
{
    const communicator *ranks = solution->op->ranks;
    const int duals = solution->dual_count;
    NEW_ON_ALL(ranks, &made->memory, made->remainder, duals + 1);
    TRY(comm_agree(
        ranks,
        ranks->rank ? OK : estimate_remainders(solution, duals, &made->memory, made->remainder)));
    for (int g = 0; g <= duals; g++)
        FROM_ROOT(ranks, made->remainder[g].sum);
    made->best.energy = made->remainder[duals].sum;
    return OK;
}

status estimate_by_degrees(const discrete_solution *solution, error_estimate *made)
{
    const discrete_operator *op = solution->op;
    element_sums sums;
    const int distances = solution->degrees.count - 1;
    double square, before = 0;
    *made = (error_estimate){.best = as_solved(solution),
                             .count = op->domain->mesh.element_count,
                             .level = solution->finest,
                             .extrapolated = true,
                             .true_error = NAN};
    NEW_ON_ALL(op->ranks, &made->memory, made->local, made->count);
    NEW_ON_ALL(op->ranks, &made->memory, made->cause, made->count);
    TRY(find_hidden_data(solution->load, NORM_L2, &made->memory, &made->hidden));
    TRY(share_remainders(solution, made));
    TRY(measure_change(solution, 0, 0, &sums, &square));
    if (distances > 1)
        TRY(measure_change(solution, 1, 2, &sums, &before));
    for (int j = distances; j > 0; j--)
        TRY(measure_change(solution, 0, j, &sums, &made->total_distance[j]));
    estimate_as_the_paper(made, distances);
    const double last = made->total_distance[1],
                 ratio = distances > 1
                             ? CLAMP(ratio_of_roots(last, before, 0), factor_of_order(5), SLOWEST)
                             : SLOWEST,
                 rest = ratio / (1 - ratio);
    made->fastest = ratio;
    made->solution_norm = sqrt(square);
    made->error = rest * sqrt(last);
    made->ceiling = fmax(2 * rest, 1) * sqrt(last);
    made->asymptotic = ratio < SLOWEST;
    for (int i = 0; i < op->own_count; i++) {
        const double *own = sums[i],
                     steepness[4] = {1 - own[1] - own[2] - own[3], own[1], own[2], own[3]};
        made->local[op->own[i]] = (local_error){rest * rest * own[0], ratio};
        made->cause[op->own[i]].focus = focus_of(steepness, op->domain->mesh.dim);
    }
    return OK;
}
