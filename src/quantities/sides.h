/* The two sides of an inner surface, and how each element beside it counts in its flux. */
#ifndef KLMG_SIDES_H
#define KLMG_SIDES_H

#include "src/discretise/operator.h"
#include "src/problem/answers.h"

/* Signs are 1 on the first side, -1 on the second, and 0 for what does not count. Where the surface
 * parts the elements around a primitive, their residuals give the flux there. Along the rest of its
 * rim, the gradient does. */
typedef struct {
    int number; /* in the whole mesh */
    int walls;  /* the facets that are on the surface */
    int8_t of_residual[PART_COUNT], of_facet[4];
} sided_element;

typedef struct {
    int count;
    sided_element *element;
    flux_side side[2];
} sided_surface;

/* For rank 0. Fails, naming the goal, if its surface has no two sides or no one flux. */
status find_sides(const discrete_operator *op, const elliptic_problem *problem,
                  const solver_goal *goal, pool *memory, sided_surface *surface);

#endif
