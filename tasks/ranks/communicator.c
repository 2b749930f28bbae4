#include "tasks/ranks/launcher.h"
#include "tasks/ranks/mpi_handles.h"

#include <stdlib.h>
#include <string.h>

enum { LARGEST_MESSAGE = 1 << 30 };

static void end_mpi(void)
{
    int ended;
    MPI_Finalized(&ended);
    if (!ended)
        MPI_Finalize();
}

static status start_mpi(void)
{
    int started, ended, threads;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (ended)
        return FAIL(FAILED, "MPI has been finalised");
    if (started)
        return OK;
    /* Threads that wait for messages share their cores with the workers. */
    setenv("OMPI_MCA_mpi_yield_when_idle", "1", 0);
    if (MPI_Init_thread(NULL, NULL, MPI_THREAD_MULTIPLE, &threads) != MPI_SUCCESS)
        return FAIL(FAILED, "MPI did not start");
    atexit(end_mpi);
    return OK;
}

static status check_alone(void)
{
    char library[MPI_MAX_LIBRARY_VERSION_STRING];
    int length;
    const char *variable;
    const int count = launched_count(&variable);
    if (count <= 1)
        return OK;
    MPI_Get_library_version(library, &length);
    return FAIL(BAD_INPUT,
                "the launcher started %d processes (%s), but MPI sees each alone; use the "
                "mpirun of the MPI that klmg is built with, %.*s",
                count, variable, (int)strcspn(library, ",\n"), library);
}

status comm_open(const void *mpi_comm, communicator *ranks)
{
    *ranks = (communicator){.size = 1, .node_size = 1};
    int started, threads;
    MPI_Initialized(&started);
    if (!mpi_comm && !started && !was_launched())
        return OK;
    TRY(start_mpi());
    MPI_Comm given = mpi_comm ? *(const MPI_Comm *)mpi_comm : MPI_COMM_WORLD;
    if (given == MPI_COMM_NULL)
        return FAIL(BAD_INPUT, "the communicator is MPI_COMM_NULL");
    MPI_Comm_rank(given, &ranks->rank);
    MPI_Comm_size(given, &ranks->size);
    if (ranks->size == 1)
        return mpi_comm ? OK : check_alone();
    MPI_Query_thread(&threads);
    if (threads < MPI_THREAD_MULTIPLE)
        return FAIL(BAD_INPUT, "MPI must be started with MPI_THREAD_MULTIPLE");
    ranks->mpi = calloc(1, sizeof *ranks->mpi + (size_t)ranks->size * sizeof(int));
    if (!ranks->mpi)
        return OUT_OF_MEMORY;
    MPI_Comm_dup(given, &ranks->mpi->all);
    MPI_Comm_split_type(given, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &ranks->mpi->node);
    MPI_Comm_rank(ranks->mpi->node, &ranks->node_rank);
    MPI_Comm_size(ranks->mpi->node, &ranks->node_size);
    return OK;
}

void comm_close(communicator *ranks)
{
    int ended = 1;
    if (ranks->mpi)
        MPI_Finalized(&ended);
    if (!ended) {
        MPI_Comm_free(&ranks->mpi->all);
        MPI_Comm_free(&ranks->mpi->node);
    }
    free(ranks->mpi);
    ranks->mpi = NULL;
}

collective_traffic comm_traffic(const communicator *ranks)
{
    return ranks->mpi ? ranks->mpi->traffic : (collective_traffic){0};
}

static void count_call(const communicator *ranks, size_t bytes)
{
    if (!ranks->mpi)
        return;
    ranks->mpi->traffic.calls++;
    ranks->mpi->traffic.bytes += (double)bytes;
}

status comm_agree(const communicator *ranks, status own)
{
    if (!ranks->mpi)
        return own;
    int first = own == OK ? ranks->size : ranks->rank;
    count_call(ranks, sizeof first);
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, ranks->mpi->all);
    if (first == ranks->size)
        return own;
    struct {
        status code;
        char message[MESSAGE_SIZE];
    } failure = {own, ""};
    memcpy(failure.message, failure_message(), MESSAGE_SIZE);
    MPI_Bcast(&failure, sizeof failure, MPI_BYTE, first, ranks->mpi->all);
    return FAIL(failure.code, "%s", failure.message);
}

void comm_broadcast(const communicator *ranks, void *data, size_t bytes)
{
    const size_t piece = LARGEST_MESSAGE;
    if (bytes)
        count_call(ranks, bytes);
    for (size_t done = 0; ranks->mpi && done < bytes; done += piece)
        MPI_Bcast((char *)data + done, (int)LESSER(piece, bytes - done), MPI_BYTE, 0,
                  ranks->mpi->all);
}

