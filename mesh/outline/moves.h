/* From the gaps between a mesh and the true outline to the moves of its edges that fill them. */
#ifndef KLMG_MOVES_H
#define KLMG_MOVES_H

#include "base/key_map.h"
#include "mesh/topology.h"

/* A least-squares problem for each edge. All zero is an empty fit. */
typedef struct {
    pool memory;
    key_map index;
    int count;
    struct move_equations *edge;
} move_fit;

void fit_release(move_fit *fit);
#define SCOPED_FIT(name) SCOPED(fit_release) move_fit name = {0}

/* `gap` is the mean distance from the facet to the true outline, out of its element. */
status demand_gap(move_fit *fit, const macro_mesh *mesh, incidence facet, double gap);
/* The same for a seam. It counts as far as the facets, which come first, leave its direction open.
 */
status demand_shift(move_fit *fit, map_key ends, point gap);

/* Both add to the moves that the mesh has. */
status add_fitted_moves(const move_fit *fit, macro_mesh *mesh);
status add_moves(macro_mesh *mesh, const outline_move *move, int count);

#endif
