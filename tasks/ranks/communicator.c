#include "tasks/ranks/mpi_handles.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LARGEST_MESSAGE = 1 << 30 };

static bool was_launched(void)
{
    static const char *const signs[] = {
        "OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_SIZE", "PMI_PORT",
        "MV2_COMM_WORLD_SIZE"};
    for (int i = 0; i < LENGTH(signs); i++)
        if (getenv(signs[i]))
            return true;
    return false;
}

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

/* Under another MPI's launcher every process is rank 0 of 1, and all would write the same files.
 * The innermost launcher speaks first. With -pmi-port, Hydra tells only the count on this node. */
static status check_alone(void)
{
    static const char *const counts[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE",
                                         "MPI_LOCALNRANKS"};
    for (int c = 0; c < LENGTH(counts); c++) {
        const char *count = getenv(counts[c]);
        if (!count)
            continue;
        if (strtol(count, NULL, 10) <= 1)
            return OK;
        char library[MPI_MAX_LIBRARY_VERSION_STRING];
        int length;
        MPI_Get_library_version(library, &length);
        return FAIL(BAD_INPUT,
                    "the launcher started %.20s processes (%s), but MPI sees each alone; use the "
                    "mpirun of the MPI that klmg is built with, %.*s",
                    count, counts[c], (int)strcspn(library, ",\n"), library);
    }
    return OK;
}

