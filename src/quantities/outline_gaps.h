/* By how much u changes across the gap between a mesh's surfaces and the true ones. The sign and
 * the shape of a curved facet's gap are not known, so the change that one move of the outline makes
 * to a number on that surface may cancel where the true one does not. */
#ifndef KLMG_OUTLINE_GAPS_H
#define KLMG_OUTLINE_GAPS_H

#include "src/quantities/quantities.h"

/* Of the sizes of u's gradient and of the source, over the gaps beside a group's facets. */
typedef struct {
    double of_gradient, of_source; /* the second less what the reaction takes */
} gap_integrals;

/* Collective. One for each group, and an empty one for the whole mesh. */
status integrate_gaps(const elliptic_problem *problem, const best_solution *best, pool *memory,
                      gap_integrals **by_group);

typedef struct {
    double mean, flux;
} gap_bars;

/* From one of those. `range` is u's, and `moved` the flux's bar from one move. */
gap_bars bars_of_gap(gap_integrals gap, const group_result *group, const quantity *flux,
                     double range, double moved);
/* For rank 0, as is the next. Raises the bars of points near a curved facet to that change. */
status widen_probes(const macro_mesh *mesh, int count, const point *at, const point_value *found,
                    double *bar);

/* Adds the outline's part to the bars of the groups' and the whole mesh's gradients.
 * `share` is the relative error that it causes far away. */
status widen_gradients(const macro_mesh *mesh, double share, largest_gradient *by_group);

#endif
