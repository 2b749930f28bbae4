/* Sends and receives data handles in task order, as StarPU-MPI does, where that cannot serve. Its
 * shutdown, in 1.3, waits for every rank of MPI_COMM_WORLD. And it needs a handle and so a task for
 * each message, while a rank may have a hundred neighbours. */
#ifndef KLMG_MESSAGE_THREAD_H
#define KLMG_MESSAGE_THREAD_H

#include "tasks/runtime/insert.h"

#include <mpi.h>

typedef struct message_thread message_thread;

/* Closing waits for the messages under way. The communicator must outlive the thread. */
status message_thread_start(MPI_Comm communicator, message_thread **made);
void message_thread_stop(message_thread *thread);
void message_thread_post(message_thread *thread, const data_buffer *buffer, message_way way,
                         const message_piece *pieces, int count, int64_t tag);

#endif
