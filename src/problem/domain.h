/* One macro mesh of a run, shared out among the ranks. Every rank holds all of it. */
#ifndef KLMG_DOMAIN_H
#define KLMG_DOMAIN_H

#include "mesh/forest.h"
#include "mesh/topology.h"
#include "src/problem/problem.h"

/* All zero is an empty domain. */
typedef struct {
    pool memory;
    mesh_forest forest;
    macro_mesh mesh;
    mesh_topology topology;
    int parts;
    int *owner, *first, *order; /* as partition_order gives them */
} partitioned_mesh;

/* On one rank, once the mesh is there. */
status domain_partition(partitioned_mesh *domain, const elliptic_problem *problem, int parts);
/* Collective. Gives the other ranks what rank 0 has partitioned, and cuts the topology at contacts.
 * They make the mesh themselves, from the forest and `input`. */
status domain_share(partitioned_mesh *domain, const macro_mesh *input,
                    const elliptic_problem *problem, const communicator *ranks);
void domain_release(partitioned_mesh *domain);

/* Elements in the largest part. */
int domain_most_elements(const partitioned_mesh *domain);
/* Curved elements in the part that has the most. */
int domain_most_curved(const partitioned_mesh *domain);
/* The largest part over the mean. */
double domain_imbalance(const partitioned_mesh *domain);

#endif
