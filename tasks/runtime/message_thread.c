#include "tasks/runtime/message_thread.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>

/* What every MPI allows, and far more than the exchanges that can be under way at once. */
enum { TAGS = 32768 };

typedef struct message {
    relay *by;
    buffer data;
    bool sending;
    int rank, tag;
    MPI_Request request;
    struct message *next;
} message;

struct relay {
    MPI_Comm communicator;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    message *ready; /* their data are acquired */
    bool closing;
};

/* The analyser cannot follow a request from one function to the next. */
/* NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker) */
static void start(message *m)
{
    if (m->sending)
        MPI_Isend(m->data.values, (int)m->data.count, MPI_DOUBLE, m->rank, m->tag,
                  m->by->communicator, &m->request);
    else
        MPI_Irecv(m->data.values, (int)m->data.count, MPI_DOUBLE, m->rank, m->tag,
                  m->by->communicator, &m->request);
}

static void finish_arrived(message **list)
{
    while (*list) {
        message *m = *list;
        int arrived;
        MPI_Test(&m->request, &arrived, MPI_STATUS_IGNORE);
        if (arrived) {
            *list = m->next;
            buffer_release(&m->data);
            free(m);
        } else {
            list = &m->next;
        }
    }
}

static void *make_progress(void *argument)
{
    relay *r = argument;
    for (message *under_way = NULL;; sched_yield()) {
        pthread_mutex_lock(&r->lock);
        while (!under_way && !r->ready && !r->closing)
            pthread_cond_wait(&r->changed, &r->lock);
        message *ready = r->ready;
        r->ready = NULL;
        pthread_mutex_unlock(&r->lock);
        if (!under_way && !ready)
            return NULL;
        while (ready) {
            message *m = ready;
            ready = m->next;
            m->next = under_way;
            under_way = m;
            start(m);
        }
        finish_arrived(&under_way);
    }
}
/* NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker) */

static void hand_to_thread(void *argument)
{
    message *m = argument;
    relay *r = m->by;
    pthread_mutex_lock(&r->lock);
    m->next = r->ready;
    r->ready = m;
    pthread_cond_signal(&r->changed);
    pthread_mutex_unlock(&r->lock);
}

void relay_post(relay *r, const buffer *b, bool sending, int rank, int64_t tag)
{
    message *m = malloc(sizeof *m);
    /* The other rank would wait for ever, and StarPU cannot go on without memory either. */
    if (!m) {
        MPI_Abort(r->communicator, FAILED);
        return;
    }
    *m = (message){r, *b, sending, rank, (int)(tag % TAGS)};
    starpu_data_acquire_cb(b->handle, sending ? STARPU_R : STARPU_W, hand_to_thread, m);
}

status relay_open(MPI_Comm communicator, relay **made)
{
    relay *r = malloc(sizeof *r);
    if (!r)
        return OUT_OF_MEMORY;
    *r = (relay){communicator, .lock = PTHREAD_MUTEX_INITIALIZER,
                 .changed = PTHREAD_COND_INITIALIZER};
    if (pthread_create(&r->thread, NULL, make_progress, r) != 0) {
        free(r);
        return FAIL(FAILED, "the thread for messages did not start");
    }
    *made = r;
    return OK;
}

void relay_close(relay *r)
{
    if (!r)
        return;
    pthread_mutex_lock(&r->lock);
    r->closing = true;
    pthread_cond_signal(&r->changed);
    pthread_mutex_unlock(&r->lock);
    pthread_join(r->thread, NULL);
    free(r);
}
