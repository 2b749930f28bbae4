/* The flux through each boundary group. On Dirichlet boundary it is the residual, so that all
 * fluxes together balance the source. Where Dirichlet facets meet, each takes what the gradient
 * says, and they share the rest of the residual by area. */
#include "src/quantities.h"

#include <string.h>

typedef struct {
    const discretisation *d;
    const problem *p;
    int *place, *first; /* by element; by rank */
    element_flux *flux; /* of the elements at the boundary, rank after rank */
    double *by_label;
    bool *reached; /* by label */
} flux_sum;

static bool is_dirichlet_facet(const flux_sum *f, int element, int v)
{
    const condition *given = facet_condition(f->p, f->d->on, element, v);
    return given && given->kind == OPTION_DIRICHLET;
}

static void add_flux(flux_sum *f, int element, int part, double flux)
{
    const int label = f->d->on->mesh.element[element].label[part];
    f->by_label[label] += flux;
    f->reached[label] = true;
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
            for (int v = 0; v <= dim; v++) {
                if (at->part >> v & 1 || !is_dirichlet_facet(f, at->element, v))
                    continue;
                const simplex facet =
                    simplex_part(&f->d->fields[at->element].shape, facet_part(dim, v));
                if (round) {
                    add_flux(f, at->element, facet_part(dim, v),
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
                add_flux(f, at->element, part, rest);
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
    for (int primitive = 0; primitive < d->on->topology.primitive_count; primitive++)
        if (d->dirichlet[primitive])
            share_residual(f, primitive);
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            if (d->fields[e].facet_load[v])
                add_flux(f, e, facet_part(mesh->dim, v), f->flux[f->place[e]].natural[v]);
    return OK;
}

static status list_boundary_elements(flux_sum *f, pool *memory)
{
    const domain *on = f->d->on;
    NEW(memory, f->place, on->mesh.element_count);
    NEW(memory, f->first, on->parts + 1);
    NEW(memory, f->by_label, on->mesh.label_count);
    NEW(memory, f->reached, on->mesh.label_count);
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

status measure_fluxes(const discretisation *d, const problem *p, quantity *fluxes)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &d->on->mesh;
    const int levels = LESSER(d->finest + 1, 3);
    flux_sum f = {.d = d, .p = p};
    struct {
        double by_level[3];
        bool reached;
    } * group;
    TRY(team_agree(d->ranks, list_boundary_elements(&f, &scratch)));
    NEW_ON_ALL(d->ranks, &scratch, group, mesh->group_count + 1);
    submit_coarser_loads(d, d->finest, d->finest + 1 - levels);
    for (int l = 0; l < levels; l++) {
        TRY(sum_level(&f, d->finest - l));
        group[mesh->group_count].by_level[l] = f.by_label[0];
        group[mesh->group_count].reached = f.reached[0];
        for (int label = 1; label < mesh->label_count; label++) {
            for (int rest = label; rest && f.reached[label]; rest = mesh->label[rest].rest) {
                group[mesh->label[rest].group].by_level[l] += f.by_label[label];
                group[mesh->label[rest].group].reached = true;
            }
        }
    }
    for (int g = 0; g <= mesh->group_count; g++)
        fluxes[g] =
            group[g].reached ? with_error_bar(group[g].by_level, levels) : (quantity){NAN, NAN};
    return OK;
}
