/* The flux through each boundary group. On Dirichlet boundary it is the residual, so that all
 * fluxes together balance the source. Where Dirichlet facets meet, each takes what the gradient
 * says, and they share the rest of the residual by area. */
#include "codelets/cpu/measure/flux.h"
#include "src/quantities/quantities.h"

/* Of sums over very many nodes, and of long formulas, as a share of the flux. */
static const double ROUND_OFF = 1e-14, OF_FORMULAS = 1e-12;
/* Of what it adds to the fluxes. */
static const double LEFT_BY_CORRECTION = 0.2;

/* A group's is the last in this list that any of its parts has. */
typedef enum { NO_FLUX, GIVEN_FLUX, SOLVED_FLUX } flux_kind;

/* What an element adds to a label. After the labels' comes a bucket for what the correction missed,
 * and its noise. */
typedef struct {
    double value, round_off, size;
} flux_term;

typedef struct {
    int label;
    double measure;
} label_share;

typedef struct {
    pool *memory;
    const discrete_operator *op;
    const discrete_solution *solution;
    const elliptic_problem *problem;
    int *place;         /* by element: in `flux`, or -1 */
    int *rims;          /* by element, as in flux_plan */
    element_flux *flux; /* of this rank's elements at the boundary */
    int term_count, *bucket;
    flux_term *term, *by_label;
    double *kind;             /* by label: a flux_kind */
    label_share *share;       /* of one primitive */
    double *floating_density; /* by label */
} flux_sum;

/* The label that a facet's flux belongs to, or -1 if it is not fixed. */
static int fixed_label(const flux_sum *fluxes, int element, int v)
{
    const partitioned_mesh *domain = fluxes->op->domain;
    int label;
    return fixing_condition(fluxes->problem, &domain->mesh, &domain->topology, element, v, &label)
               ? label
               : -1;
}

static status add_term(flux_sum *fluxes, int label, flux_kind kind, flux_term term)
{
    GROW(fluxes->memory, fluxes->term, fluxes->term_count);
    GROW(fluxes->memory, fluxes->bucket, fluxes->term_count);
    term.size = fabs(term.value);
    fluxes->term[fluxes->term_count] = term;
    fluxes->bucket[fluxes->term_count++] = label;
    fluxes->kind[label] = fmax(fluxes->kind[label], kind);
    return OK;
}

static int label_of(const flux_sum *fluxes, int element, int part)
{
    return fluxes->op->domain->mesh.element[element].label[part];
}

/* Of a lone point or line, or inside a fixed part. It may carry no label of its own. */
static int lone_label(const flux_sum *fluxes, const incidence *around, const incidence *end)
{
    for (const incidence *at = around; at < end; at++) {
        for (int part = at->part; part <= whole_part(fluxes->op->domain->mesh.dim);
             part = (part + 1) | at->part) {
            const condition *given =
                fluxes->problem->condition[label_of(fluxes, at->element, part)];
            if (given && given->kind == OPTION_DIRICHLET)
                return label_of(fluxes, at->element, part);
        }
    }
    return 0;
}

/* The labels of the Dirichlet facets around a primitive, with their measures. Returns how many. */
static int list_shares(const flux_sum *fluxes, const incidence *around, const incidence *end,
                       double *all)
{
    const int dim = fluxes->op->domain->mesh.dim;
    label_share *share = fluxes->share;
    int count = 0;
    *all = 0;
    for (const incidence *at = around; at < end; at++) {
        for (int v = 0, s = 0; v <= dim; v++, s = 0) {
            const int label = at->part >> v & 1 ? -1 : fixed_label(fluxes, at->element, v);
            if (label < 0)
                continue;
            const double measure =
                straight_measure(&fluxes->op->fields[at->element].map, facet_part(dim, v));
            for (share[count] = (label_share){label}; share[s].label != share[count].label;)
                s++;
            count += s == count;
            share[s].measure += measure;
            *all += measure;
        }
    }
    if (count == 0)
        share[count++] = (label_share){lone_label(fluxes, around, end), *all = 1};
    return count;
}

/* Each element's part of the residual is shared on its own, so no rank needs another's. */
static status share_residual(flux_sum *fluxes, int primitive)
{
    const mesh_topology *topology = &fluxes->op->domain->topology;
    const incidence *around = topology_around(topology, primitive),
                    *end = around + topology_valence(topology, primitive);
    const int dim = fluxes->op->domain->mesh.dim;
    double all = 0;
    int count = 0;
    for (const incidence *at = around; at < end; at++) {
        if (fluxes->place[at->element] < 0)
            continue;
        const element_flux *flux = &fluxes->flux[fluxes->place[at->element]];
        double rest = flux->residual[at->part];
        count = count ? count : list_shares(fluxes, around, end, &all);
        for (int v = 0; v <= dim && count > 1; v++) {
            const int label = at->part >> v & 1 ? -1 : fixed_label(fluxes, at->element, v);
            if (label < 0)
                continue;
            rest -= flux->rim[v][at->part];
            TRY(add_term(fluxes, label, SOLVED_FLUX, (flux_term){flux->rim[v][at->part]}));
        }
        for (const label_share *share = fluxes->share; share < fluxes->share + count; share++)
            TRY(add_term(fluxes, share->label, SOLVED_FLUX,
                         (flux_term){rest * (share->measure / all)}));
    }
    return OK;
}

