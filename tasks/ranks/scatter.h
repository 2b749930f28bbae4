/* Gives each rank a message of its own from rank 0. They go down a tree, so that no rank sends more
 * than a few. */
#ifndef KLMG_SCATTER_H
#define KLMG_SCATTER_H

#include "tasks/ranks/communicator.h"

/* The messages of a run of ranks, each after its size. */
typedef struct {
    pool memory;
    file_bytes bytes;
    size_t capacity;
} message_bundle;

/* Gives room for the next rank's message. */
status add_message(message_bundle *bundle, size_t size, char **room);

/* On rank 0: adds one rank's message. */
typedef status message_maker(void *context, int rank, message_bundle *bundle);

/* Collective, but its outcome is the rank's own. `own` stays empty on rank 0, and on those that a
 * failure on another rank has cut off. */
status comm_scatter(const communicator *ranks, message_maker *make, void *context, pool *memory,
                    file_bytes *own);

#endif
