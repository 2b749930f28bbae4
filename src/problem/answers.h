/* The numbers that users ask for: the estimators make them, and the output takes them. */
#ifndef KLMG_ANSWERS_H
#define KLMG_ANSWERS_H

#include "mesh/element/simplex.h"

#include <stdbool.h>
#include <stdint.h>

/* The side of an inner surface that its flux comes from: a material, or else told by the shape. */
typedef struct {
    enum { NO_SIDE, SIDE_OF_GROUP, SIDE_INSIDE, SIDE_OUTSIDE, SIDE_BELOW, SIDE_ABOVE } kind;
    int index; /* of the group, or of the axis */
} flux_side;

typedef struct {
    double value, error; /* the error is NaN on level 0, and infinite if the value has no limit */
    double geometry;     /* the outline's part of it */
    /* What the highest degree changed, or the size of the linear levels' last change; and the bar's
     * part for the higher degrees. */
    double change, doubt;
    double gross;  /* of a flux: its size, if what goes in did not cancel what comes out */
    bool is_given; /* it is an integral of data, which the rest of the solution has no part in */
    flux_side from;
} quantity;

typedef struct {
    quantity found;
    point at;
    point aim;       /* the peak that sets the bar */
    int aim_element; /* of the whole mesh */
} extreme_value;

/* Side 0 is that of the least values, and 1 that of the greatest. */
static inline extreme_value outer_extreme(extreme_value a, extreme_value b, int side)
{
    const double lead = (2 * side - 1) * (a.found.value - b.found.value);
    const extreme_value other = lead < 0 ? a : b;
    extreme_value outer = lead < 0 ? b : a;
    const double reach = other.found.error - fabs(lead);
    if (reach > outer.found.error || isnan(other.found.error))
        outer = (extreme_value){{outer.found.value, reach, fmin(other.found.geometry, reach)},
                                outer.at,
                                other.aim,
                                other.aim_element};
    return outer;
}

typedef struct {
    double size, least, greatest; /* the size of points is their number; the range is the nodes' */
    quantity mean;
    double power;
    extreme_value extreme[2];
} group_result;

/* The length of the largest one in a material; 0 in any other group. */
typedef struct {
    double value, error;
    point at;
    bool singular;
    double geometry; /* the outline's part of the error */
} largest_gradient;

typedef enum {
    GOAL_OPEN,
    GOAL_MET,
    GOAL_BEYOND_OUTLINE,
    GOAL_AT_ROUND_OFF,
    GOAL_HAS_NO_LIMIT
} goal_state;

typedef struct {
    const char *name;
    quantity found;
    double target;
    double excess;      /* by which refinement must divide its part of the bar */
    double of_sampling; /* the share of that part which is for the sampling of peaks and jumps */
    goal_state state;
    bool has_place; /* as an extreme does */
    point at;
    int element; /* where that one's bar is set */
} goal_result;

/* The one that is farthest over its target, or NULL if there are none. */
static inline const goal_result *worst_goal(const goal_result *goals, int count)
{
    const goal_result *worst = count && goals ? goals : 0;
    for (int g = 1; g < count && goals; g++)
        if ((goals[g].state == GOAL_MET) == (worst->state == GOAL_MET)
                ? goals[g].found.error * worst->target > worst->found.error * goals[g].target
                : worst->state == GOAL_MET)
            worst = &goals[g];
    return worst;
}

typedef struct {
    uint64_t checksum;
    double least, greatest, mean;
} solution_summary;

/* Of the cycles on the finest level. */
typedef struct {
    int cycles;
    double contraction; /* NaN if the first residual was already round-off */
    double residual;
    bool krylov;
} convergence;

enum { ETA_COUNT = 4 };

/* For j = 1 to `count`: eta_j, its observed factor, and the theorem's bounds on its effectivity. */
typedef struct {
    int count;
    double eta[ETA_COUNT], theta[ETA_COUNT], bounds[ETA_COUNT][2];
} paper_estimates;

/* A variable that a checkpoint keeps. One of the two pointers is set. */
typedef struct {
    const char *name;
    int *whole;
    double *real;
} named_number;

#endif
