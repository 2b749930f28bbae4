/* Messages between ranks, through StarPU-MPI or our own thread; see message_thread.h. */
#include "tasks/ranks/mpi_handles.h"
#include "tasks/runtime/message_thread.h"

#include <glob.h>
#include <starpu_mpi.h>
#include <string.h>

struct channel {
    MPI_Comm communicator;
    int64_t tag;
    message_thread *thread; /* if so, the channel is one runtime's own */
};

/* From here on a rank has enough neighbours for one buffer to all of them to pay. */
enum { MANY_RANKS = 4 };

/* StarPU-MPI keeps a receive posted on every communicator that it has seen, until it stops, and
 * has room for ten. So they are kept, and used again by solvers on the same ranks. */
enum { MAX_CHANNELS = 8 };
static struct channel channels[MAX_CHANNELS];
static int channel_count, users;
static bool started_here;

static struct channel *find_channel(MPI_Comm ranks)
{
    for (int c = channel_count - 1; c >= 0; c--) {
        int likeness;
        MPI_Comm_compare(channels[c].communicator, ranks, &likeness);
        if (likeness == MPI_CONGRUENT)
            return &channels[c];
    }
    return NULL;
}

/* StarPU-MPI has no call that says whether it runs, but its progress thread has a name. */
static bool program_started_starpu_mpi(void)
{
    glob_t threads = {0};
    bool found = false;
    glob("/proc/self/task/*/comm", 0, NULL, &threads);
    for (size_t t = 0; t < threads.gl_pathc; t++) {
        SCOPED_POOL(scratch);
        file_bytes name;
        found |= read_file(threads.gl_pathv[t], 1024, &scratch, &name) == OK &&
                 strcmp(name.data, "MPI\n") == 0;
    }
    globfree(&threads);
    return found;
}

static status start_message_thread(task_runtime *runtime)
{
    struct channel *channel = pool_take(&runtime->memory, 1, sizeof *channel);
    MPI_Comm own;
    MPI_Comm_dup(runtime->ranks->mpi->all, &own);
    const status outcome = channel ? message_thread_start(own, &channel->thread) : OUT_OF_MEMORY;
    if (channel && outcome == OK) {
        channel->communicator = own;
        runtime->channel = channel;
    } else {
        MPI_Comm_free(&own);
    }
    return comm_agree(runtime->ranks, outcome);
}

status channel_open(task_runtime *runtime)
{
    if (!runtime->ranks->mpi)
        return OK;
    int likeness;
    MPI_Comm_compare(runtime->ranks->mpi->all, MPI_COMM_WORLD, &likeness);
    if (likeness == MPI_UNEQUAL || runtime->ranks->size >= MANY_RANKS)
        return start_message_thread(runtime);
    struct channel *channel = find_channel(runtime->ranks->mpi->all);
    TRY(comm_agree(
        runtime->ranks,
        channel_count < MAX_CHANNELS
            ? OK
            : FAIL(FAILED, "solvers on more than %d different communicators", MAX_CHANNELS)));
    double known = channel != NULL;
    comm_allreduce(runtime->ranks, COMM_MIN, &known, 1);
    if (known == 0 || !channel) {
        channel = &channels[channel_count++];
        *channel = (struct channel){0};
        MPI_Comm_dup(runtime->ranks->mpi->all, &channel->communicator);
    }
    status outcome = OK;
    if (users++ == 0 && (started_here || !program_started_starpu_mpi())) {
        started_here = true;
        if (starpu_mpi_init_comm(NULL, NULL, 0, channel->communicator) != 0)
            outcome = FAIL(FAILED, "StarPU-MPI did not start");
    }
    runtime->channel = channel;
    return comm_agree(runtime->ranks, outcome);
}

void channel_close(task_runtime *runtime)
{
    struct channel *channel = runtime->channel;
    if (!channel)
        return;
    runtime->channel = NULL;
    if (channel->thread) {
        message_thread_stop(channel->thread);
        MPI_Comm_free(&channel->communicator);
        return;
    }
    if (--users > 0 || !started_here)
        return;
    starpu_mpi_shutdown();
    for (; channel_count > 0; channel_count--)
        MPI_Comm_free(&channels[channel_count - 1].communicator);
}

int64_t next_message_tag(task_runtime *runtime)
{
    return runtime->channel ? ++runtime->channel->tag : 0;
}

bool posts_in_pieces(const task_runtime *runtime)
{
    return runtime->channel && runtime->channel->thread;
}

void post_pieces(task_runtime *runtime, const data_buffer *buffer, message_way way,
                 const message_piece *pieces, int count, int64_t tag)
{
    if (way == SENDING) {
        runtime->bytes_sent += (double)buffer->count * sizeof(double);
        runtime->messages_sent += count;
    }
    if (runtime->channel->thread)
        message_thread_post(runtime->channel->thread, buffer, way, pieces, count, tag);
    else
        (way == SENDING ? starpu_mpi_isend_detached : starpu_mpi_irecv_detached)(
            buffer->handle, pieces->rank, tag, runtime->channel->communicator, NULL, NULL);
}

void post_send(task_runtime *runtime, const data_buffer *buffer, int rank, int64_t tag)
{
    post_pieces(runtime, buffer, SENDING, &(message_piece){rank, (int)buffer->count}, 1, tag);
}

void post_receive(task_runtime *runtime, const data_buffer *buffer, int rank, int64_t tag)
{
    post_pieces(runtime, buffer, RECEIVING, &(message_piece){rank, (int)buffer->count}, 1, tag);
}
