#include "tasks/runtime/memory_limit.h"

#include <limits.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

/* Address space that is never resident: the heap that glibc reserves for each thread, and StarPU's
 * tables and libraries. */
static const double THREAD_HEAP = 64 << 20, RUNTIME_SPACE = 64 << 20;
/* A driver's compiler and threads. PoCL's take a third of this on two cores. */
static const double DRIVER_SPACE = 1 << 30;
/* The rest goes to the ends of mappings, and to what the plan does not count. */
static const double USABLE_SHARE = 0.9;

/* The number after `key` at the start of a line; infinite if there is none. */
static double number_in(const char *path, const char *key)
{
    FILE *file = fopen(path, "r");
    char line[256], *end;
    double value = INFINITY;
    while (file && isinf(value) && fgets(line, sizeof line, file)) {
        if (strncmp(line, key, strlen(key)) != 0)
            continue;
        const double number = strtod(line + strlen(key), &end);
        value = end > line + strlen(key) ? number : value;
    }
    if (file)
        fclose(file);
    return value;
}

/* The least limit of a cgroup and its ancestors. */
static double limit_along(const char *mount, char *group, const char *name)
{
    double least = INFINITY;
    for (char *cut = group + strlen(group); cut; cut = strrchr(group, '/')) {
        char path[2 * PATH_MAX];
        *cut = 0;
        snprintf(path, sizeof path, "%s%s/%s", mount, group, name);
        least = fmin(least, number_in(path, ""));
    }
    return least;
}

static double cgroup_limit(void)
{
    FILE *file = fopen("/proc/self/cgroup", "r");
    char line[PATH_MAX];
    double least = INFINITY;
    while (file && fgets(line, sizeof line, file)) {
        line[strcspn(line, "\n")] = 0;
        char *old_style = strstr(line, ":memory:");
        if (old_style)
            least = fmin(least, limit_along("/sys/fs/cgroup/memory", old_style + 8,
                                            "memory.limit_in_bytes"));
        else if (strncmp(line, "0::", 3) == 0)
            least = fmin(least, limit_along("/sys/fs/cgroup", line + 3, "memory.max"));
    }
    if (file)
        fclose(file);
    return least;
}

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
    return fmax(0, fmin(fmin(0.9 * installed, cgroup_limit()) / ranks->node_size, addressable));
}

double peak_resident_bytes(void)
{
    /* getrusage would count the parent's peak before exec. */
    const double kibibytes = number_in("/proc/self/status", "VmHWM:");
    return isinf(kibibytes) ? 0 : 1024 * kibibytes;
}
