#include "base/files.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static status read_stream(FILE *file, size_t size_limit, pool *memory, file_bytes *bytes)
{
    struct stat about;
    const bool regular = fstat(fileno(file), &about) == 0 && S_ISREG(about.st_mode);
    size_t capacity = regular ? (size_t)about.st_size + 1 : 65536;
    for (*bytes = (file_bytes){0}; capacity <= size_limit + 1; capacity *= 2) {
        bytes->data = pool_resize(memory, bytes->data, (int64_t)capacity + 1, 1);
        if (!bytes->data)
            return OUT_OF_MEMORY;
        bytes->size += fread(bytes->data + bytes->size, 1, capacity - bytes->size, file);
        if (ferror(file))
            return FAIL(BAD_INPUT, "cannot read it: %s", strerror(errno));
        bytes->data[bytes->size] = 0;
        if (bytes->size < capacity)
            return OK;
    }
    return FAIL(BAD_INPUT, "it is larger than the limit of %zu MiB", size_limit >> 20);
}

status read_file(const char *path, size_t size_limit, pool *memory, file_bytes *bytes)
{
    FILE *file = fopen(path, "rb");
    if (!file)
        return FAIL(BAD_INPUT, "cannot open it: %s", strerror(errno));
    const status outcome = read_stream(file, size_limit, memory, bytes);
    fclose(file);
    return outcome;
}

static status convert(const char *encoding, pool *memory, file_bytes *bytes)
{
    size_t left = bytes->size, room = 3 * bytes->size;
    char *from = bytes->data, *converted;
    NEW(memory, converted, room + 1);
    char *to = converted;
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return FAIL(BAD_INPUT, "this system cannot read %s text; save it as UTF-8", encoding);
    iconv(converter, &from, &left, &to, &room);
    iconv_close(converter);
    if (left)
        return FAIL(BAD_INPUT, "it is not valid %s text; save it as UTF-8", encoding);
    *bytes = (file_bytes){converted, (size_t)(to - converted)};
    return OK;
}

status decode_text(pool *memory, file_bytes *bytes)
{
    const unsigned char *start = (unsigned char *)bytes->data;
    if (bytes->size >= 2) {
        if ((start[0] == 0xff && start[1] == 0xfe) || (start[0] && !start[1]))
            TRY(convert("UTF-16LE", memory, bytes));
        else if ((start[0] == 0xfe && start[1] == 0xff) || (!start[0] && start[1]))
            TRY(convert("UTF-16BE", memory, bytes));
    }
    if (strncmp(bytes->data, "\xef\xbb\xbf", 3) == 0)
        *bytes = (file_bytes){bytes->data + 3, bytes->size - 3};
    return OK;
}

status ensure_utf8(pool *memory, const char *text, char **valid)
{
    file_bytes bytes = {(char *)text, strlen(text)};
    if (convert("UTF-8", memory, &bytes) != OK && convert("WINDOWS-1252", memory, &bytes) != OK)
        TRY(convert("ISO-8859-1", memory, &bytes));
    *valid = bytes.data;
    return OK;
}

static status cannot_write(status code, const char *path)
{
    return FAIL(code, "cannot write %s: %s", path, strerror(errno ? errno : EIO));
}

/* Where the bytes go first, and the name they end under. A link is followed, not replaced; a
 * device or pipe is written directly. */
typedef struct {
    char first[PATH_MAX + 32], last[PATH_MAX];
    bool direct;
} destination;

static FILE *open_destination(const char *path, destination *to)
{
    struct stat about;
    to->direct = stat(path, &about) == 0 && !S_ISREG(about.st_mode);
    if (to->direct)
        return fopen(path, "wb");
    if (strlen(path) >= PATH_MAX) {
        errno = ENAMETOOLONG;
        return NULL;
    }
    if (!realpath(path, to->last))
        snprintf(to->last, sizeof to->last, "%s", path);
    snprintf(to->first, sizeof to->first, "%s.%ld.tmp", to->last, (long)getpid());
    return fopen(to->first, "wb");
}

/* Makes a rename survive a power cut, on the file systems that allow it. */
static void sync_folder(char *path)
{
    const int folder = open(dirname(path), O_RDONLY);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
}

status write_file(const char *path, file_writer writer, const void *content, bool durable)
{
    destination to;
    FILE *file = open_destination(path, &to);
    if (!file)
        return cannot_write(FAILED, path);
    errno = 0;
    status outcome = writer(file, content);
    if (fflush(file) != 0 || ferror(file) || (durable && !to.direct && fsync(fileno(file)) != 0))
        outcome = cannot_write(FAILED, path);
    if (fclose(file) != 0 && outcome == OK)
        outcome = cannot_write(FAILED, path);
    if (to.direct)
        return outcome;
    if (outcome == OK && rename(to.first, to.last) != 0)
        outcome = cannot_write(FAILED, path);
    if (outcome != OK)
        unlink(to.first);
    else if (durable)
        sync_folder(to.last);
    return outcome;
}

status check_writable(const char *path)
{
    struct stat about;
    if (stat(path, &about) == 0 && S_ISFIFO(about.st_mode))
        return OK;
    destination to;
    FILE *file = open_destination(path, &to);
    if (!file)
        return cannot_write(BAD_INPUT, path);
    fclose(file);
    if (!to.direct)
        unlink(to.first);
    return OK;
}

static bool is_same_node(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Of files that do not exist yet. */
static bool is_same_entry(const char *a, const char *b)
{
    const char *const path[2] = {a, b}, *name[2];
    struct stat folder[2];
    for (int i = 0; i < 2; i++) {
        char parent[PATH_MAX];
        name[i] = strrchr(path[i], '/') ? strrchr(path[i], '/') + 1 : path[i];
        snprintf(parent, sizeof parent, "%.*s.", (int)(name[i] - path[i]), path[i]);
        if (stat(parent, &folder[i]) != 0)
            return strcmp(a, b) == 0;
    }
    return is_same_node(&folder[0], &folder[1]) && strcmp(name[0], name[1]) == 0;
}

bool is_same_file(const char *a, const char *b)
{
    struct stat first, second;
    if (!a || !b)
        return false;
    if (stat(a, &first) != 0 || stat(b, &second) != 0)
        return is_same_entry(a, b);
    return S_ISREG(first.st_mode) && is_same_node(&first, &second);
}
