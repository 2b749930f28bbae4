#include "base/spawn.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static void read_last_line(int descriptor, char *line, size_t size)
{
    size_t length = 0;
    char letter;
    for (ssize_t got; (got = read(descriptor, &letter, 1)) > 0 || (got < 0 && errno == EINTR);) {
        if (got > 0 && letter == '\n') {
            length = 0;
        } else if (got > 0 && length + 1 < size) {
            line[length++] = letter;
            line[length] = 0;
        }
    }
}

status run_command(char *const *words)
{
    posix_spawn_file_actions_t actions;
    char line[MESSAGE_SIZE / 2] = "", cause[200];
    int ends[2], outcome = 0;
    pid_t child;
    if (pipe2(ends, O_CLOEXEC) != 0)
        return FAIL(FAILED, "cannot start %s: %s", words[0],
                    strerror_r(errno, cause, sizeof cause));
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
    const int error = posix_spawnp(&child, words[0], &actions, NULL, words, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    read_last_line(ends[0], line, sizeof line);
    close(ends[0]);
    if (error)
        return FAIL(FAILED, "cannot start %s: %s", words[0],
                    strerror_r(error, cause, sizeof cause));
    while (waitpid(child, &outcome, 0) < 0 && errno == EINTR)
        continue;
    return outcome == 0 ? OK
                        : FAIL(FAILED, "%s failed: %s", words[0], *line ? line : "it was stopped");
}
