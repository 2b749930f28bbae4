#include "tasks/runtime/message_thread.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>

/* What every MPI allows, and far more than the exchanges that can be under way at once. */
enum { TAGS = 32768 };

typedef struct posted_message {
    message_thread *thread;
    data_buffer data;
    message_way way;
    int count, tag;
    MPI_Request *request; /* by piece, and after them in memory */
    struct posted_message *next;
    message_piece piece[];
} posted_message;

struct message_thread {
    MPI_Comm communicator;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    posted_message *ready; /* their data are acquired */
    bool closing;
};

/* The analyser cannot follow a request from one function to the next. */
/* NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker) */
static void start(posted_message *message)
{
    double *values = message->data.values;
    for (int p = 0; p < message->count; values += message->piece[p++].count) {
        const message_piece piece = message->piece[p];
        if (message->way == SENDING)
            MPI_Isend(values, piece.count, MPI_DOUBLE, piece.rank, message->tag,
                      message->thread->communicator, &message->request[p]);
        else
            MPI_Irecv(values, piece.count, MPI_DOUBLE, piece.rank, message->tag,
                      message->thread->communicator, &message->request[p]);
    }
}

static void finish_arrived(posted_message **list)
{
    while (*list) {
        posted_message *message = *list;
        int arrived;
        MPI_Testall(message->count, message->request, &arrived, MPI_STATUSES_IGNORE);
        if (arrived) {
            *list = message->next;
            buffer_release(&message->data);
            free(message);
        } else {
            list = &message->next;
        }
    }
}

static void *make_progress(void *argument)
{
    message_thread *thread = argument;
    for (posted_message *under_way = NULL;; sched_yield()) {
        pthread_mutex_lock(&thread->lock);
        while (!under_way && !thread->ready && !thread->closing)
            pthread_cond_wait(&thread->changed, &thread->lock);
        posted_message *ready = thread->ready;
        thread->ready = NULL;
        pthread_mutex_unlock(&thread->lock);
        if (!under_way && !ready)
            return NULL;
        while (ready) {
            posted_message *message = ready;
            ready = message->next;
            message->next = under_way;
            under_way = message;
            start(message);
        }
        finish_arrived(&under_way);
    }
}
/* NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker) */

static void hand_to_thread(void *argument)
{
    posted_message *message = argument;
    message_thread *thread = message->thread;
    pthread_mutex_lock(&thread->lock);
    message->next = thread->ready;
    thread->ready = message;
    pthread_cond_signal(&thread->changed);
    pthread_mutex_unlock(&thread->lock);
}

void message_thread_post(message_thread *thread, const data_buffer *buffer, message_way way,
                         const message_piece *pieces, int count, int64_t tag)
{
    posted_message *message =
        malloc(sizeof *message + (size_t)count * (sizeof *pieces + sizeof(MPI_Request)));
    /* The other rank would wait for ever, and StarPU cannot go on without memory either. */
    if (!message) {
        MPI_Abort(thread->communicator, FAILED);
        return;
    }
    *message = (posted_message){.thread = thread,
                                .data = *buffer,
                                .way = way,
                                .count = count,
                                .tag = (int)(tag % TAGS),
                                .request = (MPI_Request *)(message->piece + count)};
    COPY(message->piece, pieces, count);
    starpu_data_acquire_cb(buffer->handle, way == SENDING ? STARPU_R : STARPU_W, hand_to_thread,
                           message);
}

status message_thread_start(MPI_Comm communicator, message_thread **made)
{
    message_thread *thread = malloc(sizeof *thread);
    if (!thread)
        return OUT_OF_MEMORY;
    *thread = (message_thread){communicator, .lock = PTHREAD_MUTEX_INITIALIZER,
                               .changed = PTHREAD_COND_INITIALIZER};
    if (pthread_create(&thread->thread, NULL, make_progress, thread) != 0) {
        free(thread);
        return FAIL(FAILED, "the thread for messages did not start");
    }
    *made = thread;
    return OK;
}

void message_thread_stop(message_thread *thread)
{
    if (!thread)
        return;
    pthread_mutex_lock(&thread->lock);
    thread->closing = true;
    pthread_cond_signal(&thread->changed);
    pthread_mutex_unlock(&thread->lock);
    pthread_join(thread->thread, NULL);
    free(thread);
}
