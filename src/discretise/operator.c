#include "src/discretise/operator.h"

#include "base/key_map.h"
#include "codelets/cpu/data/features.h"
#include "codelets/cpu/operator/coefficients.h"
#include "src/discretise/conditioning.h"
#include "src/discretise/set_up.h"

/* Beside KAPPA_VARIES and REACTION_VARIES. */
enum { SINGULAR_SOURCE = 4 };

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

static status take_central_values(const kernel_set *kernels, const element_fields *fields,
                                  bool has_cuts, element_operator *element)
{
    double excess = 1;
    for (int i = 0; i < 2; i++) {
        const scalar_field *field = i ? fields->reaction : fields->kappa;
        double *value = i ? &element->reaction : &element->kappa;
        *value = field->constant;
        if (field_is_constant(field) && (*value > 0 || (i && *value == 0)) && isfinite(*value))
            continue;
        const point centre = map_moved(&fields->map, simplex_centre(&fields->map.shape));
        TRY(field_value(kernels, field, centre, value));
        TRY(check_coefficient(field, i, *value, centre));
        if (has_cuts)
            TRY(excess_over(kernels, field, &fields->map, *value, &excess));
    }
    element->stiffening *= excess;
    return OK;
}

static status look_inside(const kernel_set *kernels, const discrete_problem *discrete, int e,
                          unsigned char *found)
{
    const element_fields *fields = &discrete->fields[e];
    const element_operator *element = &discrete->operators[e];
    const int n = 1 << discrete->finest;
    bool kappa_stays = true, reaction_stays = true;
    if (!field_is_constant(fields->kappa))
        TRY(is_constant_inside(kernels, fields->kappa, &fields->map, n, element->kappa,
                               &kappa_stays));
    if (!field_is_constant(fields->reaction))
        TRY(is_constant_inside(kernels, fields->reaction, &fields->map, n, element->reaction,
                               &reaction_stays));
    *found =
        (unsigned char)((kappa_stays ? 0 : KAPPA_VARIES) | (reaction_stays ? 0 : REACTION_VARIES) |
                        (may_be_singular(fields->source, &fields->map, n) ? SINGULAR_SOURCE : 0));
    return OK;
}

/* Each rank looks inside its own elements. */
static status set_coefficients(discrete_problem *discrete, const task_runtime *runtime)
{
    const partitioned_mesh *domain = discrete->domain;
    const int count = domain->mesh.element_count;
    SCOPED_POOL(scratch);
    unsigned char *found;
    bool *singular, any_singular = false;
    NEW_ON_ALL(runtime->ranks, &scratch, found, domain->whole.element_count);
    NEW_ON_ALL(runtime->ranks, &discrete->memory, singular, count);
    status outcome = OK;
    for (int e = 0; e < count && outcome == OK; e++)
        outcome = take_central_values(runtime->kernels, &discrete->fields[e],
                                      domain->topology.uncut != NULL, &discrete->operators[e]);
    for (int i = 0; i < discrete->own_count && outcome == OK; i++)
        outcome = look_inside(runtime->kernels, discrete, discrete->own[i],
                              &found[domain->first[runtime->ranks->rank] + i]);
    TRY(comm_agree(runtime->ranks, outcome));
    comm_allgather(runtime->ranks, found, sizeof *found, domain->first);
    for (int e = 0; e < count; e++) {
        const int own = found[domain->listed[e]];
        const element_fields *fields = &discrete->fields[e];
        discrete->operators[e].varies |= own & ANY_VARIES;
        singular[e] = own & SINGULAR_SOURCE;
        any_singular |= singular[e];
        discrete->inner_jumps |= (own & KAPPA_VARIES && fields->kappa->jumps) ||
                                 (own & REACTION_VARIES && fields->reaction->jumps);
    }
    discrete->singular_source = as_on_root(discrete, any_singular) ? singular : NULL;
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
                                               .number = discrete->domain->number[e],
                                               .source = own->source,
                                               .kappa = own->kappa,
                                               .reaction = own->reaction,
                                               .exact_slope = own->exact_slope};
        operator_set_map(&discrete->operators[e], &discrete->fields[e].map);
        discrete->fields[e].volume = map_measure(&discrete->fields[e].map, whole_part(mesh->dim));
        orient_parts(discrete->domain, e, &discrete->operators[e]);
    }
    return set_constraints(discrete, problem);
}

status discretise(discrete_problem *discrete, const elliptic_problem *problem,
                  const partitioned_mesh *domain, task_runtime *runtime, int finest, int grain,
                  bool extrapolating)
{
    *discrete = (discrete_problem){.ranks = runtime->ranks,
                                   .domain = domain,
                                   .own = domain->own,
                                   .own_count = domain->own_count,
                                   .finest = finest,
                                   .extrapolating = extrapolating && finest > 0,
                                   .result = SOLUTION,
                                   .unlocking_level = problem->unlocking_level,
                                   .outline_uncertainty = problem->outline_uncertainty};
    TRY(comm_agree(runtime->ranks, describe_elements(discrete, problem)));
    TRY(set_powers(discrete, problem));
    TRY(set_coefficients(discrete, runtime));
    TRY(comm_agree(runtime->ranks, set_facets(discrete, problem)));
    FROM_ROOT(runtime->ranks, discrete->inner_jumps);
    TRY(assess_conditioning(discrete));
    const grid_plan plan = {.mesh = &domain->mesh,
                            .topology = &domain->topology,
                            .owner = domain->owner,
                            .first = domain->first,
                            .order = domain->order,
                            .listed = domain->listed,
                            .own = domain->own,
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

bool as_on_root(const discrete_problem *discrete, bool answer)
{
    FROM_ROOT(discrete->ranks, answer);
    return answer;
}

status share_rows(const discrete_problem *discrete, double *value, int stride, int width)
{
    return comm_share_rows(discrete->ranks,
                           (shared_rows){value, stride, width, discrete->domain->mesh.element_count,
                                         discrete->domain->listed, discrete->domain->first});
}

status share_sum(const discrete_problem *discrete, int level, int which, double *value)
{
    element_sums sums;
    TRY(grid_sums(discrete->grid, level, &sums));
    for (int i = 0; i < discrete->own_count; i++)
        value[discrete->own[i]] = sums[i][which];
    return share_rows(discrete, value, 1, 1);
}

void discretisation_release(discrete_problem *discrete)
{
    grid_destroy(discrete->grid);
    pool_release(&discrete->memory);
    *discrete = (discrete_problem){0};
}
