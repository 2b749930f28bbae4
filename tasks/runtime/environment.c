#include "tasks/runtime/environment.h"

#include "tasks/runtime/runtime.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

void set_variable(environment_changes *changes, const char *name, const char *value, bool over_user)
{
    const char *old = getenv(name);
    if (old && !over_user)
        return;
    changes->saved[changes->count].name = name;
    changes->saved[changes->count++].old = old ? strdup(old) : NULL;
    setenv(name, value, 1);
}

void restore_environment(environment_changes *changes)
{
    for (int i = 0; i < changes->count; i++) {
        changes->saved[i].old ? setenv(changes->saved[i].name, changes->saved[i].old, 1)
                              : unsetenv(changes->saved[i].name);
        free(changes->saved[i].old);
    }
}

void spare_hwloc(environment_changes *changes)
{
    /* A GPU's place among the cores is found through the buses. */
    const bool buses = devices_are_wanted(DEVICES_AUTO);
    if (getenv("HWLOC_XMLFILE") || getenv("HWLOC_SYNTHETIC") || getenv("HWLOC_FSROOT"))
        return;
    set_variable(changes, "HWLOC_PLUGINS_BLACKLIST",
                 buses ? "hwloc_gl,hwloc_xml_libxml"
                       : "hwloc_gl,hwloc_xml_libxml,hwloc_pci,hwloc_opencl",
                 false);
    set_variable(changes, "HWLOC_COMPONENTS", buses ? "-x86" : "-x86,-linux:pci,-linux:io", false);
}

/* Makes the folder and returns a lock in it, held so that ranks starting together on this host do
 * not read each other's half-written calibration; -1 if the folder cannot be written. */
static int lock_folder(char *folder)
{
    for (char *slash = strchr(folder + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = 0;
        mkdir(folder, 0700);
        *slash = '/';
    }
    char host[HOST_NAME_MAX + 1] = "", path[PATH_MAX + sizeof host + 8];
    gethostname(host, sizeof host - 1);
    snprintf(path, sizeof path, "%s%s.lock", folder, host);
    const int lock = access(folder, W_OK) == 0
                         ? open(path, O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600)
                         : -1;
    /* Writing finds a full disk, on which StarPU would abort. */
    if (lock >= 0 && write(lock, "\n", 1) != 1) {
        close(lock);
        return -1;
    }
    while (lock >= 0 && flock(lock, LOCK_EX) != 0 && errno == EINTR)
        continue;
    return lock;
}

status open_model_folder(environment_changes *changes, const char *variant, int *lock)
{
    static const char *const homes[] = {
        "STARPU_PERF_MODEL_DIR", "XDG_CACHE_HOME", "STARPU_HOME", "HOME", "TMPDIR", NULL};
    for (int h = 0; h < LENGTH(homes); h++) {
        const char *home = homes[h] ? getenv(homes[h]) : "/tmp";
        char folder[PATH_MAX];
        if (!home || !*home)
            continue;
        if (h == 0)
            snprintf(folder, sizeof folder, "%s/", home);
        else if (h < 4)
            snprintf(folder, sizeof folder, "%s/.starpu/klmg-%s/", home, variant);
        else
            snprintf(folder, sizeof folder, "%s/klmg-%ld/%s/", home, (long)getuid(), variant);
        if ((*lock = lock_folder(folder)) >= 0) {
            set_variable(changes, "STARPU_PERF_MODEL_DIR", folder, true);
            return OK;
        }
    }
    return FAIL(FAILED,
                "found no writable folder for StarPU's calibration; set STARPU_PERF_MODEL_DIR");
}