/* The receiver first says whether it has room. */
void comm_hand_over(const communicator *ranks, int rank, file_bytes message)
{
    uint64_t size = message.size;
    MPI_Comm all = ranks->mpi->all;
    MPI_Sendrecv_replace(&size, 1, MPI_UINT64_T, rank, 0, rank, 0, all, MPI_STATUS_IGNORE);
    for (size_t done = 0; done < size; done += LARGEST_MESSAGE)
        MPI_Send(message.data + done, (int)LESSER(LARGEST_MESSAGE, size - done), MPI_BYTE, rank, 0,
                 all);
}

status comm_take_over(const communicator *ranks, int rank, pool *memory, file_bytes *message)
{
    uint64_t size;
    MPI_Comm all = ranks->mpi->all;
    MPI_Recv(&size, 1, MPI_UINT64_T, rank, 0, all, MPI_STATUS_IGNORE);
    *message = (file_bytes){pool_take(memory, (int64_t)size, 1), size};
    size = message->data ? size : 0;
    MPI_Send(&size, 1, MPI_UINT64_T, rank, 0, all);
    for (size_t done = 0; done < size; done += LARGEST_MESSAGE)
        MPI_Recv(message->data + done, (int)LESSER(LARGEST_MESSAGE, size - done), MPI_BYTE, rank, 0,
                 all, MPI_STATUS_IGNORE);
    return message->data ? OK : OUT_OF_MEMORY;
}

void comm_allreduce(const communicator *ranks, comm_reduction how, double *values, int count)
{
    count_call(ranks, (size_t)count * sizeof *values);
    if (ranks->mpi)
        MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE,
                      how == COMM_SUM   ? MPI_SUM
                      : how == COMM_MAX ? MPI_MAX
                                        : MPI_MIN,
                      ranks->mpi->all);
}

static MPI_Datatype item_type(size_t size)
{
    MPI_Datatype type;
    MPI_Type_contiguous((int)size, MPI_BYTE, &type);
    MPI_Type_commit(&type);
    return type;
}

void comm_allgather(const communicator *ranks, void *items, size_t item_size, const int *first)
{
    if (!ranks->mpi)
        return;
    for (int r = 0; r < ranks->size; r++)
        ranks->mpi->count[r] = first[r + 1] - first[r];
    MPI_Datatype type = item_type(item_size);
    count_call(ranks, (size_t)first[ranks->size] * item_size);
    MPI_Allgatherv(MPI_IN_PLACE, 0, type, items, ranks->mpi->count, first, type, ranks->mpi->all);
    MPI_Type_free(&type);
}

void comm_swap_runs(const communicator *ranks, const rank_runs *sent, const rank_runs *received)
{
    const int last = ranks->size - 1;
    count_call(ranks, (size_t)(received->first[last] + received->count[last]) * sizeof(double));
    if (ranks->mpi)
        MPI_Alltoallv(sent->values, sent->count, sent->first, MPI_DOUBLE, received->values,
                      received->count, received->first, MPI_DOUBLE, ranks->mpi->all);
}

void comm_allgather_on_node(const communicator *ranks, const void *own, size_t size, void *all)
{
    count_call(ranks, (size_t)ranks->node_size * size);
    if (ranks->mpi)
        MPI_Allgather(own, (int)size, MPI_BYTE, all, (int)size, MPI_BYTE, ranks->mpi->node);
    else
        memcpy(all, own, size);
}

status comm_gather(const communicator *ranks, const void *own, int count, size_t item_size,
                   pool *memory, void **all, int **first)
{
    int *counts = ranks->mpi ? ranks->mpi->count : &count;
    if (ranks->mpi)
        MPI_Allgather(&count, 1, MPI_INT, counts, 1, MPI_INT, ranks->mpi->all);
    *first = pool_take(memory, ranks->size + 1, sizeof **first);
    int64_t total = 0;
    for (int r = 0; r < ranks->size && *first; r++)
        (*first)[r + 1] = (int)(total += counts[r]);
    *all = total > INT32_MAX ? NULL : pool_take(memory, ranks->rank == 0 ? total : 0, item_size);
    TRY(comm_agree(ranks, *first && *all ? OK : OUT_OF_MEMORY));
    if (!ranks->mpi) {
        if (count && *all)
            memcpy(*all, own, (size_t)count * item_size);
        return OK;
    }
    MPI_Datatype type = item_type(item_size);
    count_call(ranks, (size_t)ranks->size * sizeof count);
    count_call(ranks, (size_t)total * item_size);
    MPI_Gatherv(own, count, type, *all, counts, *first, type, 0, ranks->mpi->all);
    MPI_Type_free(&type);
    return OK;
}
