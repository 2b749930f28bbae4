#include "src/quantities/matrix.h"

#include "src/quantities/duals.h"
#include "src/solve/direct.h"

#include <float.h>

/* A value that jumps along an edge drives a flux without limit. */
static status check_apart(const discrete_load *load, const solver_goal *terminal)
{
    const partitioned_mesh *domain = load->op->domain;
    const int dim = domain->mesh.dim;
    for (int e = 0; e < domain->mesh.element_count && domain_is_whole(domain); e++) {
        const int *primitive = domain->topology.primitive[e];
        for (int v = 0; v <= dim; v++) {
            const scalar_field *of_facet = load->dirichlet[primitive[facet_part(dim, v)]];
            for (int corner = 0; corner <= dim && of_facet && field_is_zero(of_facet); corner++)
                if (corner != v && !field_is_zero(load->dirichlet[primitive[1 << corner]]))
                    return FAIL(BAD_INPUT,
                                "%s: '%s' touches another fixed group at %s, so its entries have "
                                "no finite limit; leave a gap",
                                terminal->origin, terminal->name,
                                format_place(load->op->fields[e].map.shape.corner[corner]).text);
        }
    }
    return OK;
}

status solve_column(const column_request *request, int column, discrete_load *load,
                    discrete_solution *solution, const char **obstacle)
{
    const discrete_operator *op = request->like->op;
    const solver_goal *terminal = &request->problem->terminal[column];
    *obstacle = NULL;
    TRY(load_create_zero(load, request->like, op->finest));
    TRY(comm_agree(op->ranks, load_raise_labels(load, terminal->labels)));
    TRY(comm_agree(op->ranks, check_apart(load, terminal)));
    if (request->degrees.count) {
        const polynomial_load posed = as_polynomial_load(load);
        return direct_solve(load, request->degrees, 0, &posed, solution, obstacle);
    }
    load->is_judged = request->like->is_judged;
    TRY(load_assemble(load));
    return multigrid_solve(op, load, request->settings, solution);
}

status measure_column(const column_request *request, const best_solution *best, quantity *entry)
{
    SCOPED_POOL(scratch);
    const elliptic_problem *problem = request->problem;
    quantity *fluxes;
    NEW_ON_ALL(best->solution->op->ranks, &scratch, fluxes, problem->mesh.group_count + 1);
    TRY(measure_fluxes(best, problem, fluxes, &(flux_totals){0}));
    for (int t = 0; t < problem->terminal_count; t++)
        entry[t] = sum_of_goal(&problem->terminal[t], problem->mesh.group_count, fluxes, NULL);
    return OK;
}

static quantity *column_of(const solved_matrix *made, int column)
{
    return made->entry + (ptrdiff_t)column * made->count;
}

/* Keeps the highest degree's values, with bars for round-off alone. */
static status read_polynomials(const column_request *request, const discrete_solution *solution,
                               int column, solved_matrix *made)
{
    const communicator *ranks = solution->op->ranks;
    const best_solution best = as_solved(solution);
    remainder_estimate *remainder = &made->remainder[column];
    TRY(comm_agree(ranks,
                   ranks->rank ? OK : estimate_remainders(solution, 0, &made->memory, remainder)));
    TRY(measure_column(request, &best, column_of(made, column)));
    for (quantity *own = column_of(made, column); own < column_of(made, column + 1); own++)
        own->error =
            fmax(own->error - own->doubt, 0) + solution->polynomials.correction * fabs(own->value);
    return OK;
}

/* As if the column's own flux were the one goal of a run. */
static status keep_causes(const column_request *request, const discrete_load *load, int column,
                          error_estimate *estimate, solved_matrix *made)
{
    elliptic_problem alone = *request->problem;
    alone.goal = &alone.terminal[column];
    alone.goal_count = 1;
    const result_request own = {&alone, request->options, load->op, load};
    TRY(find_causes(request->options, estimate));
    TRY(weigh_causes(&own, &(goal_result){.excess = 1}, estimate));
    NEW_ON_ALL(load->op->ranks, &made->memory, made->cause[column], estimate->count);
    for (int e = 0; e < estimate->count; e++) {
        made->cause[column][e] = estimate->cause[e];
        made->cause[column][e].square /= pow(wanted_error(request->options, estimate), 2);
    }
    return OK;
}

