/* Where macro elements meet in a way that no lattice does, at a vertex in 2D or an edge in 3D, the
 * matrix misses even a quadratic. That is a source of order h^2 in one node. Extrapolation removes
 * its far field, but leaves a spike of the same order in the node itself. */
#ifndef KLMG_SPIKES_H
#define KLMG_SPIKES_H

#include "codelets/cpu/element.h"

/* In those nodes, u += scale * (u - coarse_u). */
element_function remove_spikes;

#endif
