/* One macro mesh of a run, shared out among the ranks. Rank 0 holds all of it, and each other rank
 * an excerpt; see mesh/excerpt.h. What is worked out for each element is right on rank 0, and on
 * the others for the primitives of their own elements. What is worked out over all elements is
 * right on rank 0 alone, until that hands it on. */
#ifndef KLMG_DOMAIN_H
#define KLMG_DOMAIN_H

#include "codelets/cpu/polynomial/lagrange.h"
#include "mesh/forest.h"
#include "mesh/topology.h"
#include "src/problem/problem.h"

/* What every rank knows of the whole mesh. */
typedef struct {
    int element_count, count_by_dim[4];
    int most_curved; /* in one part */
    bool is_mapped;
    /* With any, rank 0 owns all elements and solves directly; the entries are order_vertices'. */
    degree_range degrees;
    double factor_entries;
} mesh_census;

/* All zero is an empty domain. */
typedef struct {
    pool memory;
    mesh_forest forest; /* on rank 0 alone */
    macro_mesh mesh;
    mesh_topology topology;
    mesh_census whole;
    int parts;
    int *owner, *first, *order; /* as partition_order gives them; the last only of a whole mesh */
    int *number, *listed;       /* by element: in the whole mesh, and in its `order` */
    int own_count, *own;        /* this rank's elements, in that order */
    int *vertex_rank;           /* on rank 0, if there are degrees */
} partitioned_mesh;

/* On a large input mesh, the second often meets the goals for a small part of the first's cost. */
static const degree_range ALL_DEGREES = {QUARTIC, 3}, LOW_DEGREES = {2, 2};

/* Those of `wanted` that a mesh is first tried with. */
degree_range first_degrees(const macro_mesh *input, const macro_mesh *mesh, degree_range wanted);

/* On one rank, once the whole mesh is there. It gets the degrees unless their factor would be
 * dearer than multigrid. */
status domain_partition(partitioned_mesh *domain, const elliptic_problem *problem, int parts,
                        degree_range degrees);

/* Collective. Gives the other ranks their excerpts of what rank 0 has partitioned, and finishes
 * all. */
status domain_share(partitioned_mesh *domain, const elliptic_problem *problem,
                    const communicator *ranks);

/* Cuts the topology at contacts, and takes the census of a whole mesh. */
status domain_finish(partitioned_mesh *domain, const elliptic_problem *problem);

void domain_release(partitioned_mesh *domain);

static inline bool domain_is_whole(const partitioned_mesh *domain)
{
    return domain->order != NULL;
}

static inline bool domain_is_polynomial(const partitioned_mesh *domain)
{
    return domain->whole.degrees.count > 0;
}

/* The element with a number of the whole mesh, or -1 if this rank does not hold it. */
int domain_find(const partitioned_mesh *domain, int number);

/* Collective. Gives numbers of the whole mesh, and -1 for a point outside. */
status domain_locate(const partitioned_mesh *domain, const communicator *ranks, int count,
                     const point *at, int *number);

/* Of the whole mesh, after so many uniform refinements. */
double domain_nodes(const partitioned_mesh *domain, int level);

/* Elements in the largest part. */
int domain_most_elements(const partitioned_mesh *domain);

/* The largest part over the mean. */
double domain_imbalance(const partitioned_mesh *domain);

#endif
