/* Submits the tasks and messages that fill a patch's shared values. */
#include "base/key_map.h"
#include "codelets/cpu/data/boundary_values.h"
#include "tasks/layout.h"

static void insert_gather(hybrid_grid *grid, int l, const gather *own, gather_mode mode,
                          int first_element, int element_count, const data_access *rest,
                          int rest_count)
{
    const gather_task task = {
        .head = {.log = &grid->runtime->log,
                 .record = {.operations = 1 << DOES_EXCHANGE,
                            .level = l,
                            .first_element = first_element,
                            .element_count = element_count},
                 .bytes = sizeof(double) * (own->values_read + rest_count * (double)own->out.count),
                 .kind = (uint32_t)(mode << 8 | (unsigned)l << 2 | (unsigned)grid->plan.mesh->dim)},
        .kernels = grid->runtime->kernels,
        .plan = &own->plan,
        .mode = mode,
        .dim = grid->plan.mesh->dim,
        .input_count = own->input_count,
        .input = own->input};
    const data_access for_devices[] = {
        {own->tables.handle, STARPU_R},
        {own->line_tables.handle, STARPU_R},
        {mode == GATHER_RELAX ? grid->level[l].device_scratch.handle : NULL, STARPU_SCRATCH}};
    int count = own->input_count;
    for (int i = 0; i < rest_count; i++)
        own->access[count++] = rest[i];
    for (int i = 0; i < LENGTH(for_devices); i++)
        if (for_devices[i].handle)
            own->access[count++] = for_devices[i];
    insert_task(grid->runtime, gather_codelet(), &task.head, sizeof task, own->access, count,
                task_priority(grid, l, true));
}

static void send_and_receive(hybrid_grid *grid, int l, halo_messages *halo)
{
    for (int i = 0; i < halo->incoming_count; i++)
        post_message(grid->runtime, &halo->incoming[i]);
    for (outgoing_halo *own = halo->outgoing; own < halo->outgoing + halo->outgoing_count; own++) {
        insert_gather(grid, l, &own->pack, GATHER_SUM, -1, 0,
                      &(data_access){own->pack.out.handle, STARPU_W}, 1);
        post_message(grid->runtime, &own->message);
    }
}

void submit_exchange(hybrid_grid *grid, int l, gather_mode mode)
{
    grid_level *level = &grid->level[l];
    flush_pending(grid);
    level->relaxed_u = NULL;
    send_and_receive(grid, l, &level->points.halo);
    for (int p = 0; p < level->patch_count; p++) {
        const patch *own = &level->points.patch[p];
        const int first = p * level->patch_size;
        const data_access relax[] = {{own->sums.out.handle, STARPU_W},
                                     {own->inverse_diagonal.handle, STARPU_R},
                                     {own->squares.handle, STARPU_W}};
        const data_access invert = {own->inverse_diagonal.handle, STARPU_W};
        insert_gather(grid, l, &own->sums, mode, grid->plan.fields[grid->index[first]].number,
                      LESSER(level->patch_size, grid->count - first),
                      mode == GATHER_RELAX ? relax : &invert,
                      mode == GATHER_RELAX ? LENGTH(relax) : 1);
    }
}

void submit_bundle_exchange(hybrid_grid *grid, int l, element_exchange kind)
{
    skin_exchange *exchange = &grid->level[l].of_bundles[kind];
    send_and_receive(grid, l, &exchange->halo);
    for (patch *own = exchange->patch; own < exchange->patch + grid->level[l].patch_count; own++)
        if (own->sums.plan.entry_count)
            insert_gather(grid, l, &own->sums, kind == WITH_TRACES ? GATHER_SUM : GATHER_LINES, -1,
                          0, &(data_access){own->sums.out.handle, STARPU_W}, 1);
}

static status sample_dirichlet(void *context, const void *argument, double *const *buffers)
{
    const patch *own = context;
    const grid_plan *plan = &own->grid->plan;
    primitive_sampler queue = {.sampler.kernels = own->grid->runtime->kernels,
                               .n = own->sums.plan.n};
    for (int e = 0; e < own->sums.plan.entry_count; e++) {
        const gather_entry *entry = &own->sums.plan.entry[e];
        const scalar_field *values = ((const scalar_field *const *)argument)[own->primitive[e]];
        if (!values)
            continue;
        const incidence first = *topology_around(plan->topology, own->primitive[e]);
        const map_key vertices = simplex_key(plan->mesh->element[first.element].vertex, first.part);
        sampled_primitive primitive = {.map = &plan->fields[first.element].map,
                                       .shape.dim = entry->dim,
                                       .out = buffers[0] + entry->offset};
        for (int v = 0; v <= entry->dim; v++)
            primitive.shape.corner[v] = plan->mesh->vertex[vertices.word[v]];
        TRY(sample_primitive(&queue, values, &primitive));
    }
    return finish_primitives(&queue);
}

void submit_dirichlet_values(hybrid_grid *grid, int l, const scalar_field *const *values)
{
    grid_level *level = &grid->level[l];
    level->relaxed_u = NULL;
    for (patch *own = level->points.patch; own < level->points.patch + level->patch_count; own++)
        if (own->has_fixed)
            insert_call(grid->runtime, DOES_LOAD, l, (call){sample_dirichlet, own, values},
                        &(data_access){own->sums.out.handle, STARPU_W}, 1);
}
