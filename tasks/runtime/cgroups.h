/* What the kernel's control groups allow this process. */
#ifndef KLMG_CGROUPS_H
#define KLMG_CGROUPS_H

/* Infinite where there is no limit. */
typedef struct {
    double bytes, processors;
} cgroup_allowance;

/* The least along the process's groups and their ancestors. /proc and /sys are below `root`. */
cgroup_allowance cgroup_limits(const char *root);

/* The number after `key` at the start of a line of a kernel's file; infinite if there is none. */
double number_in(const char *path, const char *key);

#endif
