#include "base/helpers.h"

#include <dlfcn.h>
#include <errno.h>
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

status find_helper(const char *name, pool *memory, char **path)
{
    static const char in_the_library = 0;
    char program[PATH_MAX] = "";
    Dl_info library = {0};
    if (readlink("/proc/self/exe", program, sizeof program - 1) < 0)
        *program = 0;
    dladdr(&in_the_library, &library);
    const char *const beside[] = {program, library.dli_fname, KLMG_BINDIR "/"};
    for (int i = 0; i < LENGTH(beside); i++) {
        const char *slash = beside[i] ? strrchr(beside[i], '/') : NULL;
        if (!slash)
            continue;
        TRY(pool_print(memory, path, "%.*s/%s", (int)(slash - beside[i]), beside[i], name));
        if (access(*path, X_OK) == 0)
            return OK;
    }
    return pool_print(memory, path, "%s", name);
}

status system_failure(const char *doing)
{
    char cause[200];
    return FAIL(FAILED, "%s: %s", doing, strerror_r(errno, cause, sizeof cause));
}

status make_folder(private_folder *folder)
{
    const char *parent = getenv("TMPDIR");
    char *name;
    TRY(pool_print(&folder->memory, &name, "%s/klmg-XXXXXX",
                   parent && *parent == '/' ? parent : "/tmp"));
    if (!mkdtemp(name))
        return system_failure("cannot make a folder in TMPDIR");
    folder->path = name;
    return OK;
}

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *place)
{
    return remove(path);
}

void remove_folder(private_folder *folder)
{
    if (folder->path)
        nftw(folder->path, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    pool_release(&folder->memory);
}

status absolute_path(const char *path, pool *memory, char **whole)
{
    char folder[PATH_MAX] = "";
    if (*path != '/' && !getcwd(folder, sizeof folder))
        return system_failure("cannot find the working directory");
    return pool_print(memory, whole, "%s%s%s", folder, *folder ? "/" : "", path);
}
