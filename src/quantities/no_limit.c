/* Numbers that refinement changes for ever: the flux where Dirichlet data jump, all that
 * depends on a value fixed at a point in 2D or along a line in 3D, and u in a power there. */
#include "src/quantities/results.h"

/* Of the solution's range. */
static const double NOTABLE = 1e-4, NOTABLE_AT_A_POINT = 1e-3;
enum { MOST_FACETS = 8 };

/* The Dirichlet facets around a point in 2D or an edge in 3D. */
typedef struct {
    int count, label[MOST_FACETS];
    double value[MOST_FACETS][2]; /* very near it, and near it */
    point at;
} meeting;

static status meet(const result_request *request, int primitive, meeting *found)
{
    const partitioned_mesh *domain = request->op->domain;
    const incidence *around = topology_around(&domain->topology, primitive);
    const int dim = domain->mesh.dim;
    found->count = 0;
    for (const incidence *own = around;
         own < around + topology_valence(&domain->topology, primitive); own++) {
        const element_map *map = &request->op->fields[own->element].map;
        const simplex part = simplex_part(&map->shape, own->part);
        const point centre = simplex_centre(&part);
        found->at = map_moved(map, centre);
        for (int v = 0; v <= dim && found->count < MOST_FACETS; v++) {
            const condition *given =
                own->part >> v & 1
                    ? NULL
                    : fixing_condition(request->problem, &domain->mesh, &domain->topology,
                                       own->element, v, &found->label[found->count]);
            if (!given || map_is_on_axis(map, facet_part(dim, v)))
                continue;
            const simplex facet = simplex_part(&map->shape, facet_part(dim, v));
            const point inward = point_minus(simplex_centre(&facet), centre);
            for (int far = 0; far < 2; far++) {
                double *value = &found->value[found->count][far];
                *value = given->value->constant;
                if (!field_is_constant(given->value))
                    TRY(field_value(kernels_of(PATH_PORTABLE), given->value,
                                    map_moved(map, point_step(centre, far ? 1e-5 : 1e-9, inward)),
                                    value));
            }
            found->count++;
        }
    }
    return OK;
}

/* In a group that has both sides, the two infinities cancel. */
static bool unbound_flux(const macro_mesh *mesh, int label, int other, quantity *fluxes)
{
    bool any = !label && other;
    if (any)
        fluxes[mesh->group_count].error = INFINITY;
    for (int rest = label; rest; rest = mesh->label[rest].rest) {
        if (label_has_group(mesh, other, mesh->label[rest].group))
            continue;
        fluxes[mesh->label[rest].group].error = INFINITY;
        any = true;
    }
    return any;
}

static void look_for_jumps(const result_request *request, const meeting *facets,
                           measured_results *results)
{
    const double range = request->summary->greatest - request->summary->least;
    for (int a = 0; a < facets->count; a++) {
        for (int b = 0; b < facets->count; b++) {
            const double jump = facets->value[a][0] - facets->value[b][0],
                         farther = facets->value[a][1] - facets->value[b][1];
            if (fabs(jump) > NOTABLE * range && fabs(farther - jump) < 0.1 * fabs(jump) &&
                unbound_flux(&request->op->domain->mesh, facets->label[a], facets->label[b],
                             results->fluxes))
                note_finding(&results->jump, &facets->at);
        }
    }
}

/* A point that only fixes the solution's constant carries nothing, and does no harm. */
static void look_at_lone(const result_request *request, int primitive, measured_results *results)
{
    const partitioned_mesh *domain = request->op->domain;
    const incidence own = *topology_around(&domain->topology, primitive);
    const element_map *map = &request->op->fields[own.element].map;
    const simplex part = simplex_part(&map->shape, own.part);
    const double size = map_is_on_axis(map, own.part) ? simplex_longest_edge(&map->shape)
                                                      : straight_measure(map, own.part);
    const point at = map_moved(map, simplex_centre(&part));
    const double scale = request->op->operators[own.element].kappa * size *
                         (request->summary->greatest - request->summary->least);
    for (int rest = domain->mesh.element[own.element].label[own.part]; rest;
         rest = domain->mesh.label[rest].rest) {
        const quantity flux = results->fluxes[domain->mesh.label[rest].group];
        if (fabs(flux.value) > fmax(NOTABLE_AT_A_POINT * scale, flux.error))
            note_finding(&results->lone, &at);
    }
}

