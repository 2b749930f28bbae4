/* What planning the gathers of an exchange shares with planning its messages. */
#ifndef KLMG_EXCHANGE_PLAN_H
#define KLMG_EXCHANGE_PLAN_H

#include "base/key_map.h"
#include "tasks/layout.h"

typedef struct {
    hybrid_grid *grid;
    int level;
    skin_exchange *exchange;

    pool scratch;
    key_map received;    /* (element, part) of other ranks: its offset in their message's buffer */
    int *buffer_of_rank; /* among the incoming ones */
    int *entry_of_primitive; /* valid if that entry of the current patch names the primitive */
    int *input_of_buffer;    /* likewise; blocks, then the incoming buffers */
    int *buffer_of_input;
    /* The gather under construction. */
    gather_entry *entry;
    gather_source *source;
    int *primitive;
    int entry_count, source_count, input_count, size;
    int *bundle, *offset_of_primitive; /* for bundles */
} exchange_planner;

static inline int nodes_of(const exchange_planner *planner, int part)
{
    return primitive_size(part_dim(part), planner->grid->level[planner->level].shape.n);
}

static inline bool is_local(const exchange_planner *planner, int element)
{
    return planner->grid->plan.owner[element] == planner->grid->runtime->ranks->rank;
}

static inline int part_of(const exchange_planner *planner, int primitive)
{
    return topology_around(planner->exchange->topology, primitive)->part;
}

/* These add to the gather under construction, and move it to its place. */
status add_entry(exchange_planner *planner, int primitive, int part);
status add_source(exchange_planner *planner, incidence from);
status finish_gather(exchange_planner *planner, gather *made);

/* Before the patches. */
status plan_neighbours(exchange_planner *planner);

#endif
