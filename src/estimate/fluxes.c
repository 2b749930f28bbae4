/* The flux through each boundary group. On Dirichlet boundary it is the residual, so that all
 * fluxes together balance the source. Where Dirichlet facets meet, each takes what the gradient
 * says, and they share the rest of the residual by area. */
#include "src/estimate/quantities.h"

#include <string.h>

/* A group's is the last in this list that any of its parts has. */
typedef enum { NO_FLUX, GIVEN_FLUX, SOLVED_FLUX } flux_kind;

typedef struct {
    const discretisation *d;
    const problem *p;
    int *place, *first; /* by element; by rank */
    element_flux *flux; /* of the elements at the boundary, rank after rank */
    double *by_label;
    flux_kind *kind; /* by label */
    double through_dirichlet;
} flux_sum;

static bool is_dirichlet_facet(const flux_sum *f, int element, int v)
{
    const condition *given = facet_condition(f->p, f->d->on, element, v);
    return given && given->kind == OPTION_DIRICHLET;
}

static void add_flux(flux_sum *f, int element, int part, flux_kind kind, double flux)
{
    const int label = f->d->on->mesh.element[element].label[part];
    f->by_label[label] += flux;
    f->kind[label] = GREATER(f->kind[label], kind);
}

static void share_residual(flux_sum *f, int primitive)
{
    const mesh_topology *topology = &f->d->on->topology;
    const incidence *around = topology_around(topology, primitive);
    const int dim = f->d->on->mesh.dim;
    double rest = 0, area = 0;
    for (int round = 0; round < 2; round++) {
        for (const incidence *at = around; at < around + topology_valence(topology, primitive);
             at++) {
            const element_flux *flux = &f->flux[f->place[at->element]];
            rest += round ? 0 : flux->residual[at->part];
            f->through_dirichlet += round ? 0 : flux->residual[at->part];
            for (int v = 0; v <= dim; v++) {
                if (at->part >> v & 1 || !is_dirichlet_facet(f, at->element, v))
                    continue;
                const simplex facet =
                    simplex_part(&f->d->fields[at->element].shape, facet_part(dim, v));
                if (round) {
                    add_flux(f, at->element, facet_part(dim, v), SOLVED_FLUX,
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
                f->p->condition[f->d->on->mesh.element[at->element].label[part]];
            if (given && given->kind == OPTION_DIRICHLET) {
                add_flux(f, at->element, part, SOLVED_FLUX, rest);
                return;
            }
        }
    }
}

static status sum_level(flux_sum *f, int level)
{
    const discretisation *d = f->d;
    const macro_mesh *mesh = &d->on->mesh;
    flux_plan plan = {f->place, f->flux};
    submit_elements(d->g, (element_request){level, DOES_OUTPUT, measure_flux, &plan, .u = SOLUTION,
                                            .b = LOAD, .sees_coefficients = true});
    TRY(grid_wait(d->g));
    team_share(d->ranks, f->flux, sizeof *f->flux, f->first);
    CLEAR(f->by_label, mesh->label_count);
    f->through_dirichlet = 0;
    for (int primitive = 0; primitive < d->on->topology.primitive_count; primitive++)
        if (d->dirichlet[primitive])
            share_residual(f, primitive);
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            if (d->fields[e].facet_load[v])
                add_flux(f, e, facet_part(mesh->dim, v),
                         d->operators[e].robin[v] != 0 ? SOLVED_FLUX : GIVEN_FLUX,
                         f->flux[f->place[e]].natural[v]);
    return OK;
}

static status list_boundary_elements(flux_sum *f, pool *memory)
{
    const domain *on = f->d->on;
    NEW(memory, f->place, on->mesh.element_count);
    NEW(memory, f->first, on->parts + 1);
    NEW(memory, f->by_label, on->mesh.label_count);
    NEW(memory, f->kind, on->mesh.label_count);
    int count = 0;
    for (int rank = 0; rank < on->parts; f->first[++rank] = count) {
        for (int i = on->first[rank]; i < on->first[rank + 1]; i++) {
            const int e = on->order[i];
            const field *const *natural = f->d->fields[e].facet_load;
            f->place[e] =
                f->d->operators[e].fixed || natural[0] || natural[1] || natural[2] || natural[3]
                    ? count++
                    : -1;
        }
    }
    NEW(memory, f->flux, count);
    return OK;
}

/* The sum of the residual over all nodes, which restriction keeps. */
static status sum_residual(const discretisation *d, double *sum)
{
    submit_restrict_residual(d->g, d->finest, SOLUTION, LOAD);
    submit_elements(d->g, (element_request){d->finest - 1, DOES_OUTPUT, sum_load, .b = LOAD});
    return grid_total(d->g, d->finest - 1, SUM_LOAD, sum);
}

status measure_fluxes(const discretisation *d, const problem *p, quantity *fluxes)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &d->on->mesh;
    const int levels = LESSER(d->finest + 1, 3);
    flux_sum f = {.d = d, .p = p};
    struct {
        double by_level[3];
        flux_kind kind;
    } * group;
    /* What an inexact solve leaves at the free nodes is missing from the fluxes, and much the same
     * on every level, so comparing levels cannot see it. */
    double imbalance = 0;
    TRY(team_agree(d->ranks, list_boundary_elements(&f, &scratch)));
    NEW_ON_ALL(d->ranks, &scratch, group, mesh->group_count + 1);
    if (levels > 1)
        TRY(sum_residual(d, &imbalance));
    submit_coarser_loads(d, d->finest, d->finest + 1 - levels);
    for (int l = 0; l < levels; l++) {
        TRY(sum_level(&f, d->finest - l));
        imbalance += l == 0 ? f.through_dirichlet : 0;
        group[mesh->group_count].by_level[l] = f.by_label[0];
        group[mesh->group_count].kind = f.kind[0];
        for (int label = 1; label < mesh->label_count; label++) {
            for (int rest = label; rest && f.kind[label]; rest = mesh->label[rest].rest) {
                const int g = mesh->label[rest].group;
                group[g].by_level[l] += f.by_label[label];
                group[g].kind = GREATER(group[g].kind, f.kind[label]);
            }
        }
    }
    for (int g = 0; g <= mesh->group_count; g++) {
        fluxes[g] =
            group[g].kind ? with_error_bar(group[g].by_level, levels) : (quantity){NAN, NAN};
        fluxes[g].error += group[g].kind == SOLVED_FLUX ? fabs(imbalance) : 0;
    }
    return OK;
}
