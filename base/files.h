/* Reading whole files as people save them, and writing files that are never seen half done. */
#ifndef KLMG_FILES_H
#define KLMG_FILES_H

#include "base/base.h"

#include <stdio.h>

typedef struct {
    char *data; /* followed by a zero byte */
    size_t size;
} file_bytes;

/* Messages of this header's functions give the cause; the caller adds the path. */
status read_file(const char *path, size_t size_limit, pool *memory, file_bytes *bytes);
/* Drops a byte-order mark and turns UTF-16 into UTF-8. Other bytes stay as they are. */
status decode_text(pool *memory, file_bytes *bytes);
/* Text that is not UTF-8 is taken as Windows-1252. The result is valid UTF-8. */
status ensure_utf8(pool *memory, const char *text, char **valid);

typedef status (*file_writer)(FILE *file, const void *content);

/* Writes under a temporary name, syncs if `durable`, and renames. The message names the path. */
status write_file(const char *path, file_writer writer, const void *content, bool durable);
/* Finds out whether write_file could work, and leaves nothing behind. */
status check_writable(const char *path);
/* Whether writing one would overwrite the other, however the paths are spelt. Either may be NULL.
 */
bool is_same_file(const char *a, const char *b);

#endif
