/* The least and greatest value in each group, with its place and bar. Each peak that may be the
 * highest is read as a probe. The bar reaches as far as any of theirs does, since the true extreme
 * may lie at one that the solution has a little lower. */
#ifndef KLMG_EXTREMES_H
#define KLMG_EXTREMES_H

#include "src/quantities/quantities.h"

/* A part of one of this rank's elements, with u's range on its nodes. */
typedef struct {
    int element, part, label;
    double least, greatest;
} surveyed_piece;

/* Collective. `ends` has minus the least and the greatest nodal value of each label. `slack` is how
 * far under those a rival may lie. Sets the groups' extremes, and then the whole mesh's. */
status measure_extremes(const best_solution *best, const surveyed_piece *piece, int count,
                        const double (*ends)[2], double slack, group_result *by_group);

/* Not collective. Of a goal's groups, or of the whole mesh. */
extreme_value extreme_of_goal(const solver_goal *goal, int group_count, const group_result *groups);

#endif
