/* Works out, for one level, what each gather reads and what goes to each neighbouring rank. Ranks
 * send every element's part on its own, so that all of them add in the same order. */
#include "base/key_map.h"
#include "tasks/layout.h"

#include <stdlib.h>

typedef struct {
    grid *g;
    int l;
    pool scratch;
    key_map received; /* (element, part) of other ranks: its offset in that rank's message */
    int *neighbour_of_rank_plus_one;
    int *entry_of_primitive; /* valid if that entry of the current patch names the primitive */
    int *input_of_buffer;    /* likewise; blocks, then neighbours */
    int *buffer_of_input;
    /* The gather under construction. */
    gather_entry *entry;
    gather_source *source;
    int *primitive;
    int entry_count, source_count, input_count, size;
} planner;

static void release_planner(planner *p)
{
    key_map_release(&p->received);
    pool_release(&p->scratch);
}

static int nodes_of(const planner *p, int part)
{
    return primitive_size(part_dim(part), p->g->level[p->l].shape.n);
}

static bool is_local(const planner *p, int element)
{
    return p->g->plan.owner[element] == p->g->rt->ranks->rank;
}

static status add_entry(planner *p, int primitive, int part)
{
    GROW(&p->scratch, p->entry, p->entry_count);
    GROW(&p->scratch, p->primitive, p->entry_count);
    p->primitive[p->entry_count] = primitive;
    p->entry[p->entry_count++] =
        (gather_entry){.dim = part_dim(part), .offset = p->size, .first_source = p->source_count};
    p->size += nodes_of(p, part);
    return OK;
}

static status add_source(planner *p, incidence from)
{
    const grid_level *level = &p->g->level[p->l];
    const int position = p->g->position[from.element];
    int id = position / level->block_size;
    int offset =
        position % level->block_size * level->shape.skin_size + level->shape.part_offset[from.part];
    if (!is_local(p, from.element)) {
        id = level->block_count + p->neighbour_of_rank_plus_one[p->g->plan.owner[from.element]] - 1;
        offset = key_map_find(&p->received, (map_key){{from.element, from.part}});
    }
    int *input = &p->input_of_buffer[id];
    if (*input >= p->input_count || p->buffer_of_input[*input] != id)
        p->buffer_of_input[ *input = p->input_count++] = id;
    GROW(&p->scratch, p->source, p->source_count);
    p->source[p->source_count++] = (gather_source){*input, offset};
    p->entry[p->entry_count - 1].source_count++;
    return OK;
}

/* Moves the gather under construction to its place. Its sources follow its entries in memory. */
static status finish_gather(planner *p, gather *made)
{
    grid *g = p->g;
    const grid_level *level = &g->level[p->l];
    const size_t bytes =
        (size_t)p->entry_count * sizeof *p->entry + (size_t)p->source_count * sizeof *p->source;
    gather_plan *plan = &made->plan;
    *plan = (gather_plan){level->shape.n, p->entry_count,
                          pool_take(&g->memory, 1, bytes + sizeof(double)), NULL};
    if (!plan->entry)
        return OUT_OF_MEMORY;
    plan->source = (gather_source *)(plan->entry + p->entry_count);
    for (int e = 0; e < p->entry_count; e++) {
        plan->entry[e] = p->entry[e];
        made->values_read += p->entry[e].source_count * primitive_size(p->entry[e].dim, plan->n);
    }
    for (int s = 0; s < p->source_count; s++)
        plan->source[s] = p->source[s];
    made->input_count = p->input_count;
    NEW(&g->memory, made->access, p->input_count + 4);
    NEW(&g->memory, made->input, p->input_count);
    for (int i = 0; i < p->input_count; i++) {
        const int id = p->buffer_of_input[i], blocks = level->block_count;
        const buffer *input =
            id < blocks ? &level->skin[id] : &level->neighbour[id - blocks].receive;
        made->access[i] = (data_access){input->handle, STARPU_R};
    }
    if (g->rt->opencl_workers)
        buffer_wrap(plan->entry, bytes, &made->tables);
    TRY(buffer_create(g->rt, p->size, &made->out));
    p->entry_count = p->source_count = p->input_count = p->size = 0;
    return OK;
}

