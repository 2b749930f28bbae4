/* Solves with polynomials of high degree on a grid whose plan asks for them. Rank 0 owns all its
 * elements, and its workers factor the matrix of each degree. All ranks make the same calls. */
#ifndef KLMG_TASKS_POLYNOMIALS_H
#define KLMG_TASKS_POLYNOMIALS_H

#include "codelets/cpu/polynomial/readings.h"
#include "tasks/grid.h"

enum { MOST_DEGREES = 3 };

/* On rank 0. Arrays of degrees go from the highest down. */
typedef struct {
    polynomial_solution of_degree[MOST_DEGREES]; /* of the first load */
    /* With each further load as the dual one, or else with the first itself; by element. */
    degree_change *(*change)[MOST_DEGREES - 1];
    /* On all ranks: the largest SOLVED_CORRECTION, and the solution's SOLVED_NOISE. */
    double correction, flux_noise;
} polynomial_results;

/* With some or all of the plan's degrees. */
status grid_solve_polynomials(hybrid_grid *grid, degree_range degrees, int load_count,
                              const polynomial_load *loads, pool *memory,
                              polynomial_results *results);

/* What rank 0 holds for them, given the entries that order_vertices has counted. */
double polynomial_bytes(int dim, degree_range degrees, double elements, double linear_entries);

#endif
