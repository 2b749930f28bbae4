/* Sends and receives data handles in task order, as StarPU-MPI does, on a part of the world.
 * StarPU-MPI 1.3 cannot serve there: its shutdown waits for every rank of MPI_COMM_WORLD. */
#ifndef KLMG_MESSAGE_THREAD_H
#define KLMG_MESSAGE_THREAD_H

#include "tasks/runtime/insert.h"

#include <mpi.h>

typedef struct relay relay;

/* Closing waits for the messages under way. The communicator must outlive the relay. */
status relay_open(MPI_Comm communicator, relay **made);
void relay_close(relay *r);
void relay_post(relay *r, const buffer *b, bool sending, int rank, int64_t tag);

#endif