/* With frozen coefficients, which is close enough for a smoother. */
static void set_coupling(const planner *p, int primitive, gather_entry *entry)
{
    const grid *g = p->g;
    const int dim = g->plan.mesh->dim, n = g->level[p->l].shape.n;
    const incidence *around = topology_around(g->plan.topology, primitive);
    double diagonal = 0;
    for (int i = 0; i < topology_valence(g->plan.topology, primitive); i++) {
        const element_operator *element = &g->plan.operators[around[i].element];
        const int walls = whole_part(dim) ^ around[i].part;
        int corner[3];
        part_orientation(g->plan.mesh->element[around[i].element].vertex, around[i].part, corner);
        diagonal +=
            operator_weight(&g->basis, element, dim, n, walls, DIAGONAL) / skin_relaxation(element);
        for (int e = 0; e < (entry->dim == 1 ? 1 : 3); e++)
            entry->coupling[e] += operator_weight(
                &g->basis, element, dim, n, walls,
                direction_between(corner[EDGE_ENDS[e][0]], corner[EDGE_ENDS[e][1]]));
    }
    for (int e = 0; e < 3; e++)
        entry->coupling[e] /= diagonal;
}

static status add_primitive(planner *p, int primitive, int part, patch *own)
{
    const grid_plan *plan = &p->g->plan;
    p->entry_of_primitive[primitive] = p->entry_count;
    TRY(add_entry(p, primitive, part));
    if (plan->dirichlet[primitive]) {
        own->has_fixed = true;
        return OK;
    }
    for (int i = 0; i < topology_valence(plan->topology, primitive); i++)
        TRY(add_source(p, topology_around(plan->topology, primitive)[i]));
    if (nodes_of(p, part) > 1)
        set_coupling(p, primitive, &p->entry[p->entry_count - 1]);
    return OK;
}

static status plan_patch(planner *p, int number)
{
    grid *g = p->g;
    grid_level *level = &g->level[p->l];
    patch *own = &level->patch[number];
    *own = (patch){.g = g, .level = p->l};
    for (int e = number * level->patch_size; e < LESSER(g->count, (number + 1) * level->patch_size);
         e++) {
        for (int part = 1; part < whole_part(level->shape.dim); part++) {
            const int primitive = g->plan.topology->primitive[g->index[e]][part];
            const int *entry = &p->entry_of_primitive[primitive];
            level->entry[e][part] = -1;
            if (nodes_of(p, part) == 0)
                continue;
            if (*entry >= p->entry_count || p->primitive[*entry] != primitive)
                TRY(add_primitive(p, primitive, part, own));
            level->entry[e][part] = *entry;
            level->slot[e][part] = p->entry[*entry].offset;
        }
    }
    NEW(&g->memory, own->primitive, own->has_fixed ? p->entry_count : 0);
    for (int e = 0; e < p->entry_count && own->has_fixed; e++)
        own->primitive[e] = p->primitive[e];
    TRY(buffer_create(g->rt, p->size, &own->inverse_diagonal));
    TRY(buffer_create(g->rt, p->entry_count, &own->squares));
    return finish_gather(p, &own->sums);
}

/* A primitive that this rank shares with another. */
typedef struct {
    int rank, primitive;
} border;

static int compare_borders(const void *left, const void *right)
{
    const border *a = left, *b = right;
    return a->rank != b->rank ? a->rank - b->rank : a->primitive - b->primitive;
}

