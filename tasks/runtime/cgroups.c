#include "tasks/runtime/cgroups.h"

#include <limits.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Counts from 0, among the numbers that follow `key`. */
static double nth_number_in(const char *path, const char *key, int n)
{
    FILE *file = fopen(path, "r");
    char line[256];
    double value = INFINITY;
    while (file && isinf(value) && fgets(line, sizeof line, file)) {
        if (strncmp(line, key, strlen(key)) != 0)
            continue;
        char *end = line + strlen(key);
        for (int i = 0; i <= n; i++) {
            const char *start = end;
            const double number = strtod(start, &end);
            value = end > start ? number : INFINITY;
        }
    }
    if (file)
        fclose(file);
    return value;
}

double number_in(const char *path, const char *key)
{
    return nth_number_in(path, key, 0);
}

static double setting_of(const char *folder, const char *name, int n)
{
    char path[3 * PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    const double value = nth_number_in(path, "", n);
    return value > 0 ? value : INFINITY;
}

/* A group has the files of its version and controllers only. */
static void tighten(const char *folder, cgroup_allowance *least)
{
    const double quota = fmin(setting_of(folder, "cpu.max", 0),
                              setting_of(folder, "cpu.cfs_quota_us", 0)),
                 period = fmin(setting_of(folder, "cpu.max", 1),
                               setting_of(folder, "cpu.cfs_period_us", 0));
    least->bytes = fmin(least->bytes, fmin(setting_of(folder, "memory.max", 0),
                                           setting_of(folder, "memory.limit_in_bytes", 0)));
    if (isfinite(period))
        least->processors = fmin(least->processors, quota / period);
}

static bool matters(const char *controllers)
{
    char list[PATH_MAX + 2];
    snprintf(list, sizeof list, ",%s,", controllers);
    return !*controllers || strstr(list, ",memory,") || strstr(list, ",cpu,");
}

/* A line is NUMBER:CONTROLLERS:GROUP. Version 1 has a mount for each controller, and version 2
 * names none. */
cgroup_allowance cgroup_limits(const char *root)
{
    cgroup_allowance least = {INFINITY, INFINITY};
    char line[PATH_MAX], folder[2 * PATH_MAX];
    snprintf(folder, sizeof folder, "%s/proc/self/cgroup", root);
    FILE *file = fopen(folder, "r");
    while (file && fgets(line, sizeof line, file)) {
        line[strcspn(line, "\n")] = 0;
        char *controllers = strchr(line, ':'),
             *group = controllers ? strchr(++controllers, ':') : NULL;
        if (!group)
            continue;
        *group++ = 0;
        if (!matters(controllers))
            continue;
        for (char *cut = group + strlen(group); cut; cut = strrchr(group, '/')) {
            *cut = 0;
            snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s%s", root, controllers, group);
            tighten(folder, &least);
        }
    }
    if (file)
        fclose(file);
    return least;
}
