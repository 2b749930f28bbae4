/* The flux through each boundary group. On Dirichlet boundary it is the residual, so that all
 * fluxes together balance the source. Where Dirichlet facets meet, each takes what the gradient
 * says, and they share the rest of the residual by area. */
#include "codelets/cpu/flux.h"
#include "src/estimate/quantities.h"

#include <string.h>

/* A group's is the last in this list that any of its parts has. */
typedef enum { NO_FLUX, GIVEN_FLUX, SOLVED_FLUX } flux_kind;

typedef struct {
    const discrete_problem *discrete;
    const elliptic_problem *problem;
    int *place, *first; /* by element; by rank */
    element_flux *flux; /* of the elements at the boundary, rank after rank */
    double *by_label;
    flux_kind *kind; /* by label */
    double through_dirichlet;
} flux_sum;

static bool is_dirichlet_facet(const flux_sum *fluxes, int element, int v)
{
    const condition *given = facet_condition(fluxes->problem, fluxes->discrete->domain, element, v);
    return given && given->kind == OPTION_DIRICHLET;
}

static void add_flux(flux_sum *fluxes, int element, int part, flux_kind kind, double flux)
{
    const int label = fluxes->discrete->domain->mesh.element[element].label[part];
    fluxes->by_label[label] += flux;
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
            fluxes->through_dirichlet += round ? 0 : flux->residual[at->part];
            for (int v = 0; v <= dim; v++) {
                if (at->part >> v & 1 || !is_dirichlet_facet(fluxes, at->element, v))
                    continue;
                const simplex facet =
                    simplex_part(&fluxes->discrete->fields[at->element].shape, facet_part(dim, v));
                if (round) {
                    add_flux(fluxes, at->element, facet_part(dim, v), SOLVED_FLUX,
                             flux->rim[v][at->part] + rest * simplex_measure(&facet) / area);
                } else {
                    rest -= flux->rim[v][at->part];
                    area += simplex_measure(&facet);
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

static status sum_level(flux_sum *fluxes, int level)
{
    const discrete_problem *discrete = fluxes->discrete;
    const macro_mesh *mesh = &discrete->domain->mesh;
    flux_plan plan = {fluxes->place, fluxes->flux};
    submit_elements(discrete->grid, (element_request){.level = level,
                                                      .op = DOES_OUTPUT,
                                                      .function = measure_flux,
                                                      .context = &plan,
                                                      .u = SOLUTION,
                                                      .b = LOAD,
                                                      .sees_coefficients = true});
    TRY(grid_wait(discrete->grid));
    comm_allgather(discrete->ranks, fluxes->flux, sizeof *fluxes->flux, fluxes->first);
    CLEAR(fluxes->by_label, mesh->label_count);
    fluxes->through_dirichlet = 0;
    for (int primitive = 0; primitive < discrete->domain->topology.primitive_count; primitive++)
        if (discrete->dirichlet[primitive])
            share_residual(fluxes, primitive);
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            if (discrete->fields[e].facet_load[v])
                add_flux(fluxes, e, facet_part(mesh->dim, v),
                         discrete->operators[e].robin[v] != 0 ? SOLVED_FLUX : GIVEN_FLUX,
                         fluxes->flux[fluxes->place[e]].natural[v]);
    return OK;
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
            fluxes->place[e] = fluxes->discrete->operators[e].fixed || natural[0] || natural[1] ||
                                       natural[2] || natural[3]
                                   ? count++
                                   : -1;
        }
    }
    NEW(memory, fluxes->flux, count);
    return OK;
}

/* The sum of the residual over all nodes, which restriction keeps. */
static status sum_residual(const discrete_problem *discrete, double *sum)
{
    submit_restrict_residual(discrete->grid, discrete->finest, SOLUTION, LOAD);
    submit_elements(discrete->grid, (element_request){.level = discrete->finest - 1,
                                                      .op = DOES_OUTPUT,
                                                      .function = sum_load,
                                                      .b = LOAD});
    return grid_total(discrete->grid, discrete->finest - 1, SUM_LOAD, sum);
}

status measure_fluxes(const discrete_problem *discrete, const elliptic_problem *problem,
                      quantity *by_group)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &discrete->domain->mesh;
    const int levels = LESSER(discrete->finest + 1, 3);
    flux_sum fluxes = {.discrete = discrete, .problem = problem};
    struct {
        double by_level[3];
        flux_kind kind;
    } * group;
    /* What an inexact solve leaves at the free nodes is missing from the fluxes, and much the same
     * on every level, so comparing levels cannot see it. */
    double imbalance = 0;
    TRY(comm_agree(discrete->ranks, list_boundary_elements(&fluxes, &scratch)));
    NEW_ON_ALL(discrete->ranks, &scratch, group, mesh->group_count + 1);
    if (levels > 1)
        TRY(sum_residual(discrete, &imbalance));
    submit_coarser_loads(discrete, discrete->finest, discrete->finest + 1 - levels);
    for (int l = 0; l < levels; l++) {
        TRY(sum_level(&fluxes, discrete->finest - l));
        imbalance += l == 0 ? fluxes.through_dirichlet : 0;
        group[mesh->group_count].by_level[l] = fluxes.by_label[0];
        group[mesh->group_count].kind = fluxes.kind[0];
        for (int label = 1; label < mesh->label_count; label++) {
            for (int rest = label; rest && fluxes.kind[label]; rest = mesh->label[rest].rest) {
                const int g = mesh->label[rest].group;
                group[g].by_level[l] += fluxes.by_label[label];
                group[g].kind = GREATER(group[g].kind, fluxes.kind[label]);
            }
        }
    }
    for (int g = 0; g <= mesh->group_count; g++) {
        by_group[g] =
            group[g].kind ? with_error_bar(group[g].by_level, levels) : (quantity){NAN, NAN};
        by_group[g].error += group[g].kind == SOLVED_FLUX ? fabs(imbalance) : 0;
    }
    return OK;
}
