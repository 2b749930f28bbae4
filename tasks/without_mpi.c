/* Takes the place of communicator.c and messages.c in a build without MPI: there is one rank. */
#include "tasks/ranks/launcher.h"
#include "tasks/runtime/messages.h"

#include <string.h>

status comm_open(const void *mpi_comm, communicator *ranks)
{
    const char *variable;
    const int count = launched_count(&variable);
    *ranks = (communicator){.size = 1, .node_size = 1};
    if (mpi_comm)
        return FAIL(BAD_INPUT, "this klmg is built without MPI, so it takes no communicator");
    if (count > 1)
        return FAIL(BAD_INPUT,
                    "the launcher started %d processes (%s), but this klmg is built without MPI",
                    count, variable);
    return OK;
}

void comm_close(communicator *ranks)
{
}

collective_traffic comm_traffic(const communicator *ranks)
{
    return (collective_traffic){0};
}

status comm_agree(const communicator *ranks, status own)
{
    return own;
}

void comm_broadcast(const communicator *ranks, void *data, size_t bytes)
{
}

void comm_hand_over(const communicator *ranks, int rank, file_bytes message)
{
}

status comm_take_over(const communicator *ranks, int rank, pool *memory, file_bytes *message)
{
    return FAIL(FAILED, "there is no other rank to receive from");
}

void comm_allreduce(const communicator *ranks, comm_reduction how, double *values, int count)
{
}

void comm_allgather(const communicator *ranks, void *items, size_t item_size, const int *first)
{
}

void comm_swap_runs(const communicator *ranks, const rank_runs *sent, const rank_runs *received)
{
}

void comm_allgather_on_node(const communicator *ranks, const void *own, size_t size, void *all)
{
    memcpy(all, own, size);
}

status comm_gather(const communicator *ranks, const void *own, int count, size_t item_size,
                   pool *memory, void **all, int **first)
{
    NEW(memory, *first, 2);
    (*first)[1] = count;
    *all = pool_take(memory, count, item_size);
    if (*all && count)
        memcpy(*all, own, (size_t)count * item_size);
    return *all ? OK : OUT_OF_MEMORY;
}

void post_message(task_runtime *runtime, planned_message *message)
{
}

status messages_start(task_runtime *runtime)
{
    return OK;
}

void messages_stop(task_runtime *runtime)
{
}
