#include "src/solve/discretisation.h"

#include "base/key_map.h"
#include "codelets/cpu/coefficients.h"
#include "codelets/cpu/features.h"
#include "src/solve/conditioning.h"

/* A Dirichlet part fixes its own edges and vertices too. */
static void fix_closure(const partitioned_mesh *domain, int element, int part,
                        const condition *fixing, const condition **by_primitive)
{
    for (int below = part; below && fixing && fixing->kind == OPTION_DIRICHLET;
         below = (below - 1) & part) {
        const condition **holder = &by_primitive[domain->topology.primitive[element][below]];
        if (!*holder || (*holder)->precedence < fixing->precedence)
            *holder = fixing;
    }
}

static status set_facets(discrete_problem *discrete, const elliptic_problem *problem, int e,
                         const condition **by_primitive)
{
    const int dim = discrete->domain->mesh.dim;
    for (int v = 0; v <= dim; v++) {
        const condition *given =
            facet_condition(problem, &discrete->domain->mesh, &discrete->domain->topology, e, v);
        fix_closure(discrete->domain, e, facet_part(dim, v), given, by_primitive);
        if (!given || given->kind == OPTION_DIRICHLET)
            continue;
        const simplex facet = simplex_part(&discrete->fields[e].map.shape, facet_part(dim, v));
        const point at = simplex_centre(&facet);
        if (topology_neighbour(&discrete->domain->topology, e, facet_part(dim, v)) >= 0)
            return FAIL(BAD_INPUT,
                        "%s: its group runs through the inside at (%g, %g, %g), where only "
                        "--dirichlet can hold",
                        given->value->name, at.x[0], at.x[1], at.x[2]);
        discrete->fields[e].facet_load[v] = given->value;
        discrete->operators[e].robin[v] = given->alpha * simplex_measure(&facet);
    }
    return OK;
}

static status set_boundary(discrete_problem *discrete, const elliptic_problem *problem)
{
    const macro_mesh *mesh = &discrete->domain->mesh;
    const mesh_topology *topology = &discrete->domain->topology;
    SCOPED_POOL(scratch);
    const condition **by_primitive;
    NEW(&scratch, by_primitive, topology->primitive_count);
    for (int e = 0; e < mesh->element_count; e++) {
        TRY(set_facets(discrete, problem, e, by_primitive));
        for (int part = 1; part < whole_part(mesh->dim); part++)
            fix_closure(discrete->domain, e, part, problem->condition[mesh->element[e].label[part]],
                        by_primitive);
    }
    for (int e = 0; e < mesh->element_count; e++) {
        for (int part = 1; part < whole_part(mesh->dim); part++) {
            const int primitive = topology->primitive[e][part];
            int corner[3];
            discrete->dirichlet[primitive] =
                by_primitive[primitive] ? by_primitive[primitive]->value : NULL;
            discrete->operators[e].fixed |= (by_primitive[primitive] != NULL) << part;
            discrete->operators[e].owned |= (topology_around(topology, primitive)->element == e)
                                            << part;
            discrete->operators[e].orientation[part] =
                (unsigned char)part_orientation(mesh->element[e].vertex, part, corner);
        }
    }
    return OK;
}

typedef struct {
    double value[2]; /* kappa and c at the centre */
    int varies;
    bool singular_source;
} coefficients;

static status sample_coefficients(const kernel_set *kernels, const element_fields *fields,
                                  int finest, coefficients *found)
{
    const point centre = map_moved(&fields->map, simplex_centre(&fields->map.shape));
    for (int i = 0; i < 2; i++) {
        const scalar_field *field = i ? fields->reaction : fields->kappa;
        bool constant = field_is_constant(field);
        found->value[i] = field->constant;
        if (!constant) {
            TRY(field_value(kernels, field, centre, &found->value[i]));
            TRY(is_constant_inside(kernels, field, &fields->map, 1 << finest, found->value[i],
                                   &constant));
        }
        TRY(check_coefficient(field, i, found->value[i], centre));
        found->varies |= constant ? 0 : i ? REACTION_VARIES : KAPPA_VARIES;
    }
    found->singular_source = may_be_singular(fields->source, &fields->map, 1 << finest);
    return OK;
}

