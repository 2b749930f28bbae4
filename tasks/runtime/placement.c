#include "tasks/runtime/placement.h"

#include "tasks/runtime/cgroups.h"
#include "tasks/runtime/environment.h"

#include <hwloc.h>

static void free_bitmap(hwloc_bitmap_t *set)
{
    hwloc_bitmap_free(*set);
}

#define SCOPED_BITMAP(name) SCOPED(free_bitmap) hwloc_bitmap_t name = hwloc_bitmap_alloc()

static hwloc_bitmap_t from_mask(hwloc_bitmap_t set, const processor_mask *mask)
{
    hwloc_bitmap_from_ulongs(set, LENGTH(mask->word), mask->word);
    return set;
}

static hwloc_obj_t next_core(hwloc_topology_t topology, hwloc_const_cpuset_t set, hwloc_obj_t core)
{
    return hwloc_get_next_obj_covering_cpuset_by_depth(
        topology, set, hwloc_get_type_or_below_depth(topology, HWLOC_OBJ_CORE), core);
}

static int count_cores(hwloc_topology_t topology, hwloc_const_cpuset_t set)
{
    int count = 0;
    for (hwloc_obj_t core = NULL; (core = next_core(topology, set, core));)
        count++;
    return count;
}

/* hwloc's distribution follows packages, NUMA nodes and caches. */
static status split_evenly(hwloc_topology_t whole, hwloc_bitmap_t set, int ways, int own)
{
    SCOPED_POOL(scratch);
    hwloc_cpuset_t *shares;
    hwloc_topology_t part;
    shares = pool_take(&scratch, ways, sizeof(hwloc_cpuset_t));
    if (!shares || hwloc_topology_dup(&part, whole) != 0)
        return OUT_OF_MEMORY;
    hwloc_topology_restrict(part, set, 0);
    hwloc_obj_t root = hwloc_get_root_obj(part);
    hwloc_distrib(part, &root, 1, shares, (unsigned)ways,
                  hwloc_get_type_or_below_depth(part, HWLOC_OBJ_CORE), 0);
    if (shares[own])
        hwloc_bitmap_copy(set, shares[own]);
    for (int i = 0; i < ways; i++)
        hwloc_bitmap_free(shares[i]);
    hwloc_topology_destroy(part);
    return OK;
}

/* For masks that overlap in part: each core goes to the rank with the fewest so far. */
static status deal_cores(hwloc_topology_t topology, const processor_mask *masks, int count, int own,
                         hwloc_bitmap_t dealt)
{
    SCOPED_POOL(scratch);
    SCOPED_BITMAP(other);
    int *held;
    NEW(&scratch, held, count);
    hwloc_const_cpuset_t all = hwloc_topology_get_topology_cpuset(topology);
    for (hwloc_obj_t core = NULL; (core = next_core(topology, all, core));) {
        int taker = -1;
        for (int r = 0; r < count; r++)
            if (hwloc_bitmap_intersects(from_mask(other, &masks[r]), core->cpuset) &&
                (taker < 0 || held[r] < held[taker]))
                taker = r;
        if (taker >= 0)
            held[taker]++;
        if (taker == own)
            hwloc_bitmap_or(dealt, dealt, core->cpuset);
    }
    return OK;
}

status placement_divide(const processor_mask *masks, int count, int own, placement *place)
{
    SCOPED_BITMAP(set);
    SCOPED_BITMAP(other);
    if (!set || !other)
        return OUT_OF_MEMORY;
    from_mask(set, &masks[own]);
    int equal = 0, overlapping = 0, position = 0;
    for (int r = 0; r < count; r++) {
        position += r < own && hwloc_bitmap_isequal(set, from_mask(other, &masks[r]));
        equal += hwloc_bitmap_isequal(set, from_mask(other, &masks[r]));
        overlapping += hwloc_bitmap_intersects(set, other);
    }
    place->crowded = equal > count_cores(place->topology, set);
    if (overlapping > equal) {
        hwloc_bitmap_zero(other);
        TRY(deal_cores(place->topology, masks, count, own, other));
        place->crowded = hwloc_bitmap_iszero(other);
        if (!place->crowded)
            hwloc_bitmap_and(set, set, other);
    } else if (equal > 1) {
        TRY(split_evenly(place->topology, set, equal, position));
    }
    place->cores = GREATER(1, count_cores(place->topology, set));
    hwloc_bitmap_to_ulongs(set, LENGTH(place->share.word), place->share.word);
    hwloc_bitmap_list_snprintf(place->list, sizeof place->list, set);
    return OK;
}

static status own_mask(placement *place, processor_mask *mask)
{
    SCOPED_BITMAP(set);
    SCOPED(restore_environment) environment_changes changes = {0};
    spare_hwloc(&changes);
    if (!set || hwloc_topology_init(&place->topology) != 0 ||
        hwloc_topology_load(place->topology) != 0)
        return FAIL(FAILED, "hwloc cannot read this machine's topology");
    hwloc_const_cpuset_t allowed = hwloc_topology_get_allowed_cpuset(place->topology);
    if (hwloc_get_cpubind(place->topology, set, HWLOC_CPUBIND_THREAD) != 0 ||
        !hwloc_bitmap_intersects(set, allowed))
        hwloc_bitmap_fill(set);
    hwloc_bitmap_and(set, set, allowed);
    hwloc_bitmap_to_ulongs(set, LENGTH(mask->word), mask->word);
    return OK;
}

status placement_find(const communicator *ranks, placement *place)
{
    SCOPED_POOL(scratch);
    processor_mask own, *masks = pool_take(&scratch, ranks->node_size, sizeof own);
    TRY(comm_agree(ranks, masks ? own_mask(place, &own) : OUT_OF_MEMORY));
    comm_allgather_on_node(ranks, &own, sizeof own, masks);
    TRY(comm_agree(ranks, placement_divide(masks, ranks->node_size, ranks->node_rank, place)));
    placement_ration(place, cgroup_limits("").processors / ranks->node_size);
    return OK;
}

void placement_ration(placement *place, double processors)
{
    place->rationed = processors < place->cores;
    if (place->rationed)
        place->cores = GREATER(1, (int)(processors + 0.5));
}

/* Workers that leave cores free cannot know which ones other jobs took, but the kernel does. */
void placement_bind(const placement *place, int n, int workers)
{
    SCOPED_BITMAP(set);
    if (!set)
        return;
    const int cores = count_cores(place->topology, from_mask(set, &place->share));
    hwloc_obj_t core = NULL;
    for (int i = 0; cores > 0 && workers >= cores && i <= n % cores; i++)
        core = next_core(place->topology, set, core);
    if (!core || hwloc_bitmap_and(set, set, core->cpuset) == 0)
        hwloc_set_cpubind(place->topology, set, HWLOC_CPUBIND_THREAD);
}

void placement_release(placement *place)
{
    if (place->topology)
        hwloc_topology_destroy(place->topology);
    place->topology = NULL;
}
