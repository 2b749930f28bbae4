/* What calling one of our helper programs takes: finding it, and a folder for what it writes. */
#ifndef KLMG_HELPERS_H
#define KLMG_HELPERS_H

#include "base/base.h"

/* Beside the running program or the library, or where they are installed; else the bare name, for
 * PATH. */
status find_helper(const char *name, pool *memory, char **path);

/* In TMPDIR. All zero is none. */
typedef struct {
    pool memory;
    char *path;
} private_folder;

status make_folder(private_folder *folder);
/* With all that is in it. */
void remove_folder(private_folder *folder);

/* Links in it stay, since a file finds what it includes from its own name. */
status absolute_path(const char *path, pool *memory, char **whole);
/* Fails with errno's text after `doing`. */
status system_failure(const char *doing);

#endif
