/* Works out, for one exchange, what goes to each neighbouring rank and what comes from it. Ranks
 * send every element's part on its own, so that all of them add in the same order. */
#include "tasks/exchange_plan.h"

#include <stdlib.h>

/* A primitive that this rank shares with another. */
typedef struct {
    int rank, primitive;
} border;

static int compare_borders(const void *left, const void *right)
{
    const border *a = left, *b = right;
    return a->rank != b->rank ? a->rank - b->rank : a->primitive - b->primitive;
}

/* Some appear several times. */
static status list_borders(exchange_planner *planner, border **borders, int *count)
{
    const hybrid_grid *grid = planner->grid;
    const mesh_topology *topology = planner->exchange->topology;
    for (int e = 0; e < grid->count && grid->runtime->ranks->size > 1; e++) {
        for (int part = 1; part < whole_part(grid->plan.mesh->dim); part++) {
            const int primitive = topology->primitive[grid->index[e]][part];
            if (grid->operators[e].fixed >> part & 1 || nodes_of(planner, part) == 0)
                continue;
            for (int i = 0; i < topology_valence(topology, primitive); i++) {
                const int other = topology_around(topology, primitive)[i].element;
                if (is_local(planner, other))
                    continue;
                GROW(&planner->scratch, *borders, *count);
                (*borders)[(*count)++] = (border){grid->plan.owner[other], primitive};
                grid->level[planner->level].awaited[e / grid->level[planner->level].block_size] =
                    true;
            }
        }
    }
    return OK;
}

/* All ranks around a bundle exchange all of it. `ranks` has room for them. */
static status add_bundle_borders(exchange_planner *planner, int bundle, int *ranks,
                                 border **borders, int *count)
{
    const hybrid_grid *grid = planner->grid;
    const line_bundles *bundles = planner->exchange->bundles;
    const bundle_member *first = bundles->member + bundles->first[bundle],
                        *end = bundles->member + bundles->first[bundle + 1];
    int others = 0;
    bool is_here = false;
    for (const bundle_member *member = first; member < end; member++) {
        const incidence *around = topology_around(planner->exchange->topology, member->primitive);
        for (int i = 0; i < topology_valence(planner->exchange->topology, member->primitive) &&
                        nodes_of(planner, around->part);
             i++) {
            int known = 0;
            for (ranks[others] = grid->plan.owner[around[i].element];
                 ranks[known] != ranks[others];)
                known++;
            is_here |= is_local(planner, around[i].element);
            others += known == others && !is_local(planner, around[i].element);
        }
    }
    for (const bundle_member *member = first; member < end && is_here; member++) {
        for (int r = 0; r < others && nodes_of(planner, part_of(planner, member->primitive)); r++) {
            GROW(&planner->scratch, *borders, *count);
            (*borders)[(*count)++] = (border){ranks[r], member->primitive};
        }
    }
    return OK;
}

static status list_bundle_borders(exchange_planner *planner, border **borders, int *count)
{
    const int size = planner->grid->runtime->ranks->size;
    int *ranks;
    NEW(&planner->scratch, ranks, size);
    for (int bundle = 0; bundle < planner->exchange->bundles->count && size > 1; bundle++)
        TRY(add_bundle_borders(planner, bundle, ranks, borders, count));
    return OK;
}

/* Another rank, with the borders that are with it. */
typedef struct {
    const border *first, *end;
    int key; /* neighbours with the same share a buffer */
} neighbour;

static int compare_neighbours(const void *left, const void *right)
{
    const neighbour *a = left, *b = right;
    return a->key != b->key ? a->key - b->key : a->first->rank - b->first->rank;
}

/* The first and the last of this rank's elements around its borders. */
static void find_span(const exchange_planner *planner, const neighbour *other, int span[2])
{
    const grid_plan *plan = &planner->grid->plan;
    span[0] = GREATER(planner->grid->count - 1, 0);
    span[1] = 0;
    for (const border *own = other->first; own < other->end; own++) {
        const incidence *around = topology_around(planner->exchange->topology, own->primitive);
        for (int i = 0; i < topology_valence(planner->exchange->topology, own->primitive); i++) {
            const int e = around[i].element;
            if (!is_local(planner, e))
                continue;
            span[0] = LESSER(span[0], plan->listed[e] - plan->first[plan->owner[e]]);
            span[1] = GREATER(span[1], plan->listed[e] - plan->first[plan->owner[e]]);
        }
    }
}

