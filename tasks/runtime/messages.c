#include "tasks/runtime/messages.h"

#include "tasks/ranks/mpi_handles.h"

#include <pthread.h>
#include <sched.h>

_Static_assert(sizeof(MPI_Request) <= sizeof(uint64_t), "a piece holds its request");

typedef struct message_thread {
    MPI_Comm communicator;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    planned_message *ready; /* their buffers are acquired */
    bool stopping;
} message_thread;

/* The analyser cannot follow a request from one function to the next. */
/* NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker) */
static void start(planned_message *message)
{
    MPI_Comm ranks = message->thread->communicator;
    double *values = message->buffer.values;
    message->arrived = 0;
    for (message_piece *piece = message->piece; piece < message->piece + message->piece_count;
         values += piece++->count) {
        MPI_Request *request = (MPI_Request *)&piece->request;
        if (message->is_sent)
            MPI_Isend(values, piece->count, MPI_DOUBLE, piece->rank, message->tag, ranks, request);
        else
            MPI_Irecv(values, piece->count, MPI_DOUBLE, piece->rank, message->tag, ranks, request);
    }
}

static bool has_arrived(planned_message *message)
{
    for (int done = true; done && message->arrived < message->piece_count; message->arrived += done)
        MPI_Test((MPI_Request *)&message->piece[message->arrived].request, &done,
                 MPI_STATUS_IGNORE);
    return message->arrived == message->piece_count;
}

static void release_arrived(planned_message **list)
{
    while (*list) {
        planned_message *message = *list;
        if (has_arrived(message)) {
            *list = message->next;
            buffer_release(&message->buffer);
        } else {
            list = &message->next;
        }
    }
}

static void *make_progress(void *argument)
{
    message_thread *thread = argument;
    for (planned_message *under_way = NULL;; sched_yield()) {
        pthread_mutex_lock(&thread->lock);
        while (!under_way && !thread->ready && !thread->stopping)
            pthread_cond_wait(&thread->changed, &thread->lock);
        planned_message *ready = thread->ready;
        thread->ready = NULL;
        pthread_mutex_unlock(&thread->lock);
        if (!under_way && !ready)
            return NULL;
        while (ready) {
            planned_message *message = ready;
            ready = message->next;
            message->next = under_way;
            under_way = message;
            start(message);
        }
        release_arrived(&under_way);
    }
}
/* NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker) */

static void hand_to_thread(void *argument)
{
    planned_message *message = argument;
    message_thread *thread = message->thread;
    pthread_mutex_lock(&thread->lock);
    message->next = thread->ready;
    thread->ready = message;
    pthread_cond_signal(&thread->changed);
    pthread_mutex_unlock(&thread->lock);
}

void post_message(task_runtime *runtime, planned_message *message)
{
    if (!message->thread)
        message->thread = runtime->messages;
    if (message->is_sent) {
        runtime->bytes_sent += (double)message->buffer.count * sizeof(double);
        runtime->messages_sent += message->piece_count;
    }
    starpu_data_acquire_cb(message->buffer.handle, message->is_sent ? STARPU_R : STARPU_W,
                           hand_to_thread, message);
}

status messages_start(task_runtime *runtime)
{
    message_thread *thread;
    if (!runtime->ranks->mpi)
        return OK;
    NEW_ON_ALL(runtime->ranks, &runtime->memory, thread, 1);
    *thread =
        (message_thread){.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    MPI_Comm_dup(runtime->ranks->mpi->all, &thread->communicator);
    if (pthread_create(&thread->thread, NULL, make_progress, thread) == 0)
        runtime->messages = thread;
    else
        MPI_Comm_free(&thread->communicator);
    return comm_agree(runtime->ranks, runtime->messages
                                          ? OK
                                          : FAIL(FAILED, "the thread for messages did not start"));
}

void messages_stop(task_runtime *runtime)
{
    message_thread *thread = runtime->messages;
    if (!thread)
        return;
    pthread_mutex_lock(&thread->lock);
    thread->stopping = true;
    pthread_cond_signal(&thread->changed);
    pthread_mutex_unlock(&thread->lock);
    pthread_join(thread->thread, NULL);
    MPI_Comm_free(&thread->communicator);
    runtime->messages = NULL;
}