/* Whether a flow through the primitive alone would make u infinite. A sheet spreads one that lies
 * along it. */
static bool is_too_thin(const result_request *request, int primitive)
{
    const partitioned_mesh *domain = request->op->domain;
    const incidence *around = topology_around(&domain->topology, primitive);
    const int dim = domain->mesh.dim, missing = dim - part_dim(around->part);
    if (missing > 2 || map_is_on_axis(&request->op->fields[around->element].map, around->part))
        return true;
    for (int i = 0; i < topology_valence(&domain->topology, primitive); i++) {
        for (int v = 0; v <= dim; v++) {
            const facet_term *term = request->op->fields[around[i].element].facet[v];
            if (!(around[i].part >> v & 1) && term && term->sheet)
                return false;
        }
    }
    return missing == 2;
}

static bool lies_on(const element_map *map, int part, point at)
{
    double barycentric[4];
    bool on = map_invert(map, at, barycentric);
    for (int v = 0; v <= map->shape.dim; v++)
        on &= barycentric[v] > -1e-9 && (part >> v & 1 || barycentric[v] < 1e-9);
    return on;
}

/* In all groups that have the primitive. */
static void unbound_extremes(const mesh_topology *topology, const macro_mesh *mesh, int primitive,
                             int side, group_result *groups)
{
    const incidence *around = topology_around(topology, primitive);
    groups[mesh->group_count].extreme[side].found.error = INFINITY;
    for (const incidence *own = around; own < around + topology_valence(topology, primitive); own++)
        for (int part = own->part; part <= whole_part(mesh->dim); part = (part + 1) | own->part)
            for (int rest = mesh->element[own->element].label[part]; rest;
                 rest = mesh->label[rest].rest)
                groups[mesh->label[rest].group].extreme[side].found.error = INFINITY;
}

static void look_at_power(const result_request *request, incidence own, measured_results *results)
{
    const macro_mesh *mesh = &request->op->domain->mesh;
    for (int rest = mesh->element[own.element].label[own.part]; rest; rest = mesh->label[rest].rest)
        results->groups[mesh->label[rest].group].mean.error = INFINITY;
    const mesh_topology *topology = &request->op->domain->topology;
    unbound_extremes(topology, mesh, topology->primitive[own.element][own.part],
                     request->load->element[own.element].power[own.part] > 0, results->groups);
    for (int p = 0; p < request->probe_count; p++)
        if (lies_on(&request->op->fields[own.element].map, own.part, request->probes[p]))
            results->probes[p].error = INFINITY;
}

/* It shorts the body along a line, as a fixed one does. */
static void look_at_floating_axis(const result_request *request, incidence own,
                                  measured_results *results)
{
    const element_map *map = &request->op->fields[own.element].map;
    const int floats = request->op->operators[own.element].floats;
    if (part_dim(own.part) != 1 || !(floats >> own.part & 1) || floats >> whole_part(2) & 1 ||
        !map_is_on_axis(map, own.part))
        return;
    const simplex part = simplex_part(&map->shape, own.part);
    const point at = simplex_centre(&part);
    note_finding(&results->lone, &at);
}

status find_missing_limits(const result_request *request, measured_results *results)
{
    const discrete_operator *op = request->op;
    const mesh_topology *topology = &op->domain->topology;
    const int dim = op->domain->mesh.dim;
    for (int primitive = 0; primitive < topology->primitive_count; primitive++) {
        const incidence own = *topology_around(topology, primitive);
        const element_fields *fields = &op->fields[own.element];
        const double *power = request->load->element[own.element].power;
        meeting facets = {0};
        if (power && power[own.part] != 0 && !(op->operators[own.element].fixed >> own.part & 1) &&
            is_too_thin(request, primitive))
            look_at_power(request, own, results);
        look_at_floating_axis(request, own, results);
        if (!request->load->dirichlet[primitive] || request->load->finest < 2)
            continue;
        /* A known solution agrees with its own values on the axis. */
        const bool on_axis = part_dim(own.part) == 1 && !request->problem->exact &&
                             map_is_on_axis(&fields->map, own.part);
        if (part_dim(own.part) == dim - 2)
            TRY(meet(request, primitive, &facets));
        else if (!on_axis)
            continue;
        look_for_jumps(request, &facets, results);
        if (facets.count == 0 && !fields->is_fixed && is_too_thin(request, primitive))
            look_at_lone(request, primitive, results);
    }
    return OK;
}
