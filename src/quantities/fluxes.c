/* The flux through each boundary group. On Dirichlet boundary it is the residual, so that all
 * fluxes together balance the source. Where Dirichlet facets meet, each takes what the gradient
 * says, and they share the rest of the residual by area. */
#include "codelets/cpu/measure/flux.h"
#include "src/quantities/quantities.h"

#include <string.h>

/* Of sums over very many nodes, as a share of the flux. */
static const double ROUND_OFF = 1e-14;

/* A group's is the last in this list that any of its parts has. */
typedef enum { NO_FLUX, GIVEN_FLUX, SOLVED_FLUX } flux_kind;

/* What an element adds to a label. After the labels' comes a bucket for what the correction missed,
 * and its noise. */
typedef struct {
    double value, round_off;
} flux_term;

typedef struct {
    int label;
    double measure;
} label_share;

typedef struct {
    pool *memory;
    const discrete_problem *discrete;
    const elliptic_problem *problem;
    int *place;         /* by element: in `flux`, or -1 */
    element_flux *flux; /* of this rank's elements at the boundary */
    int term_count, *bucket;
    flux_term *term, *by_label;
    double *kind;             /* by label: a flux_kind */
    label_share *share;       /* of one primitive */
    double *floating_measure; /* by group */
} flux_sum;

static bool is_dirichlet_facet(const flux_sum *fluxes, int element, int v)
{
    const partitioned_mesh *domain = fluxes->discrete->domain;
    const condition *given =
        facet_condition(fluxes->problem, &domain->mesh, &domain->topology, element, v);
    return given && given->kind == OPTION_DIRICHLET;
}

static status add_term(flux_sum *fluxes, int label, flux_kind kind, flux_term term)
{
    GROW(fluxes->memory, fluxes->term, fluxes->term_count);
    GROW(fluxes->memory, fluxes->bucket, fluxes->term_count);
    fluxes->term[fluxes->term_count] = term;
    fluxes->bucket[fluxes->term_count++] = label;
    fluxes->kind[label] = fmax(fluxes->kind[label], kind);
    return OK;
}

static int label_of(const flux_sum *fluxes, int element, int part)
{
    return fluxes->discrete->domain->mesh.element[element].label[part];
}

