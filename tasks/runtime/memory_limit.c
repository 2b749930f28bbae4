#include "tasks/runtime/memory_limit.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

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

/* The total, not what is free now: the same job must make the same choices on every run. The
 * system keeps a tenth. */
double memory_limit(const communicator *ranks)
{
    const double installed = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    double limit = fmin(0.9 * installed, cgroup_limit()) / ranks->node_size;
    struct rlimit space;
    if (getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur != RLIM_INFINITY)
        limit = fmin(limit, (double)space.rlim_cur);
    return limit;
}

double peak_resident_bytes(void)
{
    /* getrusage would count the parent's peak before exec. */
    const double kibibytes = number_in("/proc/self/status", "VmHWM:");
    return isinf(kibibytes) ? 0 : 1024 * kibibytes;
}
