/* The flux through each boundary group. On Dirichlet boundary it is the residual, so that all
 * fluxes together balance the source. Where Dirichlet facets meet, each takes what the gradient
 * says, and they share the rest of the residual by area. */
#include "codelets/cpu/flux.h"
#include "src/estimate/quantities.h"

#include <string.h>

/* Of sums over very many nodes, as a share of the flux. */
static const double ROUND_OFF = 1e-14;

/* A group's is the last in this list that any of its parts has. */
typedef enum { NO_FLUX, GIVEN_FLUX, SOLVED_FLUX } flux_kind;

typedef struct {
    const discrete_problem *discrete;
    const elliptic_problem *problem;
    int *place, *first; /* by element; by rank */
    element_flux *flux; /* of the elements at the boundary, rank after rank */
    quantity *by_label; /* with the round-off as its error */
    flux_kind *kind;    /* by label */
} flux_sum;

static bool is_dirichlet_facet(const flux_sum *fluxes, int element, int v)
{
    const partitioned_mesh *domain = fluxes->discrete->domain;
    const condition *given =
        facet_condition(fluxes->problem, &domain->mesh, &domain->topology, element, v);
    return given && given->kind == OPTION_DIRICHLET;
}

static void add_flux(flux_sum *fluxes, int element, int part, flux_kind kind, double flux)
{
    const int label = fluxes->discrete->domain->mesh.element[element].label[part];
    fluxes->by_label[label].value += flux;
    fluxes->kind[label] = GREATER(fluxes->kind[label], kind);
}

static void share_residual(flux_sum *fluxes, int primitive)
{
    const mesh_topology *topology = &fluxes->discrete->domain->topology;
    const incidence *around = topology_around(topology, primitive);
    const int dim = fluxes->discrete->domain->mesh.dim;
    double rest = 0, area = 0;
    for (int round = 0; round < 2; round++) {
        for (const incidence *at = around; at < around + topology_valence(topology, primitive);
             at++) {
            const element_flux *flux = &fluxes->flux[fluxes->place[at->element]];
            rest += round ? 0 : flux->residual[at->part];

            for (int v = 0; v <= dim; v++) {
                if (at->part >> v & 1 || !is_dirichlet_facet(fluxes, at->element, v))
                    continue;
                const double measure = straight_measure(&fluxes->discrete->fields[at->element].map,
                                                        facet_part(dim, v));
                if (round) {
                    add_flux(fluxes, at->element, facet_part(dim, v), SOLVED_FLUX,
                             flux->rim[v][at->part] + rest * (measure / area));
                } else {
                    rest -= flux->rim[v][at->part];
                    area += measure;
                }
            }
        }
    }
    if (area > 0)
        return;
    /* A lone point or line. Its end may carry no label of its own. */
    for (const incidence *at = around; at < around + topology_valence(topology, primitive); at++) {
        for (int part = at->part; part < whole_part(dim); part = (part + 1) | at->part) {
            const condition *given =
                fluxes->problem
                    ->condition[fluxes->discrete->domain->mesh.element[at->element].label[part]];
            if (given && given->kind == OPTION_DIRICHLET) {
                add_flux(fluxes, at->element, part, SOLVED_FLUX, rest);
                return;
            }
        }
    }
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
static void add_floating_fluxes(flux_sum *fluxes)
{
    const discrete_problem *discrete = fluxes->discrete;
    const macro_mesh *mesh = &discrete->domain->mesh;
    for (int g = 0; g < fluxes->problem->floating_count; g++) {
        const group_total *group = &fluxes->problem->floating[g];
        const double all = group_measure(discrete, group);
        for (int e = 0; e < mesh->element_count; e++)
            for (int part = 1; part <= whole_part(mesh->dim); part++)
                if (group->label[mesh->element[e].label[part]])
                    add_flux(fluxes, e, part, GIVEN_FLUX,
                             group->total * (counted_measure(discrete, e, part) / all));
    }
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
    comm_allgather(discrete->ranks, fluxes->flux, sizeof *fluxes->flux, fluxes->first);
    CLEAR(fluxes->by_label, mesh->label_count);
    add_floating_fluxes(fluxes);
    for (int primitive = 0; primitive < discrete->domain->topology.primitive_count; primitive++)
        if (discrete->dirichlet[primitive])
            share_residual(fluxes, primitive);
    for (int e = 0; e < mesh->element_count; e++) {
        for (int v = 0; v <= mesh->dim; v++) {
            if (!discrete->fields[e].facet_load[v])
                continue;
            const element_flux *flux = &fluxes->flux[fluxes->place[e]];
            const int part = facet_part(mesh->dim, v);
            add_flux(fluxes, e, part,
                     robin_film(&discrete->operators[e], &discrete->fields[e], v) != 0 ? SOLVED_FLUX
                                                                                       : GIVEN_FLUX,
                     flux->natural[v]);
            fluxes->by_label[mesh->element[e].label[part]].error += flux->round_off[v];
        }
    }
    return OK;
}

/* An inexact solve is much the same on every level, so comparing levels cannot see it. The
 * correction gives its size, as far as that is not the rounding of u, which it removes exactly. */
static double algebraic_error(const flux_sum *fluxes)
{
    double missed = 0, noise = 0;
    for (int e = 0; e < fluxes->discrete->domain->mesh.element_count; e++) {
        missed += fluxes->place[e] < 0 ? 0 : fluxes->flux[fluxes->place[e]].missed;
        noise += fluxes->place[e] < 0 ? 0 : fluxes->flux[fluxes->place[e]].noise;
    }
    return fmax(fabs(missed) - noise, 0);
}

static status list_boundary_elements(flux_sum *fluxes, pool *memory)
{
    const partitioned_mesh *domain = fluxes->discrete->domain;
    NEW(memory, fluxes->place, domain->mesh.element_count);
    NEW(memory, fluxes->first, domain->parts + 1);
    NEW(memory, fluxes->by_label, domain->mesh.label_count);
    NEW(memory, fluxes->kind, domain->mesh.label_count);
    int count = 0;
    for (int rank = 0; rank < domain->parts; fluxes->first[++rank] = count) {
        for (int i = domain->first[rank]; i < domain->first[rank + 1]; i++) {
            const int e = domain->order[i];
            const scalar_field *const *natural = fluxes->discrete->fields[e].facet_load;
            fluxes->place[e] = dirichlet_parts(&fluxes->discrete->operators[e]) || natural[0] ||
                                       natural[1] || natural[2] || natural[3]
                                   ? count++
                                   : -1;
        }
    }
    NEW(memory, fluxes->flux, count);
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
        for (int rest = label; fluxes->kind[label];) {
            group_flux *own = &group[label ? mesh->label[rest].group : mesh->group_count];
            own->by_level[less] += fluxes->by_label[label].value;
            own->round_off += less ? 0 : fluxes->by_label[label].error;
            own->kind = GREATER(own->kind, fluxes->kind[label]);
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
    flux_sum fluxes = {.discrete = discrete, .problem = problem};
    group_flux *group;
    double algebraic = 0, largest = 0;
    TRY(comm_agree(discrete->ranks, list_boundary_elements(&fluxes, &scratch)));
    NEW_ON_ALL(discrete->ranks, &scratch, group, mesh->group_count + 1);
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