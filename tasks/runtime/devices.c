/* What StarPU knows of the OpenCL devices. */
#include "tasks/runtime/insert.h"

#include "codelets/opencl/check.h"
#include "codelets/opencl/launch.h"
#include "tasks/runtime/environment.h"
#include "tasks/runtime/memory_limit.h"

#include <glob.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

bool node_has_gpu(void)
{
    glob_t files;
    const bool found =
        glob("/dev/{nvidia0,nvidiactl,kfd,dxg,dri/render*,accel*}", GLOB_BRACE, NULL, &files) == 0;
    globfree(&files);
    return found;
}

bool cpus_count_as_devices(device_choice choice)
{
    const char *given = getenv("STARPU_OPENCL_ON_CPUS");
    return given ? strtol(given, NULL, 10) > 0 : choice == DEVICES_OPENCL || choice == DEVICES_ALL;
}

/* Loading OpenCL's drivers takes long, so auto first looks for a GPU's device file. */
bool devices_are_wanted(device_choice choice)
{
#ifdef KLMG_OPENCL
    if (choice != DEVICES_AUTO)
        return choice != DEVICES_CPU;
    /* A GPU's driver maps far more than it uses. */
    return !address_space_is_limited() && (cpus_count_as_devices(choice) || node_has_gpu());
#else
    return false;
#endif
}

static FILE *open_verdict(int dim, int ranks, const char *mode)
{
    SCOPED(restore_environment) environment_changes changes = {0};
    char host[HOST_NAME_MAX + 1] = "", path[PATH_MAX];
    int lock;
    if (open_model_folder(&changes, "default", &lock) != OK)
        return NULL;
    close(lock);
    gethostname(host, sizeof host - 1);
    snprintf(path, sizeof path, "%s%s.devices-%dd-%d", getenv("STARPU_PERF_MODEL_DIR"), host, dim,
             ranks);
    return fopen(path, mode);
}

device_verdict recall_verdict(int dim, int ranks)
{
    FILE *file = open_verdict(dim, ranks, "re");
    if (!file)
        return NOT_TRIED;
    const int letter = fgetc(file);
    fclose(file);
    return letter == 'f' ? FASTER : letter == 's' ? SLOWER : NOT_TRIED;
}

void store_verdict(int dim, int ranks, device_verdict verdict)
{
    FILE *file = open_verdict(dim, ranks, "we");
    if (!file)
        return;
    fputs(verdict == FASTER ? "faster\n" : "slower\n", file);
    fclose(file);
}

status open_devices(task_runtime *runtime, device_choice choice)
{
    runtime->opencl_workers = choice == DEVICES_CPU ? 0 : (int)starpu_opencl_worker_get_count();
    runtime->devices_only = choice != DEVICES_ALL;
    status outcome = OK;
    if (runtime->opencl_workers || !devices_are_wanted(DEVICES_OPENCL))
        outcome = opencl_load();
    else
        outcome =
            FAIL(BAD_INPUT,
                 "StarPU found no OpenCL device; install a driver, such as pocl-opencl-icd (if an "
                 "earlier solver in this process used none, set STARPU_OPENCL_ON_CPUS=1)");
    runtime->devices_disagree = outcome == OK && runtime->opencl_workers && !devices_agree();
    if (outcome != OK || runtime->devices_disagree)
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
    return outcome != OK && choice == DEVICES_OPENCL
               ? FAIL(outcome, "--devices opencl: %s", failure_message())
               : OK;
}

bool fits_devices(task_runtime *runtime, const data_access *access, int count)
{
    double all = 0, largest = 0;
    for (int i = 0; i < count; i++) {
        const double bytes = (double)starpu_data_get_size(access[i].handle);
        /* The next task's data are fetched meanwhile. */
        all += access[i].mode == STARPU_SCRATCH ? bytes : 2 * bytes;
        largest = fmax(largest, bytes);
    }
    const bool fits = all <= runtime->device_bytes && largest <= runtime->device_buffer_bytes;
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