/* A shell or a script in a step of Slurm's inherits these variables too, but under another pid. */
int comm_unjoined_tasks(const communicator *ranks)
{
    const char *count = getenv("SLURM_STEP_NUM_TASKS"), *task = getenv("SLURM_TASK_PID");
    return ranks->size == 1 && !was_launched() && count && task &&
                   strtol(task, NULL, 10) == getpid()
               ? (int)strtol(count, NULL, 10)
               : 0;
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

status comm_broadcast_text(const communicator *ranks, pool *memory, const char **text)
{
    size_t size = *text ? strlen(*text) + 1 : 0;
    char *copy;
    FROM_ROOT(ranks, size);
    if (!size) {
        *text = NULL;
        return OK;
    }
    NEW_ON_ALL(ranks, memory, copy, size);
    if (ranks->rank == 0 && *text)
        COPY(copy, *text, size);
    comm_broadcast(ranks, copy, size);
    *text = copy;
    return OK;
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

status comm_take_over(const communicator *ranks, pool *memory, file_bytes *message)
{
    uint64_t size;
    MPI_Comm all = ranks->mpi->all;
    MPI_Recv(&size, 1, MPI_UINT64_T, 0, 0, all, MPI_STATUS_IGNORE);
    *message = (file_bytes){pool_take(memory, (int64_t)size, 1), size};
    size = message->data ? size : 0;
    MPI_Send(&size, 1, MPI_UINT64_T, 0, 0, all);
    for (size_t done = 0; done < size; done += LARGEST_MESSAGE)
        MPI_Recv(message->data + done, (int)LESSER(LARGEST_MESSAGE, size - done), MPI_BYTE, 0, 0,
                 all, MPI_STATUS_IGNORE);
    return message->data ? OK : OUT_OF_MEMORY;
}

status comm_read_file(const communicator *ranks, const char *path, size_t size_limit, pool *memory,
                      file_bytes *bytes)
{
    const status outcome =
        comm_agree(ranks, ranks->rank == 0 ? read_file(path, size_limit, memory, bytes) : OK);
    if (outcome != OK)
        return FAIL(outcome, "%s: %s", path, failure_message());
    comm_broadcast(ranks, &bytes->size, sizeof bytes->size);
    if (ranks->rank != 0)
        bytes->data = pool_take(memory, (int64_t)bytes->size + 1, 1);
    TRY(comm_agree(ranks, bytes->data ? OK : OUT_OF_MEMORY));
    comm_broadcast(ranks, bytes->data, bytes->size);
    return OK;
}

/* An element is its vertices, the mask of its parts that have a label, and those labels. */
static size_t pack_elements(const macro_mesh *mesh, int *word)
{
    size_t count = 0;
    for (const macro_element *own = mesh->element; own < mesh->element + mesh->element_count;
         own++) {
        int packed[5 + PART_COUNT] = {0}, length = 5;
        COPY(packed, own->vertex, 4);
        for (int part = 0; part < PART_COUNT; part++) {
            packed[4] |= (own->label[part] != 0) << part;
            if (own->label[part])
                packed[length++] = own->label[part];
        }
        if (word)
            COPY(word + count, packed, length);
        count += (size_t)length;
    }
    return count;
}

static status broadcast_elements(const communicator *ranks, macro_mesh *mesh)
{
    SCOPED_POOL(scratch);
    size_t count = ranks->rank == 0 ? pack_elements(mesh, NULL) : 0;
    int *word;
    comm_broadcast(ranks, &count, sizeof count);
    NEW_ON_ALL(ranks, &scratch, word, count);
    if (ranks->rank == 0)
        pack_elements(mesh, word);
    comm_broadcast(ranks, word, count * sizeof *word);
    for (int e = 0; e < mesh->element_count && ranks->rank != 0; e++) {
        const int mask = word[4];
        COPY(mesh->element[e].vertex, word, 4);
        word += 5;
        for (int part = 0; part < PART_COUNT; part++)
            mesh->element[e].label[part] = mask >> part & 1 ? *word++ : 0;
    }
    return OK;
}

void comm_broadcast_counts(const communicator *ranks, macro_mesh *mesh)
{
    macro_mesh counts = mesh_counts(mesh);
    FROM_ROOT(ranks, counts);
    if (ranks->rank == 0)
        return;
    mesh_release(mesh);
    *mesh = counts;
}

status comm_broadcast_mesh(const communicator *ranks, macro_mesh *mesh)
{
    if (!ranks->mpi)
        return OK;
    comm_broadcast_counts(ranks, mesh);
    const macro_mesh counts = mesh_counts(mesh);
    mesh->curved_count = mesh->move_count = 0;
    TRY(comm_agree(ranks, ranks->rank == 0 ? OK : mesh_allocate(mesh)));
    mesh->curved_count = counts.curved_count;
    mesh->move_count = counts.move_count;
    comm_broadcast(ranks, mesh->vertex, (size_t)mesh->vertex_count * sizeof *mesh->vertex);
    TRY(broadcast_elements(ranks, mesh));
    comm_broadcast(ranks, mesh->group, (size_t)mesh->group_count * sizeof *mesh->group);
    comm_broadcast(ranks, mesh->label, (size_t)mesh->label_count * sizeof *mesh->label);
    comm_broadcast(ranks, mesh->tensor, (size_t)mesh->tensor_count * sizeof *mesh->tensor);
    return OK;
}

static status make_room_for_curves(macro_mesh *mesh, size_t bends)
{
    NEW(&mesh->memory, mesh->move, mesh->move_count);
    if (!bends)
        return OK;
    NEW(&mesh->memory, mesh->curve, mesh->element_count);
    NEW(&mesh->memory, mesh->bend, bends);
    return OK;
}

status comm_broadcast_curves(const communicator *ranks, macro_mesh *mesh)
{
    const size_t bends = (size_t)mesh->curved_count * (size_t)map_terms(mesh->dim, mesh->order);
    TRY(comm_agree(ranks, ranks->rank == 0 ? OK : make_room_for_curves(mesh, bends)));
    comm_broadcast(ranks, mesh->move, (size_t)mesh->move_count * sizeof *mesh->move);
    if (!bends)
        return OK;
    comm_broadcast(ranks, mesh->curve, (size_t)mesh->element_count * sizeof *mesh->curve);
    comm_broadcast(ranks, mesh->bend, bends * sizeof *mesh->bend);
    return OK;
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
