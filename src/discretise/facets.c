/* The terms on each element's facets. A constant alpha on a uniform element joins its stencil, and
 * all others are stored. */
#include "codelets/cpu/operator/facet_terms.h"
#include "mesh/cuts.h"
#include "src/discretise/set_up.h"

/* Of kappa over a facet's size. A better contact differs from none by less than round-off would
 * then leave, and a better sheet would hide the body's residual. */
static const double BEST_CONTACT = 1e10, BEST_SHEET = 1e11;

typedef struct {
    discrete_operator *op;
    int element, wall, part, primitive;
    point at;
    double size;
} facet_place;

static double conductivity(const discrete_operator *op, int element)
{
    const anisotropy *tensor = op->fields[element].map.tensor;
    return op->operators[element].kappa * (tensor ? tensor->mean : 1);
}

static status set_contact(const facet_place *own, const scalar_field *contact, facet_term *term)
{
    discrete_operator *op = own->op;
    const mesh_topology *topology = &op->domain->topology;
    const int far_side = next_twin(topology, own->primitive);
    if (far_side == own->primitive && !domain_is_whole(op->domain))
        return OK;
    if (far_side == own->primitive)
        return FAIL(
            BAD_INPUT,
            "%s: its group lies on the outer boundary at %s, but a contact needs "
            "elements on both sides that share their nodes; a film on the boundary is --convection",
            contact->name, format_place(own->at).text);
    if (field_is_zero(contact))
        return OK;
    const double best = BEST_CONTACT / own->size *
                        fmin(conductivity(op, own->element),
                             conductivity(op, topology_around(topology, far_side)->element));
    term->alpha = contact;
    if (field_is_constant(contact) && contact->constant > best) {
        scalar_field *lower;
        NEW(&op->memory, lower, 1);
        *lower = (scalar_field){.name = contact->name, .constant = best};
        term->alpha = lower;
    }
    for (int part = own->part; part; part = (part - 1) & own->part) {
        term->twin[part] =
            twin_across(&op->domain->mesh, topology, (incidence){own->element, own->part}, part);
        term->across[part] = twin_rank(topology, term->twin[part]) -
                             twin_rank(topology, topology->primitive[own->element][part]);
    }
    op->operators[own->element].jumps |= 1 << own->wall;
    return OK;
}

static status set_condition(const facet_place *own, const condition *given, facet_term *term)
{
    const element_fields *fields = &own->op->fields[own->element];
    if (topology_valence(&own->op->domain->topology, own->primitive) > 1)
        return FAIL(BAD_INPUT,
                    "%s: its group runs through the inside at %s, where only --dirichlet "
                    "can hold; see also --power and --contact",
                    given->value->name, format_place(own->at).text);
    if (map_is_on_axis(&fields->map, own->part))
        return OK;
    if (given->alpha && field_is_constant(given->alpha) && map_is_uniform(&fields->map) &&
        !term->sheet)
        own->op->operators[own->element].robin[own->wall] =
            given->alpha->constant * straight_measure(&fields->map, own->part);
    else
        term->alpha = given->alpha;
    return OK;
}

static bool touches_fixed_value(const discrete_operator *op, const elliptic_problem *problem,
                                const scalar_field *sheet)
{
    const macro_mesh *mesh = &op->domain->mesh;
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            for (int corner = 0; corner <= mesh->dim; corner++)
                if (problem->layer[mesh->element[e].label[facet_part(mesh->dim, v)]].sheet ==
                        sheet &&
                    corner != v && dirichlet_parts(&op->operators[e]) >> (1 << corner) & 1)
                    return true;
    return false;
}

/* The advice leaves room for refinement. A sheet that touches a fixed value cannot float. */
static status refuse_sheet(const facet_place *own, const scalar_field *sheet,
                           const elliptic_problem *problem)
{
    const double enough = 1e3 * sheet->constant / (BEST_SHEET * own->size);
    return FAIL(
        BAD_INPUT,
        "%s: at %s it conducts over %g times better than the element beside it, which "
        "doubles cannot carry. For an insulator there, a larger --coefficient of %.0e "
        "still carries next to nothing%s",
        sheet->name, format_place(own->at).text, BEST_SHEET, enough,
        touches_fixed_value(own->op, problem, sheet) ? "" : "; a perfect conductor is --floating");
}

static status store_term(const facet_place *own, const elliptic_problem *problem, facet_term term)
{
    discrete_operator *op = own->op;
    facet_term *kept;
    NEW(&op->memory, kept, 1);
    *kept = term;
    op->fields[own->element].facet[own->wall] = kept;
    op->operators[own->element].stored |= 1 << own->wall;
    op->inner_jumps |= (term.alpha && term.alpha->jumps) || (term.sheet && term.sheet->jumps);
    if (term.sheet &&
        term.sheet->constant > BEST_SHEET * conductivity(op, own->element) * own->size)
        return refuse_sheet(own, term.sheet, problem);
    return OK;
}

static status set_facet(discrete_operator *op, const elliptic_problem *problem, int e, int wall)
{
    const partitioned_mesh *domain = op->domain;
    const int part = facet_part(domain->mesh.dim, wall);
    const surface_layer layer = problem->layer[domain->mesh.element[e].label[part]];
    const condition *given = facet_condition(problem, &domain->mesh, &domain->topology, e, wall);
    if (!given && !layer.contact && !layer.sheet)
        return OK;
    const simplex facet = simplex_part(&op->fields[e].map.shape, part);
    const facet_place own = {op,
                             e,
                             wall,
                             part,
                             domain->topology.primitive[e][part],
                             simplex_centre(&facet),
                             simplex_longest_edge(&facet)};
    /* An inner sheet belongs to the first element beside it. */
    facet_term term = {.sheet = layer.sheet && !field_is_zero(layer.sheet) &&
                                        op->operators[e].owned >> part & 1
                                    ? layer.sheet
                                    : NULL};
    if (layer.contact)
        TRY(set_contact(&own, layer.contact, &term));
    if (given && given->kind != OPTION_DIRICHLET)
        TRY(set_condition(&own, given, &term));
    return term.alpha || term.sheet ? store_term(&own, problem, term) : OK;
}

static status survey_facets(void *context, int e)
{
    const element_fields *fields = &((discrete_operator *)context)->fields[e];
    for (int v = 0; v <= fields->map.shape.dim; v++)
        if (fields->facet[v])
            TRY(survey_facet(kernels_of(PATH_PORTABLE), &fields->map, v,
                             (facet_term *)fields->facet[v]));
    return OK;
}

status set_facets(discrete_operator *op, const elliptic_problem *problem)
{
    for (int e = 0; e < op->domain->mesh.element_count; e++)
        for (int v = 0; v <= op->domain->mesh.dim; v++)
            TRY(set_facet(op, problem, e, v));
    return runtime_loop(op->runtime, DOES_SETUP, op->domain->mesh.element_count, survey_facets, op);
}
