/* The ranks that solve together. A process that no launcher started is alone and never
 * starts MPI. Every function here is collective, unless it says otherwise. */
#ifndef KLMG_COMMUNICATOR_H
#define KLMG_COMMUNICATOR_H

#include "base/files.h"
#include "mesh/mesh.h"

typedef struct {
    int rank, size;
    int node_rank, node_size; /* among the ranks that share memory */
    struct mpi_handles *mpi;  /* NULL on one rank */
} communicator;

/* `mpi_comm` points to an MPI_Comm, or is NULL for all launched ranks. */
status comm_open(const void *mpi_comm, communicator *ranks);
void comm_close(communicator *ranks);

/* So far; not collective. A call's bytes are those that it leaves on a rank. */
typedef struct {
    double calls, bytes;
} collective_traffic;
collective_traffic comm_traffic(const communicator *ranks);

/* Gives every rank the first failing rank's status and message. */
status comm_agree(const communicator *ranks, status own);

/* NEW, but all ranks return if one has no memory. */
#define NEW_ON_ALL(ranks, owner, pointer, count)                                                   \
    do {                                                                                           \
        (pointer) = pool_take(owner, (int64_t)(count), sizeof(__typeof__(*(pointer))));            \
        if (comm_agree(ranks, (pointer) ? OK : OUT_OF_MEMORY) != OK || !(pointer))                 \
            return FAILED;                                                                         \
    } while (0)

/* From rank 0. */
void comm_broadcast(const communicator *ranks, void *data, size_t bytes);
#define FROM_ROOT(ranks, variable) comm_broadcast(ranks, &(variable), sizeof(variable))

/* Rank 0's, which may be NULL. */
status comm_broadcast_text(const communicator *ranks, pool *memory, const char **text);

/* Reads a file on rank 0 and gives all ranks its bytes. A failure names the path. */
status comm_read_file(const communicator *ranks, const char *path, size_t size_limit, pool *memory,
                      file_bytes *bytes);
/* Each gives the other ranks more of rank 0's mesh: no array; all but the bends and moves, which
 * leaves their elements straight; and after that, those too. */
void comm_broadcast_counts(const communicator *ranks, macro_mesh *mesh);
status comm_broadcast_mesh(const communicator *ranks, macro_mesh *mesh);
status comm_broadcast_curves(const communicator *ranks, macro_mesh *mesh);

/* Not collective: from one rank to another. The sender does not learn if that has no memory. */
void comm_hand_over(const communicator *ranks, int rank, file_bytes message);
status comm_take_over(const communicator *ranks, int rank, pool *memory, file_bytes *message);

typedef enum { COMM_SUM, COMM_MAX, COMM_MIN } comm_reduction;
void comm_allreduce(const communicator *ranks, comm_reduction how, double *values, int count);

/* Rank r has filled items first[r] to first[r + 1] - 1; afterwards every rank has all. */
void comm_allgather(const communicator *ranks, void *items, size_t item_size, const int *first);
/* A run of doubles for each rank. Both ends know its length. */
typedef struct {
    double *values;
    int *count, *first; /* by rank */
} rank_runs;
void comm_swap_runs(const communicator *ranks, const rank_runs *sent, const rank_runs *received);
/* One item from each rank on this node, in their order. */
void comm_allgather_on_node(const communicator *ranks, const void *own, size_t size, void *all);
/* Rank 0 gets all ranks' items, one rank after another, and `first` as in team_share. */
status comm_gather(const communicator *ranks, const void *own, int count, size_t item_size,
                   pool *memory, void **all, int **first);

#endif
