/* What the mesh's outline costs. The problem is solved on a low level twice, as meshed and with the
 * outline moved towards the true one. One method thus serves every kind of boundary and interface,
 * and every quantity. */
#ifndef KLMG_OUTLINE_ERROR_H
#define KLMG_OUTLINE_ERROR_H

#include "src/discretise/memory_plan.h"
#include "src/quantities/quantities.h"

typedef struct {
    const elliptic_problem *problem;
    const solver_options *options;
    const memory_budget *budget;
    task_runtime *runtime;
    int probe_count;
    const point *probes;
    const partitioned_mesh *domain; /* the run's own */
    /* Sets up that domain's operator, which then serves for the trial as meshed; or NULL. */
    status (*share_operator)(void *context, const discrete_operator **op);
    void *context;
} outline_request;

/* Bars, which are 0 if the outline is exact and NaN if they could not be found. */
typedef struct {
    double *of_probe, *of_flux, *of_mean; /* as measure_fluxes and measure_groups order them */
    double *of_extreme, *of_entry;        /* by group and side; of the matrix */
    double share;            /* the largest of the relative errors of u, probes and fluxes */
    double excess;           /* the largest bar of a goal or of the norm, over its tolerance */
    bool explains_imbalance; /* of a load that must add up to zero */
    char *failure;           /* why they could not */
} outline_error;

/* Collective. */
status estimate_outline_error(const outline_request *request, pool *memory, outline_error *made);
/* Warns if the relative error is above the one wanted, and says how to mesh for that. */
void warn_of_outline(const outline_request *request, const outline_error *found, double wanted,
                     run_monitor *monitor);

#endif
