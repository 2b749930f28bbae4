#include "src/discretise/operator.h"

#include "src/discretise/set_up.h"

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

static status measure_element(void *context, int e)
{
    discrete_operator *op = context;
    operator_set_map(&op->operators[e], &op->fields[e].map);
    op->fields[e].volume = map_measure(&op->fields[e].map, whole_part(op->domain->mesh.dim));
    orient_parts(op->domain, e, &op->operators[e]);
    return OK;
}

static status describe_elements(discrete_operator *op, const elliptic_problem *problem)
{
    const macro_mesh *mesh = &op->domain->mesh;
    NEW(&op->memory, op->operators, mesh->element_count);
    NEW(&op->memory, op->fields, mesh->element_count);
    NEW(&op->memory, op->component, mesh->element_count);

    for (int e = 0; e < mesh->element_count; e++) {
        const material *own = &problem->material[mesh->element[e].label[whole_part(mesh->dim)]];
        op->fields[e] = (element_fields){.map = mesh_map(mesh, e),
                                         .number = op->domain->number[e],
                                         .kappa = own->kappa,
                                         .reaction = own->reaction};
    }
    TRY(runtime_loop(op->runtime, DOES_SETUP, mesh->element_count, measure_element, op));
    return set_constraints(op, problem);
}

static status set_up(discrete_operator *op, const elliptic_problem *problem)
{
    const partitioned_mesh *domain = op->domain;
    grid_plan plan = {.mesh = &domain->mesh,
                      .topology = &domain->topology,
                      .owner = domain->owner,
                      .first = domain->first,
                      .order = domain->order,
                      .listed = domain->listed,
                      .own = domain->own,
                      .finest = op->finest,
                      .grain = op->grain,
                      .extrapolating = op->extrapolating,
                      .degrees = domain->whole.degrees,
                      .vertex_rank = domain->vertex_rank};
    op->unlocking_level = problem->unlocking_level;
    op->has_null_space = op->inner_jumps = op->inner_kinks = false;
    TRY(comm_agree(op->ranks, describe_elements(op, problem)));
    TRY(set_coefficients(op, problem, &plan));
    TRY(comm_agree(op->ranks, set_facets(op, problem)));
    FROM_ROOT(op->ranks, op->inner_jumps);
    FROM_ROOT(op->ranks, op->inner_kinks);
    TRY(assess_conditioning(op));
    plan.operators = op->operators;
    plan.fields = op->fields;
    plan.leader = op->leader;
    plan.interior_scale = op->interior_scale;
    plan.skin_scale = op->skin_scale;
    TRY(op->grid ? grid_update(op->grid, &plan) : grid_create(op->runtime, &plan, &op->grid));
    op->inner_contrast = 1;
    return domain_is_polynomial(domain) ? OK : measure_inner_contrast(op);
}

status operator_create(discrete_operator *op, task_runtime *runtime, const partitioned_mesh *domain,
                       const elliptic_problem *problem, operator_settings settings)
{
    *op = (discrete_operator){.runtime = runtime,
                              .ranks = runtime->ranks,
                              .domain = domain,
                              .own = domain->own,
                              .own_count = domain->own_count,
                              .finest = settings.finest,
                              .grain = settings.grain,
                              .extrapolating = settings.extrapolating && settings.finest > 0};
    return set_up(op, problem);
}

status operator_update(discrete_operator *op, const elliptic_problem *problem)
{
    /* Until the grid has the new arrays, its tasks read the old. */
    TRY(grid_wait(op->grid));
    pool old = op->memory;
    op->memory = (pool){0};
    const status result = set_up(op, problem);
    pool_release(&old);
    return result;
}

double total_volume(const discrete_operator *op)
{
    double volume = 0;
    for (int e = 0; e < op->domain->mesh.element_count; e++)
        volume += op->fields[e].volume;
    FROM_ROOT(op->ranks, volume);
    return volume;
}

bool as_on_root(const discrete_operator *op, bool answer)
{
    FROM_ROOT(op->ranks, answer);
    return answer;
}

status share_rows(const discrete_operator *op, double *value, int stride, int width)
{
    return comm_share_rows(op->ranks,
                           (shared_rows){value, stride, width, op->domain->mesh.element_count,
                                         op->domain->listed, op->domain->first});
}

status share_sum(const discrete_operator *op, int level, int which, double *value)
{
    element_sums sums;
    TRY(grid_sums(op->grid, level, &sums));
    for (int i = 0; i < op->own_count; i++)
        value[op->own[i]] = sums[i][which];
    return share_rows(op, value, 1, 1);
}

void operator_release(discrete_operator *op)
{
    grid_destroy(op->grid);
    pool_release(&op->memory);
    *op = (discrete_operator){0};
}
