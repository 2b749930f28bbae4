#include "src/solve/discretisation.h"

#include "base/key_map.h"
#include "codelets/cpu/coefficients.h"
#include "codelets/cpu/features.h"
#include "src/solve/conditioning.h"
#include "src/solve/set_up.h"

typedef struct {
    double value[2]; /* kappa and c at the centre */
    double stiffening;
    int varies;
    bool singular_source;
} coefficients;

/* By which the field's greatest value on a coarse lattice exceeds `value`. */
static status excess_over(const kernel_set *kernels, const scalar_field *field,
                          const element_map *map, double value, double *excess)
{
    enum { CELLS = 5 };
    barycentric_point node[MAX_MAP_TERMS];
    double sample[MAX_MAP_TERMS];
    field_sampler sampler = {.kernels = kernels, .field = field, .out = sample, .map = map};
    const point centre = simplex_centre(&map->shape);
    const int count = lattice_nodes(map->shape.dim, CELLS, node);
    for (int i = 0; i < count; i++) {
        const point at = simplex_point(&map->shape, node[i].at);
        sample_point(&sampler, point_step(at, 0.01, point_minus(centre, at)));
    }
    TRY(sample_finish(&sampler));
    for (int i = 0; i < count && value > 0; i++)
        *excess = fmax(*excess, sample[i] / value);
    return OK;
}

static status sample_coefficients(const kernel_set *kernels, const element_fields *fields,
                                  int finest, bool has_cuts, coefficients *found)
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
        if (!constant && has_cuts)
            TRY(excess_over(kernels, field, &fields->map, found->value[i], &found->stiffening));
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
        outcome =
            sample_coefficients(runtime->kernels, &discrete->fields[domain->order[i]],
                                discrete->finest, domain->topology.next_twin != NULL, &found[i]);
    TRY(comm_agree(runtime->ranks, outcome));
    comm_allgather(runtime->ranks, found, sizeof *found, domain->first);
    for (int i = 0; i < domain->mesh.element_count; i++) {
        element_operator *element = &discrete->operators[domain->order[i]];
        element->kappa = found[i].value[0];
        element->reaction = found[i].value[1];
        element->varies |= found[i].varies;
        element->stiffening *= fmax(found[i].stiffening, 1);
        singular[domain->order[i]] = found[i].singular_source;
        discrete->singular_source = found[i].singular_source ? singular : discrete->singular_source;
        const element_fields *fields = &discrete->fields[domain->order[i]];
        discrete->inner_jumps |= (found[i].varies & KAPPA_VARIES && fields->kappa->jumps) ||
                                 (found[i].varies & REACTION_VARIES && fields->reaction->jumps);
    }
    return OK;
}

static void orient_parts(const partitioned_mesh *domain, int e, element_operator *element)
{
    for (int part = 1; part < whole_part(domain->mesh.dim); part++) {
        int corner[3];
        element->owned |=
            (topology_around(&domain->topology, domain->topology.primitive[e][part])->element == e)
            << part;
        element->orientation[part] =
            (unsigned char)part_orientation(domain->mesh.element[e].vertex, part, corner);
    }
}

static status describe_elements(discrete_problem *discrete, const elliptic_problem *problem)
{
    const macro_mesh *mesh = &discrete->domain->mesh;
    NEW(&discrete->memory, discrete->operators, mesh->element_count);
    NEW(&discrete->memory, discrete->fields, mesh->element_count);
    NEW(&discrete->memory, discrete->component, mesh->element_count);

    for (int e = 0; e < mesh->element_count; e++) {
        const material *own = &problem->material[mesh->element[e].label[whole_part(mesh->dim)]];
        discrete->fields[e] = (element_fields){.map = mesh_map(mesh, e),
                                               .source = own->source,
                                               .kappa = own->kappa,
                                               .reaction = own->reaction,
                                               .exact_slope = own->exact_slope};
        operator_set_map(&discrete->operators[e], &discrete->fields[e].map);
        discrete->fields[e].volume = map_measure(&discrete->fields[e].map, whole_part(mesh->dim));
        orient_parts(discrete->domain, e, &discrete->operators[e]);
    }
    TRY(set_constraints(discrete, problem));
    return set_powers(discrete, problem);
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
    TRY(comm_agree(runtime->ranks, set_facets(discrete, problem)));
    TRY(comm_agree(runtime->ranks, assess_conditioning(discrete)));
    const grid_plan plan = {.mesh = &domain->mesh,
                            .topology = &domain->topology,
                            .owner = domain->owner,
                            .first = domain->first,
                            .order = domain->order,
                            .operators = discrete->operators,
                            .fields = discrete->fields,
                            .dirichlet = discrete->dirichlet,
                            .leader = discrete->leader,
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
