#include "tasks/runtime/memory_limit.h"

#include "tasks/runtime/cgroups.h"

#include <math.h>
#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

/* Address space that is never resident: the heap that glibc reserves for each thread, and StarPU's
 * tables and libraries. */
static const double THREAD_HEAP = 64 << 20, RUNTIME_SPACE = 64 << 20;
/* A driver's compiler and threads. PoCL's take a third of this on two cores. */
static const double DRIVER_SPACE = 1 << 30;
/* The rest goes to the ends of mappings, and to what the plan does not count. */
static const double USABLE_SHARE = 0.9;

static double address_space(void)
{
    struct rlimit limit;
    return getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY
               ? (double)limit.rlim_cur
               : INFINITY;
}

bool address_space_is_limited(void)
{
    return isfinite(address_space());
}

double free_address_space(int threads, bool drivers)
{
    pthread_attr_t attributes;
    size_t stack = 0;
    if (!address_space_is_limited())
        return INFINITY;
    if (pthread_attr_init(&attributes) == 0) {
        pthread_attr_getstacksize(&attributes, &stack);
        pthread_attr_destroy(&attributes);
    }
    const double taken = 1024 * number_in("/proc/self/status", "VmSize:");
    return address_space() - (isinf(taken) ? 0 : taken) - threads * ((double)stack + THREAD_HEAP) -
           (drivers ? DRIVER_SPACE : 0);
}

/* The total, not what is free now: the same job must make the same choices on every run. The
 * system keeps a tenth. */
double memory_limit(const communicator *ranks, int workers, bool drivers, double resident)
{
    const double installed = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    const int threads = workers ? workers + (ranks->size > 1) : 0;
    const double addressable = resident + USABLE_SHARE * (free_address_space(threads, drivers) -
                                                          (workers ? RUNTIME_SPACE : 0));
    return fmax(
        0, fmin(fmin(0.9 * installed, cgroup_limits("").bytes) / ranks->node_size, addressable));
}

double peak_resident_bytes(void)
{
    /* getrusage would count the parent's peak before exec. */
    const double kibibytes = number_in("/proc/self/status", "VmHWM:");
    return isinf(kibibytes) ? 0 : 1024 * kibibytes;
}
