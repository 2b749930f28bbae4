/* Submits the tasks and messages that fill a patch's shared values. */
#include "base/key_map.h"
#include "tasks/layout.h"

static void insert_gather(grid *g, int l, const gather *own, gather_mode mode, int first_element,
                          int element_count, const data_access *rest, int rest_count)
{
    const gather_task task = {
        {&g->rt->ledger,
         {1 << DOES_EXCHANGE, l, first_element, element_count, 0, 0},
         sizeof(double) * (own->values_read + rest_count * (double)own->out.count),
         (uint32_t)(mode << 8 | (unsigned)l << 2 | (unsigned)g->plan.mesh->dim)},
        g->rt->kernels,
        &own->plan,
        mode,
        own->input_count,
        own->input};
    for (int i = 0; i < rest_count; i++)
        own->access[own->input_count + i] = rest[i];
    own->access[own->input_count + rest_count] = (data_access){own->tables.handle, STARPU_R};
    insert_task(g->rt, gather_codelet(), &task.head, sizeof task, own->access,
                own->input_count + rest_count + (own->tables.handle != NULL),
                task_priority(g, l, true));
}

void submit_exchange(grid *g, int l, gather_mode mode)
{
    grid_level *level = &g->level[l];
    flush_pending(g);
    level->relaxed_u = NO_VECTOR;
    const int64_t tag = next_message_tag(g->rt);
    for (const neighbour *other = level->neighbour;
         other < level->neighbour + level->neighbour_count; other++) {
        insert_gather(g, l, &other->send, GATHER_SUM, -1, 0,
                      &(data_access){other->send.out.handle, STARPU_W}, 1);
        post_send(g->rt, &other->send.out, other->rank, tag);
        post_receive(g->rt, &other->receive, other->rank, tag);
    }
    for (int p = 0; p < level->patch_count; p++) {
        const patch *own = &level->patch[p];
        const int first = p * level->patch_size;
        const data_access relax[] = {{own->sums.out.handle, STARPU_W},
                                     {own->inverse_diagonal.handle, STARPU_R},
                                     {own->squares.handle, STARPU_W}};
        const data_access invert = {own->inverse_diagonal.handle, STARPU_W};
        insert_gather(
            g, l, &own->sums, mode, g->index[first], LESSER(level->patch_size, g->count - first),
            mode == GATHER_RELAX ? relax : &invert, mode == GATHER_RELAX ? LENGTH(relax) : 1);
    }
}

static status sample_dirichlet(void *context, double *const *buffers)
{
    const patch *own = context;
    const grid_plan *plan = &own->g->plan;
    for (int e = 0; e < own->sums.plan.entry_count; e++) {
        const gather_entry *entry = &own->sums.plan.entry[e];
        const field *values = plan->dirichlet[own->primitive[e]];
        if (!values)
            continue;
        const incidence first = *topology_around(plan->topology, own->primitive[e]);
        const map_key vertices = simplex_key(plan->mesh->element[first.element].vertex, first.part);
        simplex shape = {.dim = entry->dim};
        for (int v = 0; v <= entry->dim; v++)
            shape.corner[v] = plan->mesh->vertex[vertices.word[v]];
        TRY(sample_primitive(own->g->rt->kernels, values, &shape, own->sums.plan.n,
                             buffers[0] + entry->offset));
    }
    return OK;
}

void submit_dirichlet_values(grid *g, int l)
{
    grid_level *level = &g->level[l];
    level->relaxed_u = NO_VECTOR;
    for (patch *own = level->patch; own < level->patch + level->patch_count; own++)
        if (own->has_fixed)
            insert_call(g->rt, DOES_LOAD, l, sample_dirichlet, own,
                        &(data_access){own->sums.out.handle, STARPU_W}, 1);
}
