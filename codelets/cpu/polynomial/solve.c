/* One load's solution with the factor, and what a degree has changed. */
#include "codelets/cpu/polynomial/integrals.h"
#include "codelets/cpu/polynomial/system.h"

#include <float.h>
#include <math.h>

typedef struct {
    const polynomial_system *system;
    cell_store cells;
    const polynomial_load *load;
    double *b, *x; /* by node; by unknown */
    double *numbers, *u, *residual;
} system_solve;

/* An element's cell, and where its load goes. */
typedef struct {
    const polynomial_system *system;
    const double *values;
    double *b;
    const int *node;
} loaded_cell;

/* A field, or without one an even share of `power`. Adds its integral to *total. */
static status add_load(const loaded_cell *cell, incidence at, const scalar_field *field,
                       double power, double *total)
{
    const polynomial_system *system = cell->system;
    const lagrange_element *reference = system->reference;
    const int count = reference->rule[part_dim(at.part)].node_count;
    double moment[NODE_ROOM], factor = 1, sum = 0;
    if (at.part == whole_part(reference->dim) && !field_varies(field)) {
        COPY(moment, cell_moments(system, cell->values), count);
        factor = field ? field->constant : 1;
    } else {
        part_quadrature own;
        begin_quadrature(&own, system->problem->kernels, reference,
                         &system->problem->fields[at.element].map, at.part, field_varies(field));
        TRY(integrate_moments(&own, field, moment));
    }
    for (int i = 0; i < count; i++)
        sum += moment[i];
    factor = field ? factor : power / sum;
    *total += factor * sum;
    for (int i = 0; i < count; i++)
        cell->b[cell->node[reference->on_part[at.part][i]]] += factor * moment[i];
    return OK;
}

static status load_element(const loaded_cell *cell, const element_load *own, int e, double *source)
{
    const int dim = cell->system->reference->dim, whole = whole_part(dim);
    double other = 0;
    if (!field_is_zero(own->source))
        TRY(add_load(cell, (incidence){e, whole}, own->source, 0, source));
    for (int v = 0; v <= dim; v++)
        if (own->facet[v] && !field_is_zero(own->facet[v]))
            TRY(add_load(cell, (incidence){e, facet_part(dim, v)}, own->facet[v], 0, &other));
    for (int part = 1; part <= whole && own->power; part++)
        if (own->power[part] != 0)
            TRY(add_load(cell, (incidence){e, part}, NULL, own->power[part], &other));
    return OK;
}

static void load_point(const system_solve *solve, int e, point at)
{
    const polynomial_system *system = solve->system;
    double barycentric[4], value[MOST_NODES];
    map_invert(&system->problem->fields[e].map, at, barycentric);
    tile_basis(system->reference->dim, system->reference->degree, barycentric, value, NULL);
    for (int i = 0; i < system->reference->node_count; i++)
        solve->b[cell_nodes(system, e)[i]] += value[i];
}

static status impose_on_part(const system_solve *solve, int e, int part)
{
    const polynomial_system *system = solve->system;
    const coarse_problem *problem = system->problem;
    const lagrange_element *reference = system->reference;
    const scalar_field *field = solve->load->dirichlet[problem->topology->primitive[e][part]];
    const element_map *map = &problem->fields[e].map;
    const int count = reference->rule[part_dim(part)].node_count, *own = reference->on_part[part],
              *node = cell_nodes(system, e);
    double value[MOST_NODES];
    for (int i = 0; i < count; i++)
        value[i] = field_varies(field) ? solve->u[node[own[i]]] : field->constant;
    if (field_varies(field) && part_dim(part) == 0) {
        TRY(field_value(problem->kernels, field, map->shape.corner[__builtin_ctz((unsigned)part)],
                        value));
    } else if (field_varies(field)) {
        part_quadrature inside;
        begin_quadrature(&inside, problem->kernels, reference, map, part, true);
        TRY(fit_inner_nodes(&inside, reference, field, value));
    }
    for (int i = 0; i < count; i++)
        if (reference->part[own[i]] == part)
            solve->u[node[own[i]]] = value[i];
    return OK;
}

/* Vertices first, since each part needs its rim. */
static status impose_values(const system_solve *solve)
{
    const coarse_problem *problem = solve->system->problem;
    for (int dim = 0; dim < problem->mesh->dim; dim++) {
        for (int e = 0; e < problem->mesh->element_count; e++) {
            const int parts = dirichlet_parts(&problem->operators[e]) & problem->operators[e].owned;
            for (int part = 1; parts >> part; part++)
                if (parts >> part & 1 && part_dim(part) == dim)
                    TRY(impose_on_part(solve, e, part));
        }
    }
    return OK;
}

/* Of the cells that have a Dirichlet node, or of all. */
static void find_residual(const system_solve *solve, bool of_all)
{
    const polynomial_system *system = solve->system;
    for (int n = 0; n < system->node_count; n++)
        solve->residual[n] = -solve->b[n];
    for (int c = 0; c < system->cell_count; c++) {
        double product[NODE_ROOM];
        if (!of_all && c == cell_element(system, c) &&
            !dirichlet_parts(&system->problem->operators[c]))
            continue;
        apply_cell(system, cell_values(solve->cells, c), c, solve->u, product);
        for (int i = 0; i < system->cell_size; i++)
            solve->residual[cell_nodes(system, c)[i]] += product[i];
    }
}

