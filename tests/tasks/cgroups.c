/* Limits of both versions of control groups, read from made-up trees in the working folder. */
#include "tasks/runtime/cgroups.h"
#include "tasks/runtime/placement.h"
#include "tests/support.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

static void put(const char *name, const char *text)
{
    char path[PATH_MAX];
    for (const char *slash = strchr(name, '/'); slash; slash = strchr(slash + 1, '/')) {
        snprintf(path, sizeof path, "%.*s", (int)(slash - name), name);
        mkdir(path, 0700);
    }
    FILE *file = fopen(name, "w");
    assert_non_null(file);
    fputs(text, file);
    fclose(file);
}

static void an_ancestor_limits_version_2(void **state)
{
    put("two/proc/self/cgroup", "0::/job/step\n");
    put("two/sys/fs/cgroup/job/step/cpu.max", "max 100000\n");
    put("two/sys/fs/cgroup/job/step/memory.max", "max\n");
    assert_true(isinf(cgroup_limits("two").processors) && isinf(cgroup_limits("two").bytes));
    put("two/sys/fs/cgroup/job/cpu.max", "125000 50000\n");
    put("two/sys/fs/cgroup/cpu.max", "400000 100000\n");
    put("two/sys/fs/cgroup/memory.max", "1000000\n");
    assert_true(cgroup_limits("two").processors == 2.5 && cgroup_limits("two").bytes == 1e6);
}

static void version_1_has_a_tree_for_each_controller(void **state)
{
    put("one/proc/self/cgroup", "5:cpuset:/other\n4:cpu,cpuacct:/job\n3:memory:/user\n");
    put("one/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
    put("one/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
    put("one/sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_quota_us", "50000\n");
    put("one/sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_period_us", "100000\n");
    put("one/sys/fs/cgroup/memory/user/memory.limit_in_bytes", "2000000\n");
    assert_true(cgroup_limits("one").processors == 0.5 && cgroup_limits("one").bytes == 2e6);
}

static void a_quota_limits_the_cores(void **state)
{
    const double quota[] = {INFINITY, 8, 2.2, 0.1};
    const int cores[] = {8, 8, 2, 1};
    for (int i = 0; i < LENGTH(quota); i++) {
        placement place = {.cores = 8};
        placement_ration(&place, quota[i]);
        assert_int_equal(place.cores, cores[i]);
        assert_int_equal(place.rationed, cores[i] < 8);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(an_ancestor_limits_version_2),
                                       cmocka_unit_test(version_1_has_a_tree_for_each_controller),
                                       cmocka_unit_test(a_quota_limits_the_cores)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