/* Sorted, so that both ends of a message agree on its layout. Some appear several times. */
static status list_borders(planner *p, border **borders, int *count)
{
    const grid *g = p->g;
    const mesh_topology *topology = g->plan.topology;
    for (int e = 0; e < g->count && g->rt->ranks->size > 1; e++) {
        for (int part = 1; part < whole_part(g->plan.mesh->dim); part++) {
            const int primitive = topology->primitive[g->index[e]][part];
            if (g->plan.dirichlet[primitive] || nodes_of(p, part) == 0)
                continue;
            for (int i = 0; i < topology_valence(topology, primitive); i++) {
                const int other = topology_around(topology, primitive)[i].element;
                if (is_local(p, other))
                    continue;
                GROW(&p->scratch, *borders, *count);
                (*borders)[(*count)++] = (border){g->plan.owner[other], primitive};
                g->level[p->l].awaited[e / g->level[p->l].block_size] = true;
            }
        }
    }
    if (*count)
        SORT(*borders, *count, compare_borders);
    return OK;
}

static status plan_neighbour(planner *p, const border *borders, int count, neighbour *other)
{
    const grid_plan *plan = &p->g->plan;
    int incoming = 0;
    for (int b = 0; b < count; b++) {
        const int primitive = borders[b].primitive;
        if (b > 0 && primitive == borders[b - 1].primitive)
            continue;
        for (int i = 0; i < topology_valence(plan->topology, primitive); i++) {
            const incidence from = topology_around(plan->topology, primitive)[i];
            if (is_local(p, from.element)) {
                TRY(add_entry(p, primitive, from.part));
                TRY(add_source(p, from));
            } else if (plan->owner[from.element] == other->rank) {
                TRY(key_map_intern(&p->received, (map_key){{from.element, from.part}}, &incoming));
                incoming += nodes_of(p, from.part);
            }
        }
    }
    TRY(buffer_create(p->g->rt, incoming, &other->receive));
    return finish_gather(p, &other->send);
}

static status plan_neighbours(planner *p)
{
    grid_level *level = &p->g->level[p->l];
    border *borders = NULL;
    int count = 0;
    TRY(list_borders(p, &borders, &count));
    for (int first = 0, end = 0; first < count; first = end) {
        while (end < count && borders[end].rank == borders[first].rank)
            end++;
        GROW(&p->g->memory, level->neighbour, level->neighbour_count);
        neighbour *other = &level->neighbour[level->neighbour_count++];
        *other = (neighbour){.rank = borders[first].rank};
        p->neighbour_of_rank_plus_one[other->rank] = level->neighbour_count;
        TRY(plan_neighbour(p, borders + first, end - first, other));
    }
    return OK;
}

status plan_exchange(grid *g, int l)
{
    grid_level *level = &g->level[l];
    __attribute__((cleanup(release_planner))) planner p = {.g = g, .l = l};
    const int ranks = g->rt->ranks->size;
    NEW(&p.scratch, p.neighbour_of_rank_plus_one, ranks);
    NEW(&p.scratch, p.entry_of_primitive, g->plan.topology->primitive_count);
    NEW(&p.scratch, p.input_of_buffer, level->block_count + ranks);
    NEW(&p.scratch, p.buffer_of_input, level->block_count + ranks);
    NEW(&g->memory, level->awaited, level->block_count);
    NEW(&g->memory, level->slot, g->count + 1);
    NEW(&g->memory, level->entry, g->count);
    NEW(&g->memory, level->patch, level->patch_count);
    TRY(plan_neighbours(&p));
    for (int number = 0; number < level->patch_count; number++)
        TRY(plan_patch(&p, number));
    return OK;
}

static void destroy_gather(gather *old)
{
    buffer_destroy(&old->out);
    buffer_destroy(&old->tables);
}

void destroy_exchange(grid_level *level)
{
    for (int n = 0; n < level->neighbour_count; n++) {
        destroy_gather(&level->neighbour[n].send);
        buffer_destroy(&level->neighbour[n].receive);
    }
    for (int p = 0; level->patch && p < level->patch_count; p++) {
        destroy_gather(&level->patch[p].sums);
        buffer_destroy(&level->patch[p].inverse_diagonal);
        buffer_destroy(&level->patch[p].squares);
    }
}
