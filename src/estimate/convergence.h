/* One macro element's error, from the differences between the last levels' solutions. */
#ifndef KLMG_CONVERGENCE_H
#define KLMG_CONVERGENCE_H

#include <math.h>
#include <stdbool.h>

/* With d_l a level's solution less the one below: the squares of d_L, d_(L-1) and d_(L-2), and the
 * first two's product. Those that the levels do not allow are zero. */
typedef struct {
    double square[3], product;
} differences;
enum { DIFFERENCE_DOUBLES = sizeof(differences) / sizeof(double) };

typedef struct {
    double square;      /* of its error on the level solved */
    double factor;      /* by which one more level, or one refinement, multiplies that error */
    double worst;       /* the square at the slowest convergence that the levels leave possible */
    double uncertainty; /* by how much the square may be off */
    double change;      /* the square of d_L */
} local_error;

/* The slowest factor that is believed. A strong singularity's is slower, but keeps to within STEADY
 * from level to level. No bound allows for more than WORST. */
static const double SLOWEST = 0.7, SLOWEST_STEADY = 0.92, STEADY = 0.08, WORST = 0.95;

/* By which a level multiplies an error that goes with h to this power. */
static inline double factor_of_order(int order)
{
    return 1.0 / (1 << order);
}

/* Of a factor that was seen, after another. */
static inline double slowest_believed(double seen, double before)
{
    return fabs(seen - before) < STEADY && seen < SLOWEST_STEADY ? SLOWEST_STEADY : SLOWEST;
}

static inline double ratio_of_roots(double square, double square_before, double otherwise)
{
    return square_before > 0 ? sqrt(square / square_before) : otherwise;
}

/* A level multiplies the error of a smooth solution by `fastest` at best. */
local_error error_of_linear(const differences *found, double fastest);
/* The same, if a coefficient jumps inside elements. */
local_error error_at_jumps(const differences *found, double fastest);
/* On an `early` level, the differences before the last are too large to show the spikes' factor. */
local_error error_of_extrapolated(const differences *found, double fastest, bool early);

#endif
