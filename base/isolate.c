#include "base/isolate.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

enum { STACK_BYTES = 8 << 20 };

typedef struct {
    void (*function)(void *context);
    void *context;
    bool finished;
} isolated_call;

static int make_call(void *argument)
{
    isolated_call *call = argument;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    call->function(call->context);
    call->finished = true;
    return 0;
}

/* Handlers belong to a process, so it takes a child, made as posix_spawn makes one: without a copy
 * of the memory, which MPI may have pinned. A batch system signals that child too. */
bool run_isolated(void (*function)(void *context), void *context)
{
    isolated_call call = {function, context, false};
    char *stack = mmap(NULL, STACK_BYTES, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (stack == MAP_FAILED)
        return false;
    sigset_t from_outside, before;
    sigfillset(&from_outside);
    sigdelset(&from_outside, SIGABRT);
    int random_state[32];
    char *programs_state = initstate(1, (char *)random_state, sizeof random_state);
    pthread_sigmask(SIG_BLOCK, &from_outside, &before);
    const int child = clone(make_call, stack + STACK_BYTES, CLONE_VM | CLONE_VFORK, &call);
    while (child > 0 && waitpid(child, NULL, (int)__WCLONE) < 0 && errno == EINTR)
        continue;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    setstate(programs_state);
    munmap(stack, STACK_BYTES);
    return call.finished;
}
