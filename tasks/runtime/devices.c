/* What StarPU knows of the OpenCL devices. */
#include "tasks/runtime/insert.h"

#include "codelets/opencl/launch.h"
#include "tasks/runtime/memory_limit.h"

#include <glob.h>
#include <string.h>

/* Loading OpenCL's drivers takes long, so auto first looks for a GPU's device file. */
bool devices_are_wanted(device_choice choice)
{
#ifdef KLMG_OPENCL
    glob_t files;
    if (choice != DEVICES_AUTO)
        return choice != DEVICES_CPU;
    /* A GPU's driver maps far more than it uses. */
    if (address_space_is_limited())
        return false;
    const bool found =
        glob("/dev/{nvidia0,nvidiactl,kfd,dxg,dri/render*,accel*}", GLOB_BRACE, NULL, &files) == 0;
    globfree(&files);
    return found;
#else
    return false;
#endif
}

status open_devices(task_runtime *runtime, device_choice choice)
{
    runtime->opencl_workers = choice == DEVICES_CPU ? 0 : (int)starpu_opencl_worker_get_count();
    runtime->devices_only = choice == DEVICES_OPENCL;
    status outcome = OK;
    if (runtime->opencl_workers || !devices_are_wanted(DEVICES_OPENCL))
        outcome = opencl_load();
    else
        outcome =
            FAIL(BAD_INPUT,
                 "StarPU found no OpenCL device; install a driver, such as pocl-opencl-icd (if an "
                 "earlier solver in this process used none, set STARPU_OPENCL_ON_CPUS=1)");
    if (outcome != OK)
        runtime->opencl_workers = 0;
    runtime->device_bytes = runtime->device_buffer_bytes = INFINITY;
    for (int w = 0; w < runtime->worker_count && runtime->opencl_workers; w++) {
        if (!worker_is_device(w))
            continue;
        const double total =
            (double)starpu_memory_get_total(starpu_worker_get_memory_node((unsigned)w));
        runtime->device_bytes = fmin(runtime->device_bytes, total >= 0 ? total : INFINITY);
        runtime->device_buffer_bytes = fmin(runtime->device_buffer_bytes, opencl_largest_buffer(w));
    }
    return outcome != OK && runtime->devices_only
               ? FAIL(outcome, "--devices opencl: %s", failure_message())
               : OK;
}

bool fits_devices(task_runtime *runtime, const data_access *access, int count, double scratch)
{
    double all = 0, largest = 0;
    for (int i = 0; i < count; i++) {
        all += (double)starpu_data_get_size(access[i].handle);
        largest = fmax(largest, (double)starpu_data_get_size(access[i].handle));
    }
    /* The next task's data are fetched meanwhile. */
    const bool fits = 2 * all + scratch <= runtime->device_bytes &&
                      fmax(largest, scratch) <= runtime->device_buffer_bytes;
    runtime->oversized_tasks += !fits;
    return fits;
}

const char *undrivable_gpus(void)
{
#if defined(KLMG_OPENCL) && defined(STARPU_USE_OPENCL)
    return NULL;
#elif defined(STARPU_USE_CUDA)
    return "CUDA";
#elif defined(STARPU_USE_HIP)
    return "HIP";
#else
    return NULL;
#endif
}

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
void count_device_traffic(task_runtime *runtime)
{
    for (int bus = 0; runtime->opencl_workers && bus < starpu_bus_get_count(); bus++) {
        struct starpu_profiling_bus_info counted;
        if (starpu_bus_get_profiling_info(bus, &counted) == 0)
            *(starpu_node_get_kind((unsigned)starpu_bus_get_dst(bus)) == STARPU_CPU_RAM
                  ? &runtime->bytes_from_devices
                  : &runtime->bytes_to_devices) += (double)counted.transferred_bytes;
    }
}