/* Of a lone point or line. Its end may carry no label of its own. */
static int lone_label(const flux_sum *fluxes, const incidence *around, const incidence *end)
{
    for (const incidence *at = around; at < end; at++) {
        for (int part = at->part; part < whole_part(fluxes->discrete->domain->mesh.dim);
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
    const int dim = fluxes->discrete->domain->mesh.dim;
    label_share *share = fluxes->share;
    int count = 0;
    *all = 0;
    for (const incidence *at = around; at < end; at++) {
        for (int v = 0, s = 0; v <= dim; v++, s = 0) {
            if (at->part >> v & 1 || !is_dirichlet_facet(fluxes, at->element, v))
                continue;
            const double measure =
                straight_measure(&fluxes->discrete->fields[at->element].map, facet_part(dim, v));
            for (share[count] = (label_share){label_of(fluxes, at->element, facet_part(dim, v))};
                 share[s].label != share[count].label;)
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
    const mesh_topology *topology = &fluxes->discrete->domain->topology;
    const incidence *around = topology_around(topology, primitive),
                    *end = around + topology_valence(topology, primitive);
    const int dim = fluxes->discrete->domain->mesh.dim;
    double all = 0;
    int count = 0;
    for (const incidence *at = around; at < end; at++) {
        if (fluxes->place[at->element] < 0)
            continue;
        const element_flux *flux = &fluxes->flux[fluxes->place[at->element]];
        double rest = flux->residual[at->part];
        count = count ? count : list_shares(fluxes, around, end, &all);
        for (int v = 0; v <= dim && count > 1; v++) {
            if (at->part >> v & 1 || !is_dirichlet_facet(fluxes, at->element, v))
                continue;
            rest -= flux->rim[v][at->part];
            TRY(add_term(fluxes, label_of(fluxes, at->element, facet_part(dim, v)), SOLVED_FLUX,
                         (flux_term){flux->rim[v][at->part]}));
        }
        for (const label_share *share = fluxes->share; share < fluxes->share + count; share++)
            TRY(add_term(fluxes, share->label, SOLVED_FLUX,
                         (flux_term){rest * (share->measure / all)}));
    }
    return OK;
}

/* Overwrites LOAD on the levels below. */
static void submit_correction(hybrid_grid *grid, int level, flux_plan *plan)
{
    const vector_name residual = level ? LOAD : RESIDUAL;
    submit_pass(grid, (pass_request){.level = level,
                                     .stages = level ? STAGE_RESTRICT : STAGE_STORE,
                                     .u = SOLUTION,
                                     .b = LOAD,
                                     .out = level ? NO_VECTOR : RESIDUAL,
                                     .form = FORM_OPERATOR,
                                     .scale = 1});
    for (int below = level - 1; below > 0; below--)
        submit_pass(grid, (pass_request){.level = below, .stages = STAGE_RESTRICT, .b = LOAD});
    submit_coarse_solve(grid, CORRECTION, residual);
    submit_elements(grid, (element_request){.level = 0,
                                            .op = DOES_OUTPUT,
                                            .function = correct_flux,
                                            .context = plan,
                                            .u = CORRECTION,
                                            .b = residual,
                                            .applies_operator = true});
}

/* A floating group's total is given. It is spread as its load is. */
static status add_floating_flux(flux_sum *fluxes, const group_total *group, double all)
{
    const discrete_problem *discrete = fluxes->discrete;
    for (const int *e = discrete->own; e < discrete->own + discrete->own_count; e++)
        for (int part = 1; part <= whole_part(discrete->domain->mesh.dim); part++)
            if (group->label[label_of(fluxes, *e, part)])
                TRY(add_term(
                    fluxes, label_of(fluxes, *e, part), GIVEN_FLUX,
                    (flux_term){group->total * (counted_measure(discrete, *e, part) / all)}));
    return OK;
}

static status list_terms(flux_sum *fluxes)
{
    const discrete_problem *discrete = fluxes->discrete;
    const macro_mesh *mesh = &discrete->domain->mesh;
    fluxes->term_count = 0;
    for (int g = 0; g < fluxes->problem->floating_count; g++)
        TRY(add_floating_flux(fluxes, &fluxes->problem->floating[g], fluxes->floating_measure[g]));
    for (int primitive = 0; primitive < discrete->domain->topology.primitive_count; primitive++)
        if (discrete->dirichlet[primitive])
            TRY(share_residual(fluxes, primitive));
    for (const int *e = discrete->own; e < discrete->own + discrete->own_count; e++) {
        if (fluxes->place[*e] < 0)
            continue;
        const element_flux *flux = &fluxes->flux[fluxes->place[*e]];
        TRY(add_term(fluxes, mesh->label_count, NO_FLUX, (flux_term){flux->missed, flux->noise}));
        for (int v = 0; v <= mesh->dim; v++)
            if (discrete->fields[*e].facet_load[v])
                TRY(add_term(fluxes, label_of(fluxes, *e, facet_part(mesh->dim, v)),
                             robin_film(&discrete->operators[*e], &discrete->fields[*e], v) != 0
                                 ? SOLVED_FLUX
                                 : GIVEN_FLUX,
                             (flux_term){flux->natural[v], flux->round_off[v]}));
    }
    return OK;
}

static status sum_level(flux_sum *fluxes, int level)
{
    const discrete_problem *discrete = fluxes->discrete;
    const macro_mesh *mesh = &discrete->domain->mesh;
    flux_plan plan = {fluxes->place, fluxes->flux, discrete->inner_contrast <= MILD_CONTRAST};
    submit_elements(discrete->grid, (element_request){.level = level,
                                                      .op = DOES_OUTPUT,
                                                      .function = measure_flux,
                                                      .context = &plan,
                                                      .u = SOLUTION,
                                                      .b = LOAD,
                                                      .applies_operator = true});
    TRY(grid_wait(discrete->grid));
    submit_correction(discrete->grid, level, &plan);
    TRY(grid_wait(discrete->grid));
    TRY(comm_agree(discrete->ranks, list_terms(fluxes)));
    comm_allreduce(discrete->ranks, COMM_MAX, fluxes->kind, mesh->label_count);
    return comm_sum(discrete->ranks,
                    (sum_terms){(const double *)fluxes->term, fluxes->term_count, 2, 2,
                                fluxes->bucket, mesh->label_count + 1},
                    (double *)fluxes->by_label);
}

/* An inexact solve is much the same on every level, so comparing levels cannot see it. The
 * correction gives its size, as far as that is not the rounding of u, which it removes exactly. */
static double algebraic_error(const flux_sum *fluxes)
{
    const flux_term missed = fluxes->by_label[fluxes->discrete->domain->mesh.label_count];
    return fmax(fabs(missed.value) - missed.round_off, 0);
}

static status list_boundary_elements(flux_sum *fluxes)
{
    const discrete_problem *discrete = fluxes->discrete;
    const macro_mesh *mesh = &discrete->domain->mesh;
    int count = 0;
    NEW(fluxes->memory, fluxes->place, mesh->element_count);
    NEW(fluxes->memory, fluxes->by_label, mesh->label_count + 1);
    NEW(fluxes->memory, fluxes->kind, mesh->label_count + 1);
    NEW(fluxes->memory, fluxes->share, mesh->label_count + 1);
    for (int e = 0; e < mesh->element_count; e++)
        fluxes->place[e] = -1;
    for (const int *e = discrete->own; e < discrete->own + discrete->own_count; e++) {
        const scalar_field *const *natural = discrete->fields[*e].facet_load;
        if (dirichlet_parts(&discrete->operators[*e]) || natural[0] || natural[1] || natural[2] ||
            natural[3])
            fluxes->place[*e] = count++;
    }
    NEW(fluxes->memory, fluxes->flux, count);
    return OK;
}

typedef struct {
    double by_level[4], round_off;
    flux_kind kind;
} group_flux;

static void add_to_groups(const flux_sum *fluxes, int less, group_flux *group)
{
    const macro_mesh *mesh = &fluxes->discrete->domain->mesh;
    for (int label = 0; label < mesh->label_count; label++) {
        for (int rest = label; fluxes->kind[label] > NO_FLUX;) {
            group_flux *own = &group[label ? mesh->label[rest].group : mesh->group_count];
            own->by_level[less] += fluxes->by_label[label].value;
            own->round_off += less ? 0 : fluxes->by_label[label].round_off;
            own->kind = GREATER(own->kind, (flux_kind)fluxes->kind[label]);
            if (!(rest = mesh->label[rest].rest))
                break;
        }
    }
}

status measure_fluxes(const discrete_problem *discrete, const elliptic_problem *problem,
                      quantity *by_group, double *total)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &discrete->domain->mesh;
    const int levels = compared_levels(discrete);
    flux_sum fluxes = {.memory = &scratch, .discrete = discrete, .problem = problem};
    group_flux *group;
    double algebraic = 0, largest = 0;
    TRY(comm_agree(discrete->ranks, list_boundary_elements(&fluxes)));
    NEW_ON_ALL(discrete->ranks, &scratch, group, mesh->group_count + 1);
    NEW_ON_ALL(discrete->ranks, &scratch, fluxes.floating_measure, problem->floating_count);
    for (int g = 0; g < problem->floating_count; g++)
        fluxes.floating_measure[g] = group_measure(discrete, &problem->floating[g]);
    for (int less = 0, level = discrete->finest; less < levels; less++, level--) {
        if (less)
            TRY(restore_load(discrete, level));
        TRY(sum_level(&fluxes, level));
        add_to_groups(&fluxes, less, group);
        algebraic = less ? algebraic : algebraic_error(&fluxes);
        for (int label = 0; label < mesh->label_count && !less; label++)
            *total = (label ? *total : 0) + fluxes.by_label[label].value;
    }
    for (int g = 0; g <= mesh->group_count; g++)
        largest = fmax(largest, fabs(group[g].by_level[0]));
    for (int g = 0; g <= mesh->group_count; g++) {
        by_group[g] = group[g].kind ? with_error_bar(discrete, group[g].by_level, levels)
                                    : (quantity){NAN, NAN};
        if (group[g].kind == SOLVED_FLUX)
            by_group[g].error += algebraic + group[g].round_off +
                                 ROUND_OFF * fabs(by_group[g].value) +
                                 problem->idealisation * largest;
    }
    return OK;
}