#include "src/solve/discretisation.h"

#include "base/key_map.h"

const condition *facet_condition(const problem *p, const domain *on, int element,
                                 int opposite_corner)
{
    const int facet = facet_part(on->mesh.dim, opposite_corner);
    const condition *named = p->condition[on->mesh.element[element].label[facet]];
    return named || topology_neighbour(&on->topology, element, facet) >= 0 ? named : p->elsewhere;
}

/* A Dirichlet part fixes its own edges and vertices too. */
static void fix_closure(const domain *on, int element, int part, const condition *fixing,
                        const condition **by_primitive)
{
    for (int below = part; below && fixing && fixing->kind == OPTION_DIRICHLET;
         below = (below - 1) & part) {
        const condition **holder = &by_primitive[on->topology.primitive[element][below]];
        if (!*holder || (*holder)->precedence < fixing->precedence)
            *holder = fixing;
    }
}

static status set_facets(discretisation *d, const problem *p, int e, const condition **by_primitive)
{
    const int dim = d->on->mesh.dim;
    for (int v = 0; v <= dim; v++) {
        const condition *given = facet_condition(p, d->on, e, v);
        fix_closure(d->on, e, facet_part(dim, v), given, by_primitive);
        if (!given || given->kind == OPTION_DIRICHLET)
            continue;
        const simplex facet = simplex_part(&d->fields[e].shape, facet_part(dim, v));
        const point at = simplex_centre(&facet);
        if (topology_neighbour(&d->on->topology, e, facet_part(dim, v)) >= 0)
            return FAIL(BAD_INPUT,
                        "%s: its group runs through the inside at (%g, %g, %g), where only "
                        "--dirichlet can hold",
                        given->value->name, at.x[0], at.x[1], at.x[2]);
        d->fields[e].facet_load[v] = given->value;
        d->operators[e].robin[v] = given->alpha * simplex_measure(&facet);
    }
    return OK;
}

static status set_boundary(discretisation *d, const problem *p)
{
    const macro_mesh *mesh = &d->on->mesh;
    const mesh_topology *topology = &d->on->topology;
    SCOPED_POOL(scratch);
    const condition **by_primitive;
    NEW(&scratch, by_primitive, topology->primitive_count);
    for (int e = 0; e < mesh->element_count; e++) {
        TRY(set_facets(d, p, e, by_primitive));
        for (int part = 1; part < whole_part(mesh->dim); part++)
            fix_closure(d->on, e, part, p->condition[mesh->element[e].label[part]], by_primitive);
    }
    for (int e = 0; e < mesh->element_count; e++) {
        for (int part = 1; part < whole_part(mesh->dim); part++) {
            const int primitive = topology->primitive[e][part];
            int corner[3];
            d->dirichlet[primitive] =
                by_primitive[primitive] ? by_primitive[primitive]->value : NULL;
            d->operators[e].fixed |= (by_primitive[primitive] != NULL) << part;
            d->operators[e].owned |= (topology_around(topology, primitive)->element == e) << part;
            d->operators[e].orientation[part] =
                (unsigned char)part_orientation(mesh->element[e].vertex, part, corner);
        }
    }
    return OK;
}

typedef struct {
    double value[2]; /* kappa and c at the centre */
    int varies;
} coefficients;

static status sample_coefficients(const kernel_set *kernels, const element_fields *fields,
                                  int finest, coefficients *found)
{
    const point centre = simplex_centre(&fields->shape);
    for (int i = 0; i < 2; i++) {
        const field *f = i ? fields->reaction : fields->kappa;
        bool constant = field_is_constant(f);
        found->value[i] = f->constant;
        if (!constant) {
            TRY(field_value(kernels, f, centre, &found->value[i]));
            TRY(is_constant_inside(kernels, f, &fields->shape, 1 << finest, found->value[i],
                                   &constant));
        }
        TRY(check_coefficient(f, i, found->value[i], centre));
        found->varies |= constant ? 0 : i ? REACTION_VARIES : KAPPA_VARIES;
    }
    return OK;
}

/* Each rank looks inside its own elements. */
static status set_coefficients(discretisation *d, const runtime *rt)
{
    const domain *on = d->on;
    SCOPED_POOL(scratch);
    coefficients *found;
    NEW_ON_ALL(rt->ranks, &scratch, found, on->mesh.element_count);
    status outcome = OK;
    for (int i = on->first[rt->ranks->rank]; i < on->first[rt->ranks->rank + 1] && outcome == OK;
         i++)
        outcome = sample_coefficients(rt->kernels, &d->fields[on->order[i]], d->finest, &found[i]);
    TRY(team_agree(rt->ranks, outcome));
    team_share(rt->ranks, found, sizeof *found, on->first);
    for (int i = 0; i < on->mesh.element_count; i++) {
        element_operator *element = &d->operators[on->order[i]];
        element->kappa = found[i].value[0];
        element->reaction = found[i].value[1];
        element->varies = found[i].varies;
    }
    return OK;
}

static status find_floating_parts(discretisation *d)
{
    const macro_mesh *mesh = &d->on->mesh;
    SCOPED_POOL(scratch);
    bool *held;
    TRY(mesh_components(mesh, d->component, &d->component_count));
    NEW(&scratch, held, d->component_count);
    NEW(&d->memory, d->floats, d->component_count);
    for (int e = 0; e < mesh->element_count; e++) {
        const element_operator *element = &d->operators[e];
        held[d->component[e]] |=
            element->fixed || element->reaction > 0 || element->varies & REACTION_VARIES ||
            element->robin[0] + element->robin[1] + element->robin[2] + element->robin[3] > 0;
    }
    for (int e = 0; e < mesh->element_count; e++) {
        const int part = d->component[e];
        if (!held[part] && !d->floats[part])
            d->any_floats = d->floats[part] = d->pinned[mesh->element[e].vertex[0]] = true;
    }
    return OK;
}

static status describe_elements(discretisation *d, const problem *p)
{
    const macro_mesh *mesh = &d->on->mesh;
    NEW(&d->memory, d->operators, mesh->element_count);
    NEW(&d->memory, d->fields, mesh->element_count);
    NEW(&d->memory, d->component, mesh->element_count);
    NEW(&d->memory, d->dirichlet, d->on->topology.primitive_count);
    NEW(&d->memory, d->pinned, mesh->vertex_count);
    for (int e = 0; e < mesh->element_count; e++) {
        const material *own = &p->material[mesh->element[e].label[whole_part(mesh->dim)]];
        d->fields[e] =
            (element_fields){mesh_simplex(mesh, e), own->source, own->kappa, own->reaction, {0}};
        operator_set_shape(&d->operators[e], &d->fields[e].shape);
    }
    return set_boundary(d, p);
}

status discretise(discretisation *d, const problem *p, const domain *on, runtime *rt, int finest,
                  int grain)
{
    *d = (discretisation){.ranks = rt->ranks, .on = on, .finest = finest};
    TRY(team_agree(rt->ranks, describe_elements(d, p)));
    TRY(set_coefficients(d, rt));
    TRY(team_agree(rt->ranks, find_floating_parts(d)));
    const grid_plan plan = {&on->mesh, &on->topology, on->owner, on->first, on->order, d->operators,
                            d->fields, d->dirichlet,  d->pinned, finest,    grain};
    return grid_create(rt, &plan, &d->g);
}

void discretisation_release(discretisation *d)
{
    grid_destroy(d->g);
    pool_release(&d->memory);
    *d = (discretisation){0};
}
