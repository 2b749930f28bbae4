/* Sends and receives data handles in task order, on a thread that does nothing else. StarPU-MPI
 * would send an envelope before each message, one in each turn of its loop, and a rank may have a
 * hundred neighbours. Nor can its version 1.3 stop without every rank of MPI_COMM_WORLD. */
#ifndef KLMG_MESSAGES_H
#define KLMG_MESSAGES_H

#include "tasks/runtime/insert.h"

/* A run of a buffer's doubles that goes to one rank, or comes from it. */
typedef struct {
    int rank, count;
    uint64_t request; /* MPI's, while the piece is under way */
} message_piece;

/* Planned once and posted any number of times, so that posting needs no memory and cannot fail. A
 * task must write a buffer between two sends; MPI then keeps the postings of one tag in order. */
typedef struct planned_message {
    data_buffer buffer; /* the pieces, one after another */
    bool is_sent;
    int tag; /* that no other message between these ranks and in this direction has */
    int piece_count;
    message_piece *piece;
    /* The thread's. */
    struct message_thread *thread;
    struct planned_message *next;
    int arrived;
} planned_message;

/* Tags are below this, which every MPI allows. */
enum { MESSAGE_TAGS = 32768 };

/* The message must stay in its place until its buffer is destroyed. */
void post_message(task_runtime *runtime, planned_message *message);

/* Collective. Stopping waits for the messages under way. */
status messages_start(task_runtime *runtime);
void messages_stop(task_runtime *runtime);

#endif