/* A coarse-grid correction of the level's solution, kept apart from it. */
static status correct_fluxes(const discrete_solution *solution, int level, flux_plan *plan)
{
    hybrid_grid *grid = solution->op->grid;
    SCOPED_VECTOR(residual);
    SCOPED_VECTOR(correction);
    TRY(vector_create(grid, 0, GREATER(level - 1, 0), &residual));
    TRY(vector_create(grid, 0, 0, &correction));
    (level ? submit_restrict_residual : submit_residual)(grid, level, solution->u,
                                                         solution->load->b, residual);
    for (int below = level - 1; below > 0; below--)
        submit_restrict(grid, below, residual, residual);
    submit_coarse_solve(grid, correction, residual);
    submit_elements(grid, (element_request){.level = 0,
                                            .op = DOES_OUTPUT,
                                            .function = correct_flux,
                                            .context = plan,
                                            .access = ELEMENTS_APPLY_OPERATOR,
                                            .u = correction,
                                            .b = residual});
    return grid_wait(grid);
}

/* A floating group's total is given. It is spread as its load is. */
static status add_floating_fluxes(flux_sum *fluxes)
{
    const discrete_operator *op = fluxes->op;
    for (const int *e = op->own; e < op->own + op->own_count; e++) {
        for (int part = 1; part <= whole_part(op->domain->mesh.dim); part++) {
            const int label = label_of(fluxes, *e, part);
            if (floating_group(fluxes->problem, label))
                TRY(add_term(
                    fluxes, label, GIVEN_FLUX,
                    (flux_term){fluxes->floating_density[label] * counted_measure(op, *e, part)}));
        }
    }
    return OK;
}

static status list_terms(flux_sum *fluxes)
{
    const discrete_operator *op = fluxes->op;
    const macro_mesh *mesh = &op->domain->mesh;
    fluxes->term_count = 0;
    if (fluxes->problem->floating_count)
        TRY(add_floating_fluxes(fluxes));
    for (int primitive = 0; primitive < op->domain->topology.primitive_count; primitive++)
        if (fluxes->solution->load->dirichlet[primitive])
            TRY(share_residual(fluxes, primitive));
    for (const int *e = op->own; e < op->own + op->own_count; e++) {
        if (fluxes->place[*e] < 0)
            continue;
        const element_flux *flux = &fluxes->flux[fluxes->place[*e]];
        TRY(add_term(fluxes, mesh->label_count, NO_FLUX, (flux_term){flux->missed, flux->noise}));
        for (int v = 0; v <= mesh->dim; v++)
            if (fluxes->solution->load->element[*e].facet[v])
                TRY(add_term(fluxes, label_of(fluxes, *e, facet_part(mesh->dim, v)),
                             robin_film(&op->operators[*e], &op->fields[*e], v) != 0 ? SOLVED_FLUX
                                                                                     : GIVEN_FLUX,
                             (flux_term){flux->natural[v], flux->round_off[v]}));
    }
    return OK;
}

static status measure_elements(flux_sum *fluxes, int less)
{
    const discrete_operator *op = fluxes->op;
    element_request request = request_below(fluxes->solution, less);
    flux_plan plan = {fluxes->solution->load->element, fluxes->place, fluxes->flux,
                      op->inner_contrast <= MILD_CONTRAST, fluxes->rims};
    if (fluxes->solution->degrees.count) {
        polynomial_flux_plan own = {plan, &fluxes->solution->polynomials.of_degree[less]};
        request.function = measure_polynomial_flux;
        request.context = &own;
        submit_elements(op->grid, request);
        return grid_wait(op->grid);
    }
    request.function = measure_flux;
    request.context = &plan;
    request.b = fluxes->solution->load->b;
    request.access = ELEMENTS_APPLY_OPERATOR;
    submit_elements(op->grid, request);
    TRY(grid_wait(op->grid));
    return correct_fluxes(fluxes->solution, request.level, &plan);
}

static status sum_level(flux_sum *fluxes, int less)
{
    const discrete_operator *op = fluxes->op;
    const macro_mesh *mesh = &op->domain->mesh;
    TRY(measure_elements(fluxes, less));
    TRY(comm_agree(op->ranks, list_terms(fluxes)));
    comm_allreduce(op->ranks, COMM_MAX, fluxes->kind, mesh->label_count);
    return comm_sum(op->ranks,
                    (sum_terms){(const double *)fluxes->term, fluxes->term_count, 3, 3,
                                fluxes->bucket, mesh->label_count + 1},
                    (double *)fluxes->by_label);
}

/* An inexact solve is much the same on every level, so comparing levels cannot see it. The
 * correction gives its size, as far as that is not the rounding of u, which it removes exactly. */
