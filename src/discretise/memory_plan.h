/* How much memory a solve needs, and which level suits a mesh. */
#ifndef KLMG_MEMORY_PLAN_H
#define KLMG_MEMORY_PLAN_H

#include "src/problem/domain.h"
#include "tasks/grid.h"

/* Dual solutions only weigh errors, and need no finer one. */
enum { DUAL_LEVEL = 3 };

/* The same on all ranks. */
typedef struct {
    double allowed; /* bytes on a rank */
    const char *set_by;
    grid_demands demands;
} memory_budget;

/* Collective. Its demands are the least of any problem, until add_demands. */
status find_budget(const solver_options *options, const communicator *ranks, memory_budget *budget);
void add_demands(const solver_options *options, const elliptic_problem *problem,
                 memory_budget *budget);

typedef struct {
    int dim, elements, on_a_rank; /* the last on the fullest */
} mesh_size;

mesh_size size_of_domain(const partitioned_mesh *domain);

/* Bytes on rank 0 if it owns so many of a mesh's elements, and on any other. */
double bytes_beside_root(const memory_budget *budget, int dim, int level, double own_elements,
                         double held, double all_elements);
double bytes_for(const memory_budget *budget, int dim, int level, double own_elements,
                 double all_elements, bool krylov);
/* On the fullest rank. */
double memory_need(const memory_budget *budget, const partitioned_mesh *domain, int level,
                   bool krylov);
/* Fails with the need and what would fit. */
status check_fits(const memory_budget *budget, mesh_size size, int level, const char *origin);
/* Collective. Whether this machine can build a mesh, whatever --max-memory says of another. */
status check_room_for_mesh(const communicator *ranks, int elements);
int default_level(const memory_budget *budget, const partitioned_mesh *domain);

typedef struct {
    char text[32];
} size_text;

size_text format_bytes(double bytes);

#endif