static status correct(const system_solve *solve, double *const *chunk)
{
    const polynomial_system *system = solve->system;
    double largest = DBL_MIN, correction = 0, sum = 0;
    CLEAR(solve->x, system->factor.pattern.unknown_count);
    for (int n = 0; n < system->node_count; n++)
        if (system->unknown[n] >= 0)
            solve->x[system->unknown[n]] -= solve->residual[n];
    TRY(substitute_chunks(system->problem->kernels, &system->factor, chunk, solve->x));
    for (int n = 0; n < system->node_count; n++) {
        const double change = system->unknown[n] < 0 ? 0 : solve->x[system->unknown[n]];
        sum += solve->u[n] += change;
        largest = GREATER(largest, fabs(solve->u[n]));
        correction = GREATER(correction, fabs(change));
    }
    solve->numbers[SOLVED_CORRECTION] = isfinite(sum) ? correction / largest : INFINITY;
    return OK;
}

static void read_element(const system_solve *solve, int e, double *mean)
{
    const polynomial_system *system = solve->system;
    const double *matrix = cell_values(solve->cells, e), *moment = cell_moments(system, matrix);
    const int *node = cell_nodes(system, e);
    double volume = 0, integral = 0;
    for (ptrdiff_t i = 0; i < system->reference->node_count; i++) {
        volume += moment[i];
        integral += moment[i] * (solve->u[node[i]] - solve->u[node[0]]);
        if (system->unknown[node[i]] < 0)
            solve->numbers[SOLVED_NOISE] +=
                DBL_EPSILON * matrix[i * system->cell_size + i] * fabs(solve->u[node[i]]);
    }
    *mean = solve->u[node[0]] + integral / volume;
}

/* The factor loses as many digits as the terms differ by. Residuals from differences do not, so a
 * second solve gains them back, and shows how many they were. */
status solve_system(const polynomial_system *system, cell_store cells, double *const *chunk,
                    const polynomial_load *load, double *solution)
{
    SCOPED_POOL(scratch);
    const int elements = system->problem->mesh->element_count;
    system_solve solve = {system, cells, load, .numbers = solution, .u = solution + SOLVED_U};
    solve.residual = solve.u + system->node_count;
    NEW(&scratch, solve.b, system->node_count);
    NEW(&scratch, solve.x, system->factor.pattern.unknown_count);
    CLEAR(solution, SOLVED_U + system->node_count);
    for (int e = 0; e < elements; e++)
        TRY(load_element(
            &(loaded_cell){system, cell_values(cells, e), solve.b, cell_nodes(system, e)},
            &load->element[e], e, &solution[SOLVED_SOURCE]));
    TRY(impose_values(&solve));
    if (load->unit)
        load_point(&solve, load->unit_element, *load->unit);
    find_residual(&solve, false);
    TRY(correct(&solve, chunk));
    if (load->only_weighs)
        return OK;
    find_residual(&solve, true);
    TRY(correct(&solve, chunk));
    find_residual(&solve, false);
    for (int e = 0; e < elements; e++)
        read_element(&solve, e, solve.residual + system->node_count + e);
    return OK;
}

status element_residual(const polynomial_system *system, const element_load *load, int element,
                        const double *u, double residual[NODE_ROOM], double *noise)
{
    double values[NODE_ROOM * (NODE_ROOM + 3)] = {0}, b[NODE_ROOM] = {0};
    int node[NODE_ROOM];
    for (int i = 0; i < NODE_ROOM; i++)
        node[i] = i;
    TRY(build_cell(system, element, values));
    TRY(load_element(&(loaded_cell){system, values, b, node}, &load[element], element,
                     &(double){0}));
    apply_cell(system, values, element, u, residual);
    for (ptrdiff_t i = 0; i < system->reference->node_count; i++) {
        residual[i] -= b[i];
        *noise += DBL_EPSILON * values[i * system->cell_size + i] *
                  fabs(u[cell_nodes(system, element)[i]]);
    }
    return OK;
}

static void subtract_lower(const polynomial_system *system, const polynomial_system *below,
                           const double *u, const double *u_below, double *change)
{
    for (int e = 0; e < system->problem->mesh->element_count; e++) {
        const int *node = cell_nodes(system, e), *lower = cell_nodes(below, e);
        double value[MOST_NODES], raised[NODE_ROOM];
        for (int i = 0; i < below->reference->node_count; i++)
            value[i] = u_below[lower[i]];
        system->problem->kernels->combine_rows(below->reference->node_count,
                                               system->reference->node_count, NODE_ROOM,
                                               below->reference->raised[0], value, raised);
        for (int i = 0; i < system->reference->node_count; i++)
            change[node[i]] = u[node[i]] - raised[i];
    }
}

status compare_degrees(const polynomial_system *system, cell_store cells,
                       const polynomial_system *below, const double *const pair[2],
                       const double *const pair_below[2], degree_change *change)
{
    SCOPED_POOL(scratch);
    double *of[2];
    for (int k = 0; k < 2; k++) {
        NEW(&scratch, of[k], system->node_count);
        subtract_lower(system, below, pair[k], pair_below[k], of[k]);
    }
    CLEAR(change, system->problem->mesh->element_count);
    for (int c = 0; c < system->cell_count; c++) {
        degree_change *own = &change[cell_element(system, c)];
        const int *node = cell_nodes(system, c);
        double product[2][NODE_ROOM];
        for (int k = 0; k < 2; k++)
            apply_cell(system, cell_values(cells, c), c, of[k], product[k]);
        for (int i = 0; i < system->cell_size; i++) {
            own->primal += of[0][node[i]] * product[0][i];
            own->dual += of[1][node[i]] * product[1][i];
            own->product += of[1][node[i]] * product[0][i];
        }
    }
    return OK;
}
