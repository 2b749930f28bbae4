/* By how much u changes across the gap between a mesh's surfaces and the true ones. The sign and
 * the shape of a curved facet's gap are not known, so the change that one move of the outline makes
 * to a number on that surface may cancel where the true one does not. */
#ifndef KLMG_OUTLINE_GAPS_H
#define KLMG_OUTLINE_GAPS_H

#include "src/quantities/quantities.h"

/* Collective. The integrals of its size over each group; `mesh` is the input mesh. */
status integrate_gaps(const macro_mesh *mesh, const best_solution *best, pool *memory,
                      double **by_group);

typedef struct {
    double mean, flux;
} gap_bars;

/* From one of those. `range` is u's. */
gap_bars bars_of_gap(double integral, const group_result *group, const quantity *flux,
                     double range);
/* For rank 0, as is the next. Raises the bars of points near a curved facet to that change. */
status widen_probes(const macro_mesh *mesh, int count, const point *at, const point_value *found,
                    double *bar);

/* Adds the outline's part to the bars of the groups' and the whole mesh's gradients.
 * `share` is the relative error that it causes far away. */
status widen_gradients(const macro_mesh *mesh, double share, largest_gradient *by_group);

#endif
