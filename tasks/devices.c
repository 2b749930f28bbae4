/* What StarPU knows of the OpenCL devices. */
#include "tasks/insert.h"

#include <string.h>

bool worker_is_device(int worker)
{
    return starpu_worker_get_type(worker) == STARPU_OPENCL_WORKER;
}

void device_names(char names[DEVICE_NAMES_SIZE])
{
    names[0] = 0;
    for (int w = 0; w < (int)starpu_worker_get_count(); w++) {
        char name[DEVICE_NAMES_SIZE];
        const size_t used = strlen(names);
        starpu_worker_get_name(w, name, sizeof name);
        if (worker_is_device(w))
            snprintf(names + used, DEVICE_NAMES_SIZE - used, "%s%.120s", used ? "; " : "", name);
    }
}

/* StarPU restarts a bus's count whenever it is read. */
void count_device_traffic(runtime *rt)
{
    for (int bus = 0; rt->opencl_workers && bus < starpu_bus_get_count(); bus++) {
        struct starpu_profiling_bus_info counted;
        if (starpu_bus_get_profiling_info(bus, &counted) == 0)
            *(starpu_node_get_kind((unsigned)starpu_bus_get_dst(bus)) == STARPU_CPU_RAM
                  ? &rt->bytes_from_devices
                  : &rt->bytes_to_devices) += (double)counted.transferred_bytes;
    }
}
