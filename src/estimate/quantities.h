/* The numbers that users read off a solution. All functions but the first are collective. */
#ifndef KLMG_QUANTITIES_H
#define KLMG_QUANTITIES_H

#include "codelets/cpu/measure.h"
#include "src/solve/discretisation.h"

typedef struct {
    double value, error; /* the error is NaN on level 0 */
} quantity;

/* From a value on the finest level and up to two coarser ones. */
quantity with_error_bar(const double *by_level, int levels);

typedef struct {
    uint64_t checksum;
    double least, greatest, mean;
} solution_summary;

status summarise(const discrete_problem *discrete, solution_summary *summary);
status evaluate_at(const discrete_problem *discrete, int level, int count, const point *at,
                   point_value *result);

/* The points of the option "probe". Fails on one outside the mesh. Not collective. */
status probe_points(const solver_options *options, const macro_mesh *mesh, pool *memory, point **at,
                    int *count);
status measure_probes(const discrete_problem *discrete, int count, const point *at,
                      quantity *probes);

/* One for each group, then one for the boundary that is in no group; NaN where there is no such
 * boundary. Overwrites LOAD below the finest level. */
status measure_fluxes(const discrete_problem *discrete, const elliptic_problem *problem,
                      quantity *by_group);

#endif
