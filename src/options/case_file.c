/* Case files: `key = value` lines, with the options' names as keys. Sections only help the reader.
 */
#include "base/files.h"
#include "src/options/options.h"

#include <ctype.h>
#include <ini.h>
#include <string.h>

typedef struct {
    solver_options *options;
    pool *scratch;
    const char *path, *folder;
    char *rest, *line; /* the current line, whole */
    int number;
    status outcome;
} case_reader;

/* inih's line buffer is short, so it gets the start of a line and the value comes from the whole.
 * It would take an indented line for a continuation. */
static char *next_line(char *buffer, int size, void *stream)
{
    case_reader *reader = stream;
    if (!*reader->rest || reader->outcome != OK)
        return NULL;
    char *end = reader->rest + strcspn(reader->rest, "\r\n");
    reader->line = reader->rest + strspn(reader->rest, " \t");
    reader->rest = end + (*end != 0) + (end[0] == '\r' && end[1] == '\n');
    *end = 0;
    reader->number++;
    snprintf(buffer, (size_t)size, "%.*s\n", size - 3, reader->line);
    return buffer;
}

/* Cuts off a comment, which starts at a # or ; after a space and outside quotes, and the quotes
 * around a whole value. */
static char *bare_value(char *value)
{
    value += strspn(value, " \t");
    char *end = *value == '"' || *value == '\'' ? strchr(value + 1, *value) : NULL;
    const char *closing = end;
    for (end = end ? end : value; *end && !(strchr("#;", *end) && isspace((unsigned char)end[-1]));)
        end++;
    while (end > value && isspace((unsigned char)end[-1]))
        end--;
    const bool quoted = closing && closing == end - 1;
    end[-quoted] = 0;
    return value + quoted;
}

static status set_key(case_reader *reader, const char *key)
{
    char *origin;
    option_id id;
    TRY(pool_print(reader->scratch, &origin, "%s:%d: ", reader->path, reader->number));
    if (find_option(key, &id) != OK)
        return FAIL(BAD_INPUT, "%s%s", origin, failure_message());
    char *separator = strpbrk(reader->line, "=:");
    return set_option(reader->options, id, separator ? bare_value(separator + 1) : "", origin,
                      reader->folder);
}

static int handle_key(void *context, const char *section, const char *key, const char *value)
{
    case_reader *reader = context;
    reader->outcome = set_key(reader, key);
    return 1;
}

status read_case_text(solver_options *options, const char *path, char *text, size_t size)
{
    SCOPED_POOL(scratch);
    file_bytes bytes = {text, size};
    if (decode_text(&scratch, &bytes) != OK)
        return FAIL(BAD_INPUT, "%s: %s", path, failure_message());
    if (strlen(bytes.data) != bytes.size)
        return FAIL(BAD_INPUT, "%s: it holds a zero byte, so it is not a text file", path);
    if (strncmp(bytes.data, "$MeshFormat", 11) == 0)
        return FAIL(BAD_INPUT, "%s: it is a mesh, not a case file; write --mesh before it", path);
    /* Text from a web page or a word processor has no-break spaces. */
    char *kept = bytes.data;
    for (const char *at = bytes.data; *at; at++) {
        const bool no_break = strncmp(at, "\xc2\xa0", 2) == 0;
        at += no_break;
        *kept++ = (char)(no_break ? ' ' : *at);
    }
    *kept = 0;
    GROW(&options->memory, options->case_file, options->case_file_count);
    TRY(pool_print(&options->memory, &options->case_file[options->case_file_count], "%s", path));
    options->case_file_count++;
    const char *slash = strrchr(path, '/');
    char *folder;
    TRY(pool_print(&scratch, &folder, "%.*s", slash ? (int)(slash + 1 - path) : 0, path));
    case_reader reader = {.options = options,
                          .scratch = &scratch,
                          .path = path,
                          .folder = folder,
                          .rest = bytes.data,
                          .outcome = OK};
    const int before = options->setting_count,
              bad_line = ini_parse_stream(next_line, &reader, handle_key, &reader);
    if (bad_line)
        return FAIL(BAD_INPUT, "%s:%d: expected key = value, a [section] or a # comment", path,
                    bad_line);
    TRY(reader.outcome);
    return options->setting_count > before ? OK : FAIL(BAD_INPUT, "%s: it sets no option", path);
}