/* Each rank looks inside its own elements. */
static status set_coefficients(discrete_problem *discrete, const task_runtime *runtime)
{
    const partitioned_mesh *domain = discrete->domain;
    SCOPED_POOL(scratch);
    coefficients *found;
    NEW_ON_ALL(runtime->ranks, &scratch, found, domain->mesh.element_count);
    bool *singular;
    NEW_ON_ALL(runtime->ranks, &discrete->memory, singular, domain->mesh.element_count);
    status outcome = OK;
    for (int i = domain->first[runtime->ranks->rank];
         i < domain->first[runtime->ranks->rank + 1] && outcome == OK; i++)
        outcome = sample_coefficients(runtime->kernels, &discrete->fields[domain->order[i]],
                                      discrete->finest, &found[i]);
    TRY(comm_agree(runtime->ranks, outcome));
    comm_allgather(runtime->ranks, found, sizeof *found, domain->first);
    for (int i = 0; i < domain->mesh.element_count; i++) {
        element_operator *element = &discrete->operators[domain->order[i]];
        element->kappa = found[i].value[0];
        element->reaction = found[i].value[1];
        element->varies |= found[i].varies;
        singular[domain->order[i]] = found[i].singular_source;
        discrete->singular_source = found[i].singular_source ? singular : discrete->singular_source;
        const element_fields *fields = &discrete->fields[domain->order[i]];
        discrete->inner_jumps |= (found[i].varies & KAPPA_VARIES && fields->kappa->jumps) ||
                                 (found[i].varies & REACTION_VARIES && fields->reaction->jumps);
    }
    return OK;
}

static status describe_elements(discrete_problem *discrete, const elliptic_problem *problem)
{
    const macro_mesh *mesh = &discrete->domain->mesh;
    NEW(&discrete->memory, discrete->operators, mesh->element_count);
    NEW(&discrete->memory, discrete->fields, mesh->element_count);
    NEW(&discrete->memory, discrete->component, mesh->element_count);
    NEW(&discrete->memory, discrete->dirichlet, discrete->domain->topology.primitive_count);
    NEW(&discrete->memory, discrete->pinned, mesh->vertex_count);
    for (int e = 0; e < mesh->element_count; e++) {
        const material *own = &problem->material[mesh->element[e].label[whole_part(mesh->dim)]];
        discrete->fields[e] = (element_fields){.map = mesh_map(mesh, e),
                                               .source = own->source,
                                               .kappa = own->kappa,
                                               .reaction = own->reaction};
        operator_set_map(&discrete->operators[e], &discrete->fields[e].map);
        discrete->fields[e].volume = map_measure(&discrete->fields[e].map, whole_part(mesh->dim));
    }
    return set_boundary(discrete, problem);
}

status discretise(discrete_problem *discrete, const elliptic_problem *problem,
                  const partitioned_mesh *domain, task_runtime *runtime, int finest, int grain,
                  bool extrapolating)
{
    *discrete = (discrete_problem){.ranks = runtime->ranks,
                                   .domain = domain,
                                   .finest = finest,
                                   .extrapolating = extrapolating && finest > 0,
                                   .result = SOLUTION,
                                   .unlocking_level = problem->unlocking_level,
                                   .outline_doubt = problem->outline_doubt};
    TRY(comm_agree(runtime->ranks, describe_elements(discrete, problem)));
    TRY(set_coefficients(discrete, runtime));
    TRY(comm_agree(runtime->ranks, assess_conditioning(discrete)));
    const grid_plan plan = {.mesh = &domain->mesh,
                            .topology = &domain->topology,
                            .owner = domain->owner,
                            .first = domain->first,
                            .order = domain->order,
                            .operators = discrete->operators,
                            .fields = discrete->fields,
                            .dirichlet = discrete->dirichlet,
                            .pinned = discrete->pinned,
                            .interior_scale = discrete->interior_scale,
                            .skin_scale = discrete->skin_scale,
                            .finest = finest,
                            .grain = grain,
                            .extrapolating = discrete->extrapolating};
    TRY(grid_create(runtime, &plan, &discrete->grid));
    return measure_inner_contrast(discrete);
}

void discretisation_release(discrete_problem *discrete)
{
    grid_destroy(discrete->grid);
    pool_release(&discrete->memory);
    *discrete = (discrete_problem){0};
}
