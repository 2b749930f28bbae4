/* The numbers that users read off a solution. All functions are collective unless they say not. */
#ifndef KLMG_QUANTITIES_H
#define KLMG_QUANTITIES_H

#include "src/quantities/bars.h"

/* Leaves the sums of summarise_solution for a level or degree; `u` replaces its vector, unless it
 * is NULL. */
void submit_summary(const discrete_solution *solution, int less, const grid_vector *u);
status summarise(const best_solution *best, solution_summary *summary);
status evaluate_at(const best_solution *best, int count, const point *at, point_value *result);
/* The same, for points in or near these elements of the whole mesh. */
status evaluate_in(const best_solution *best, int count, const point *at, const int *element,
                   point_value *result);

/* With the elements' numbers in the whole mesh. */
typedef struct {
    int count;
    const point *at;
    const int *element;
    bool is_own; /* each rank has its own points, in its own elements */
} point_list;

status measure_points(const best_solution *best, point_list points, quantity *probes);
status measure_probes(const best_solution *best, int count, const point *at, quantity *probes);

/* The first two are extrapolated as the fluxes are. The net one counts what groups share once. */
typedef struct {
    double source, net;
    double largest; /* of a group, if what goes in did not cancel what comes out */
} flux_totals;

/* One for each group, then one for the boundary that is in no group; NaN where there is no such
 * boundary. */
status measure_fluxes(const best_solution *best, const elliptic_problem *problem,
                      quantity *by_group, flux_totals *totals);

/* After that, for the inner surfaces that goals name. Each is positive, and has its side. */
status measure_inner_fluxes(const best_solution *best, const elliptic_problem *problem,
                            quantity *by_group);

typedef struct {
    bool whole_too, extremes;
    double slack; /* as measure_extremes takes it */
} group_request;

/* One for each group, then one for the whole mesh, which may be left out unless it is asked for. */
status measure_groups(const best_solution *best, group_request request, group_result *by_group);

/* Not collective. A goal's flux or mean, from those of its groups. */
quantity sum_of_goal(const solver_goal *goal, int group_count, const quantity *fluxes,
                     const group_result *groups);

/* One for each group, then one for the whole mesh. */
status measure_gradients(const best_solution *best, const solution_summary *summary,
                         largest_gradient *by_group);

/* This rank's values at the nodes of a level's lattices, element after element. */
status thin_out(const best_solution *best, int level, pool *memory, double **values);

#endif
