/* The ranks that solve together. A process that no launcher started is a team of one and never
 * starts MPI. Every function here is collective. */
#ifndef KLMG_COMMUNICATOR_H
#define KLMG_COMMUNICATOR_H

#include "base/files.h"
#include "mesh/mesh.h"

typedef struct {
    int rank, size;
    int node_rank, node_size; /* among the ranks that share memory */
    struct team_links *links; /* NULL in a team of one */
} team;

/* `communicator` points to an MPI_Comm, or is NULL for all launched ranks. */
status team_join(const void *communicator, team *ranks);
void team_leave(team *ranks);

/* Gives every rank the first failing rank's status and message. */
status team_agree(const team *ranks, status own);

/* NEW, but all ranks return if one has no memory. */
#define NEW_ON_ALL(ranks, owner, pointer, count)                                                   \
    do {                                                                                           \
        (pointer) = pool_take(owner, (int64_t)(count), sizeof *(pointer));                         \
        if (team_agree(ranks, (pointer) ? OK : OUT_OF_MEMORY) != OK || !(pointer))                 \
            return FAILED;                                                                         \
    } while (0)

/* From rank 0. */
void team_broadcast(const team *ranks, void *data, size_t bytes);
/* Reads a file on rank 0 and gives all ranks its bytes. A failure names the path. */
status team_read_file(const team *ranks, const char *path, size_t size_limit, pool *memory,
                      file_bytes *bytes);
status team_broadcast_mesh(const team *ranks, macro_mesh *mesh);

typedef enum { TEAM_SUM, TEAM_MAX, TEAM_MIN } team_reduction;
void team_reduce(const team *ranks, team_reduction how, double *values, int count);

/* Rank r has filled items first[r] to first[r + 1] - 1; afterwards every rank has all. */
void team_share(const team *ranks, void *items, size_t item_size, const int *first);
/* One item from each rank on this node, in their order. */
void team_share_on_node(const team *ranks, const void *own, size_t size, void *all);
/* Rank 0 gets all ranks' items, one rank after another, and `first` as in team_share. */
status team_collect(const team *ranks, const void *own, int count, size_t item_size, pool *memory,
                    void **all, int **first);

#endif
