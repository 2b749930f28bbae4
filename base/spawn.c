#include "base/spawn.h"

#include "base/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { POLL_MILLISECONDS = 50 };

/* A program that links MPI would take these to mean that it is a rank of our job. */
static const char *const LAUNCHERS[] = {"OMPI_", "PMIX_", "PMI_", "ORTE_", "OPAL_", "HYDRA_"};

static status make_environment(char *variable, pool *memory, char ***made)
{
    int count = 0;
    while (environ[count])
        count++;
    NEW(memory, *made, count + 2);
    count = 0;
    for (char **own = environ; *own; own++) {
        bool kept = !variable || strncmp(*own, variable, strcspn(variable, "=") + 1) != 0;
        for (int l = 0; l < LENGTH(LAUNCHERS); l++)
            kept &= strncmp(*own, LAUNCHERS[l], strlen(LAUNCHERS[l])) != 0;
        if (kept)
            (*made)[count++] = *own;
    }
    (*made)[count] = variable;
    return OK;
}

/* In a group of its own, so that its children can be ended with it. A signal to our group then
 * misses it, so the kernel ends it if we die. */
static _Noreturn void become(char *const *words, char **environment, int output,
                             volatile int *error)
{
    sigset_t none;
    sigemptyset(&none);
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(output, STDOUT_FILENO);
    dup2(output, STDERR_FILENO);
    dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
    sigprocmask(SIG_SETMASK, &none, NULL);
    execvpe(words[0], words, environment);
    *error = errno;
    _exit(127);
}

/* posix_spawn cannot tie the child's life to ours, and fork is unsafe once MPI has pinned memory.
 */
static pid_t start(char *const *words, char **environment, int output, int *cause)
{
    volatile int error = 0;
    /* NOLINTBEGIN(clang-analyzer-security.insecureAPI.vfork,clang-analyzer-unix.Vfork) */
    const pid_t child = vfork();
    if (child == 0)
        become(words, environment, output, &error);
    /* NOLINTEND(clang-analyzer-security.insecureAPI.vfork,clang-analyzer-unix.Vfork) */
    *cause = child < 0 ? errno : error;
    return child;
}

typedef struct {
    size_t length;
    bool heard_enough;
    char current[MESSAGE_SIZE / 2], last[MESSAGE_SIZE / 2];
} line_reader;

static void take_letter(const command_call *call, line_reader *lines, char letter)
{
    if (letter != '\n' && letter != '\r') {
        if (lines->length + 1 < sizeof lines->current && (unsigned char)letter >= ' ')
            lines->current[lines->length++] = letter;
        return;
    }
    if (!lines->length)
        return;
    snprintf(lines->last, sizeof lines->last, "%.*s", (int)lines->length, lines->current);
    lines->length = 0;
    if (call->read_line)
        lines->heard_enough |= !call->read_line(call->context, lines->last);
}

/* Without reaping it, so that the number of its group stays taken. */
static bool has_ended(pid_t child)
{
    siginfo_t about = {0};
    return waitid(P_PID, (id_t)child, &about, WEXITED | WNOHANG | WNOWAIT) != 0 || about.si_pid;
}

static command_ending follow(const command_call *call, pid_t child, int output, line_reader *lines)
{
    const double start_time = wall_time();
    for (struct pollfd source = {output, POLLIN};;) {
        const bool ended = has_ended(child);
        const int wait = ended ? 0 : source.fd < 0 ? 1 : POLL_MILLISECONDS;
        char text[4096];
        ssize_t got = 0;
        if (poll(&source, 1, wait) > 0 && (got = read(output, text, sizeof text)) == 0)
            source.fd = -1;
        for (ssize_t i = 0; i < got; i++)
            take_letter(call, lines, text[i]);
        if (call->limits.stop && *call->limits.stop)
            return COMMAND_STOPPED;
        if ((ended && got <= 0) || lines->heard_enough)
            return COMMAND_ENDED;
        if (call->limits.seconds > 0 && wall_time() - start_time > call->limits.seconds)
            return COMMAND_TIMED_OUT;
    }
}

static status judge(const command_call *call, command_ending ending, int outcome, const char *line)
{
    const char *name = call->words[0], *colon = *line ? ": " : "";
    if (ending == COMMAND_STOPPED)
        return FAIL(INTERRUPTED, "interrupted while %s was running", name);
    if (ending == COMMAND_TIMED_OUT)
        return FAIL(FAILED, "%s had not finished after %g seconds", name, call->limits.seconds);
    if (WIFSIGNALED(outcome))
        return FAIL(FAILED, "%s was ended by signal %d%s%s", name, WTERMSIG(outcome), colon, line);
    return outcome == 0 ? OK : FAIL(FAILED, "%s failed%s%s", name, colon, line);
}

status run_command(const command_call *call, command_ending *ending)
{
    SCOPED_POOL(scratch);
    line_reader lines = {0};
    command_ending own;
    char **environment, cause[200];
    int ends[2], error = 0, outcome = 0;
    ending = ending ? ending : &own;
    *ending = COMMAND_NOT_STARTED;
    TRY(make_environment(call->variable, &scratch, &environment));
    if (pipe2(ends, O_CLOEXEC) != 0)
        return FAIL(FAILED, "cannot start %s: %s", call->words[0],
                    strerror_r(errno, cause, sizeof cause));
    const pid_t child = start(call->words, environment, ends[1], &error);
    close(ends[1]);
    if (!error) {
        *ending = follow(call, child, ends[0], &lines);
        kill(-child, SIGKILL);
    }
    close(ends[0]);
    while (child > 0 && waitpid(child, &outcome, 0) < 0 && errno == EINTR)
        continue;
    if (error)
        return FAIL(FAILED, "cannot start %s: %s", call->words[0],
                    strerror_r(error, cause, sizeof cause));
    take_letter(call, &lines, '\n');
    return judge(call, *ending, outcome, lines.last);
}
