#include "src/solve/direct.h"

/* The share of the solution that round-off may take in the first solve, and of the fluxes at all.
 * Beyond it, multigrid keeps more digits. */
static const double MOST_ROUND_OFF = 1e-7;

/* Quadrature is no guide to a jump or to a table's kinks, and nothing is known of a callback. */
static bool is_rough(const scalar_field *field)
{
    return field && (field->jumps || field->kinks || field->callback || field->vector);
}

static bool has_rough_data(const discrete_load *load)
{
    const discrete_operator *op = load->op;
    bool rough = op->inner_jumps || load->singular_source;
    for (int e = 0; e < op->domain->mesh.element_count; e++) {
        const element_fields *fields = &op->fields[e];
        rough |= is_rough(load->element[e].source) ||
                 (op->operators[e].varies & KAPPA_VARIES && is_rough(fields->kappa)) ||
                 (op->operators[e].varies & REACTION_VARIES && is_rough(fields->reaction));
        for (int v = 0; v < 4; v++) {
            const facet_term *term = fields->facet[v];
            rough |= is_rough(load->element[e].facet[v]) ||
                     (term &&
                      ((term->alpha && term->alpha->kinks) || (term->sheet && term->sheet->kinks)));
        }
    }
    for (int p = 0; p < op->domain->topology.primitive_count; p++)
        rough |= is_rough(load->dirichlet[p]);
    return as_on_root(op, rough);
}

static bool fluxes_are_noise(const polynomial_solution *best)
{
    const polynomial_system *system = best->system;
    double flow = 0;
    for (int n = 0; n < system->node_count; n++)
        if (system->unknown[n] < 0)
            flow += fabs(best->values[SOLVED_U + system->node_count + n]);
    return best->values[SOLVED_NOISE] > MOST_ROUND_OFF * flow;
}

static status spread_degrees(discrete_solution *solution)
{
    hybrid_grid *grid = solution->op->grid;
    for (int less = 0; less < solution->degrees.count; less++) {
        grid_vector **vector = less ? &solution->lower[less - 1] : &solution->u;
        TRY(vector_create(grid, solution->finest, solution->finest, vector));
        submit_elements(grid,
                        (element_request){solution->finest, DOES_PROLONG, spread_polynomial,
                                          &solution->polynomials.of_degree[less], .out = *vector});
    }
    return grid_wait(grid);
}

status direct_solve(discrete_load *load, degree_range degrees, int dual_count,
                    const polynomial_load *posed, discrete_solution *solution,
                    const char **obstacle)
{
    const discrete_operator *op = load->op;
    const polynomial_solution *best = &solution->polynomials.of_degree[0];
    *solution = (discrete_solution){op,
                                    load,
                                    op->finest,
                                    .cycles.contraction = NAN,
                                    .degrees = degrees,
                                    .dual_count = dual_count};
    *obstacle = op->has_null_space     ? "nothing fixes the solution's constant"
                : has_rough_data(load) ? "the data may not be smooth inside the elements"
                                       : NULL;
    if (*obstacle)
        return OK;
    TRY(grid_solve_polynomials(op->grid, degrees, dual_count + 1, posed, &solution->memory,
                               &solution->polynomials));
    if (solution->polynomials.correction > MOST_ROUND_OFF ||
        as_on_root(op, best->system && fluxes_are_noise(best))) {
        *obstacle = "a factorisation loses too many digits";
        return OK;
    }
    for (int less = 0; less < LESSER(degrees.count, 2) && best->system; less++)
        load->source[less] = load->power + best[less].values[SOLVED_SOURCE];
    FROM_ROOT(op->ranks, load->source);
    return spread_degrees(solution);
}