/* Adds a neighbour's piece to a message. One that is sent is the gather under construction. */
static status add_neighbour(exchange_planner *planner, const neighbour *other,
                            planned_message *message, int *size)
{
    const int rank = other->first->rank, before = *size;
    for (const border *own = other->first; own < other->end; own++) {
        if (own > other->first && own->primitive == own[-1].primitive)
            continue;
        for (int i = 0; i < topology_valence(planner->exchange->topology, own->primitive); i++) {
            const incidence from = topology_around(planner->exchange->topology, own->primitive)[i];
            if (message->is_sent && is_local(planner, from.element)) {
                TRY(add_entry(planner, own->primitive, from.part));
                TRY(add_source(planner, from));
                *size += nodes_of(planner, from.part);
            } else if (!message->is_sent && planner->grid->plan.owner[from.element] == rank) {
                TRY(key_map_intern(&planner->received, (map_key){{from.element, from.part}}, size));
                *size += nodes_of(planner, from.part);
            }
        }
    }
    GROW(&planner->grid->of_operator.memory, message->piece, message->piece_count);
    message->piece[message->piece_count++] = (message_piece){rank, *size - before};
    return OK;
}

static status plan_message(exchange_planner *planner, const neighbour *others, int count,
                           bool is_sent)
{
    hybrid_grid *grid = planner->grid;
    halo_messages *halo = &planner->exchange->halo;
    outgoing_halo *outgoing = is_sent ? &halo->outgoing[halo->outgoing_count++] : NULL;
    planned_message *message =
        is_sent ? &outgoing->message : &halo->incoming[halo->incoming_count++];
    int size = 0;
    message->is_sent = is_sent;
    message->tag = grid->first_tag + planner->level * EXCHANGE_COUNT + (int)planner->exchange->kind;
    for (int i = 0; i < count; i++) {
        TRY(add_neighbour(planner, &others[i], message, &size));
        planner->buffer_of_rank[others[i].first->rank] = halo->incoming_count - 1;
    }
    if (!is_sent)
        return buffer_create(&grid->of_operator.pages, size, &message->buffer);
    TRY(finish_gather(planner, &outgoing->pack));
    message->buffer = outgoing->pack.out;
    return OK;
}

static status plan_messages(exchange_planner *planner, neighbour *others, int count, bool is_sent)
{
    const grid_level *level = &planner->grid->level[planner->level];
    for (int i = 0; i < count; i++) {
        int span[2];
        find_span(planner, &others[i], span);
        others[i].key = is_sent ? span[1] / level->block_size : span[0] / level->patch_size;
    }
    SORT(others, count, compare_neighbours);
    for (int first = 0, end = 0; first < count; first = end) {
        while (end < count && others[end].key == others[first].key)
            end++;
        TRY(plan_message(planner, others + first, end - first, is_sent));
    }
    return OK;
}

status plan_neighbours(exchange_planner *planner)
{
    skin_exchange *exchange = planner->exchange;
    const grid_level *level = &planner->grid->level[planner->level];
    pool *memory = &planner->grid->of_operator.memory;
    border *borders = NULL;
    neighbour *others = NULL;
    int count = 0, other_count = 0;
    TRY((exchange->bundles ? list_bundle_borders : list_borders)(planner, &borders, &count));
    if (!count)
        return OK;
    /* So that both ends of a message agree on its layout. */
    SORT(borders, count, compare_borders);
    for (int first = 0, end = 0; first < count; first = end) {
        while (end < count && borders[end].rank == borders[first].rank)
            end++;
        GROW(&planner->scratch, others, other_count);
        others[other_count++] = (neighbour){borders + first, borders + end};
    }
    NEW(&planner->scratch, planner->buffer_of_rank, planner->grid->runtime->ranks->size);
    NEW(memory, exchange->halo.outgoing, LESSER(other_count, level->block_count));
    NEW(memory, exchange->halo.incoming, LESSER(other_count, level->patch_count));
    TRY(plan_messages(planner, others, other_count, true));
    return plan_messages(planner, others, other_count, false);
}