static status read_levels(const column_request *request, const discrete_solution *solution,
                          int column, solved_matrix *made)
{
    SCOPED(estimate_release) error_estimate estimate = {0};
    quantity *entry = column_of(made, column);
    TRY(estimate_error(solution, request->options, &estimate));
    TRY(measure_column(request, &estimate.best, entry));
    const double flow = entry[column].gross;
    const typical_errors typical = typical_errors_of(&estimate, request->options->norm, 1, flow);
    for (int t = 0; t < made->count; t++) {
        doubt_flux(&estimate.best, typical.flux, &entry[t]);
        entry[t].error += estimate.hidden.false_share * flow;
    }
    return has_goals(request->options) && solution->finest >= LEAST_TRUSTED_LEVEL
               ? keep_causes(request, solution->load, column, &estimate, made)
               : OK;
}

/* Of two columns' errors, from 0 if they are made in other elements to 1. */
static double overlap_of(const remainder_estimate *a, const remainder_estimate *b, int elements)
{
    double sum = 0;
    for (int e = 0; e < elements; e++)
        sum +=
            sqrt(a->doubt[e] / (a->sum.doubt + DBL_MIN) * (b->doubt[e] / (b->sum.doubt + DBL_MIN)));
    return sum;
}

/* An entry's error is the energy product of two columns' errors. On the diagonal that is the
 * column's own remainder, and elsewhere Cauchy and Schwarz bound it, element by element. All
 * entries go on by the same multiple of their last change, which keeps the rows' sums. */
static void add_remainders(int elements, solved_matrix *made)
{
    double rest = 0, last = DBL_MIN;
    for (int j = 0; j < made->count; j++) {
        const double size =
            fabs(column_of(made, j)[j].value) + made->remainder[j].sum.last + DBL_MIN;
        rest += made->remainder[j].sum.rest / size;
        last += made->remainder[j].sum.last / size;
    }
    const double multiple = rest / last;
    for (int at = 0; at < made->count * made->count; at++) {
        const remainder_estimate *pair[2] = {&made->remainder[at / made->count],
                                             &made->remainder[at % made->count]};
        quantity *own = &made->entry[at];
        const double taken = multiple * fabs(own->change);
        double whole = overlap_of(pair[0], pair[1], elements), open = whole;
        for (int p = 0; p < 2; p++) {
            const series_sum sum = pair[p]->sum;
            whole *= sqrt(sum.rest + sum.doubt);
            open *= sqrt(fabs(sum.rest - multiple * sum.last) + sum.doubt);
        }
        /* Quadrature makes a change differ from its energy. */
        const double excess = fabs(own->change) - sqrt(pair[0]->sum.last) * sqrt(pair[1]->sum.last);
        own->value += multiple * own->change;
        own->error +=
            fmax(whole - taken, open) +
            fmax(multiple, 1) *
                (pair[0] == pair[1] ? fabs(own->change + pair[0]->sum.last) : fmax(excess, 0));
    }
}

static void make_symmetric(solved_matrix *made)
{
    for (int j = 0; j < made->count; j++) {
        for (int i = 0; i < j; i++) {
            quantity *upper = column_of(made, j) + i, *lower = column_of(made, i) + j;
            *upper = *lower =
                (quantity){(upper->value + lower->value) / 2, (upper->error + lower->error) / 2};
        }
    }
}

status solve_matrix(const column_request *request, solved_matrix *made, const char **obstacle)
{
    const discrete_operator *op = request->like->op;
    const int count = made->count = request->problem->terminal_count;
    NEW_ON_ALL(op->ranks, &made->memory, made->entry, (int64_t)count * count);
    NEW_ON_ALL(op->ranks, &made->memory, made->remainder, count);
    NEW_ON_ALL(op->ranks, &made->memory, made->cause, count);
    for (int column = 0; column < count; column++) {
        SCOPED(load_release) discrete_load load = {0};
        SCOPED(solution_release) discrete_solution solution = {0};
        TRY(solve_column(request, column, &load, &solution, obstacle));
        if (*obstacle)
            return OK;
        TRY((request->degrees.count ? read_polynomials : read_levels)(request, &solution, column,
                                                                      made));
    }
    if (request->degrees.count && op->ranks->rank == 0)
        add_remainders(op->domain->mesh.element_count, made);
    make_symmetric(made);
    comm_broadcast(op->ranks, made->entry, (size_t)count * (size_t)count * sizeof *made->entry);
    return OK;
}

void matrix_release(solved_matrix *made)
{
    pool_release(&made->memory);
    *made = (solved_matrix){0};
}