static double algebraic_error(const flux_sum *fluxes)
{
    if (fluxes->solution->degrees.count)
        return fluxes->solution->polynomials.flux_noise;
    const flux_term missed = fluxes->by_label[fluxes->op->domain->mesh.label_count];
    return (fluxes->op->inner_contrast <= MILD_CONTRAST ? LEFT_BY_CORRECTION : 1) *
           fmax(fabs(missed.value) - missed.round_off, 0);
}

/* Gradients are dear, and needed only around the vertices where the fixed facets' labels differ. */
static status find_rims(flux_sum *fluxes)
{
    const partitioned_mesh *domain = fluxes->op->domain;
    NEW(fluxes->memory, fluxes->rims, domain->mesh.element_count);
    for (int p = 0; p < domain->topology.primitive_count; p++) {
        const incidence *around = topology_around(&domain->topology, p),
                        *end = around + topology_valence(&domain->topology, p);
        if (!fluxes->solution->load->dirichlet[p] || part_dim(around->part) > 0 ||
            list_shares(fluxes, around, end, &(double){0}) < 2)
            continue;
        for (const incidence *at = around; at < end; at++)
            for (int v = 0; v <= domain->mesh.dim; v++)
                fluxes->rims[at->element] |= (fixed_label(fluxes, at->element, v) >= 0) << v;
    }
    return OK;
}

static status list_boundary_elements(flux_sum *fluxes)
{
    const discrete_operator *op = fluxes->op;
    const macro_mesh *mesh = &op->domain->mesh;
    int count = 0;
    NEW(fluxes->memory, fluxes->place, mesh->element_count);
    NEW(fluxes->memory, fluxes->by_label, mesh->label_count + 1);
    NEW(fluxes->memory, fluxes->kind, mesh->label_count + 1);
    NEW(fluxes->memory, fluxes->share, mesh->label_count + 1);
    for (int e = 0; e < mesh->element_count; e++)
        fluxes->place[e] = -1;
    for (const int *e = op->own; e < op->own + op->own_count; e++) {
        const scalar_field *const *natural = fluxes->solution->load->element[*e].facet;
        if (dirichlet_parts(&op->operators[*e]) || natural[0] || natural[1] || natural[2] ||
            natural[3])
            fluxes->place[*e] = count++;
    }
    NEW(fluxes->memory, fluxes->flux, count);
    return find_rims(fluxes);
}

typedef struct {
    double by_level[4], round_off, size;
    flux_kind kind;
} group_flux;

static void add_to_groups(const flux_sum *fluxes, int less, group_flux *group)
{
    const macro_mesh *mesh = &fluxes->op->domain->mesh;
    for (int label = 0; label < mesh->label_count; label++) {
        for (int rest = label; fluxes->kind[label] > NO_FLUX;) {
            group_flux *own = &group[label ? mesh->label[rest].group : mesh->group_count];
            own->by_level[less] += fluxes->by_label[label].value;
            own->round_off += less ? 0 : fluxes->by_label[label].round_off;
            own->size += less ? 0 : fluxes->by_label[label].size;
            own->kind = GREATER(own->kind, (flux_kind)fluxes->kind[label]);
            if (!(rest = mesh->label[rest].rest))
                break;
        }
    }
}

status measure_fluxes(const best_solution *best, const elliptic_problem *problem,
                      quantity *by_group, flux_totals *totals)
{
    const discrete_operator *op = best->solution->op;
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &op->domain->mesh;
    const int levels = compared_levels(best);
    flux_sum fluxes = {
        .memory = &scratch, .op = op, .solution = best->solution, .problem = problem};
    group_flux *group;
    double algebraic = 0, net[4] = {0};
    TRY(comm_agree(op->ranks, list_boundary_elements(&fluxes)));
    NEW_ON_ALL(op->ranks, &scratch, group, mesh->group_count + 1);
    TRY(find_densities(op, problem->floating, problem->floating_count, &scratch,
                       &fluxes.floating_density));
    for (int less = 0; less < levels; less++) {
        TRY(sum_level(&fluxes, less));
        add_to_groups(&fluxes, less, group);
        algebraic = less ? algebraic : algebraic_error(&fluxes);
        for (int label = 0; label < mesh->label_count; label++)
            net[less] += fluxes.by_label[label].value;
    }
    *totals = (flux_totals){
        with_error_bar(best, best->solution->load->source, LESSER(levels, 2), true).value,
        with_error_bar(best, net, LESSER(levels, 2), true).value};
    for (int g = 0; g <= mesh->group_count; g++)
        totals->largest = fmax(totals->largest, group[g].size);
    for (int g = 0; g <= mesh->group_count; g++) {
        by_group[g] = group[g].kind ? with_error_bar(best, group[g].by_level, levels,
                                                     group[g].kind == GIVEN_FLUX)
                                    : (quantity){NAN, NAN};
        by_group[g].gross = group[g].size;
        if (group[g].kind == GIVEN_FLUX && by_group[g].error > 0)
            by_group[g].error += OF_FORMULAS * group[g].size;
        if (group[g].kind == SOLVED_FLUX)
            by_group[g].error += algebraic + group[g].round_off +
                                 ROUND_OFF * fabs(by_group[g].value) +
                                 problem->idealisation * totals->largest;
    }
    return OK;
}
