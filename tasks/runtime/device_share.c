#include "tasks/runtime/device_share.h"

#include "base/signals.h"

#include <starpu_config.h>
#include <stdlib.h>

/* Of a device's memory, as StarPU takes it. */
static const double USABLE_SHARE = 0.9;

static bool overlap(const processor_mask *a, const processor_mask *b)
{
    for (int w = 0; w < LENGTH(a->word); w++)
        if (a->word[w] & b->word[w])
            return true;
    return false;
}

uint64_t deal_devices(const processor_mask *ranks, int rank_count, const processor_mask *near,
                      int device_count, int own, int users[MOST_DEVICES])
{
    const int turns = device_count ? GREATER(rank_count, device_count) : 0,
              most = device_count ? (turns + device_count - 1) / device_count : 0;
    int unused = device_count;
    CLEAR(users, device_count);
    uint64_t dealt = 0;
    for (int turn = 0; turn < turns; turn++) {
        const int rank = turn % rank_count;
        int best = 0, least = INT32_MAX;
        /* An even load counts for more than nearness. */
        for (int d = 0; d < device_count; d++) {
            const bool full = users[d] >= most || (users[d] && unused == turns - turn);
            const int cost =
                full ? INT32_MAX : users[d] + (overlap(&ranks[rank], &near[d]) ? 0 : most);
            best = cost < least ? d : best;
            least = LESSER(least, cost);
        }
        unused -= users[best]++ == 0;
        dealt |= (uint64_t)(rank == own) << best;
    }
    return dealt;
}

typedef struct {
    int count, number[MOST_DEVICES], without_doubles;
    double bytes[MOST_DEVICES];
    processor_mask near[MOST_DEVICES];
} device_list;

#if defined(KLMG_OPENCL) && defined(STARPU_USE_OPENCL)

#include <hwloc/opencl.h>

static void add_device(const placement *place, cl_device_id device, int number, device_list *list)
{
    cl_device_fp_config doubles = 0;
    clGetDeviceInfo(device, CL_DEVICE_DOUBLE_FP_CONFIG, sizeof doubles, &doubles, NULL);
    list->without_doubles += !doubles;
    if (!doubles || list->count == MOST_DEVICES)
        return;
    hwloc_bitmap_t near = hwloc_bitmap_alloc_full();
    if (near) {
        hwloc_opencl_get_device_cpuset(place->topology, device, near);
        hwloc_bitmap_to_ulongs(near, LENGTH(list->near->word), list->near[list->count].word);
    }
    hwloc_bitmap_free(near);
    cl_ulong bytes = 0;
    clGetDeviceInfo(device, CL_DEVICE_GLOBAL_MEM_SIZE, sizeof bytes, &bytes, NULL);
    list->bytes[list->count] = (double)bytes;
    list->number[list->count++] = number;
}

/* In StarPU's order, and with its rules. */
static void list_devices(const placement *place, bool cpus_too, device_list *list)
{
    /* The drivers' compilers take over signals. */
    __attribute__((cleanup(restore_handlers), unused)) const signal_handlers programs =
        current_handlers();
    const char *only = getenv("STARPU_OPENCL_ONLY_ON_CPUS");
    const cl_device_type kinds =
        only && strtol(only, NULL, 10) > 0
            ? CL_DEVICE_TYPE_CPU
            : CL_DEVICE_TYPE_GPU | CL_DEVICE_TYPE_ACCELERATOR | (cpus_too ? CL_DEVICE_TYPE_CPU : 0);
    cl_platform_id platform[MOST_DEVICES];
    cl_uint platforms = 0;
    clGetPlatformIDs(MOST_DEVICES, platform, &platforms);
    for (int p = 0, number = 0; p < (int)LESSER(platforms, MOST_DEVICES); p++) {
        cl_device_id device[MOST_DEVICES];
        cl_uint devices = 0;
        clGetDeviceIDs(platform[p], kinds, MOST_DEVICES, device, &devices);
        for (cl_uint d = 0; d < devices && number < LESSER(STARPU_MAXOPENCLDEVS, MOST_DEVICES); d++)
            add_device(place, device[d], number++, list);
    }
}

#else

static void list_devices(const placement *place, bool cpus_too, device_list *list)
{
}

#endif

status share_devices(const communicator *ranks, const placement *place, bool look, bool cpus_too,
                     device_share *share)
{
    SCOPED_POOL(scratch);
    device_list *list;
    processor_mask *cores;
    NEW_ON_ALL(ranks, &scratch, list, 1);
    NEW_ON_ALL(ranks, &scratch, cores, ranks->node_size);
    comm_allgather_on_node(ranks, &place->share, sizeof *cores, cores);
    if (look)
        list_devices(place, cpus_too, list);
    int users[MOST_DEVICES];
    const uint64_t dealt =
        deal_devices(cores, ranks->node_size, list->near, list->count, ranks->node_rank, users);
    *share = (device_share){.without_doubles = list->without_doubles};
    for (int d = 0; d < list->count; d++) {
        if (!(dealt >> d & 1))
            continue;
        share->number[share->count++] = list->number[d];
        /* A rank that shares a device has no other. */
        if (users[d] > 1)
            share->bytes = USABLE_SHARE * list->bytes[d] / users[d];
    }
    return OK;
}
