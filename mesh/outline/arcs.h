/* What a curved edge says by itself about the true outline, which is most often a circle. */
#ifndef KLMG_ARCS_H
#define KLMG_ARCS_H

#include "mesh/element/element_map.h"

/* The mean way from the edge to the circle that it would follow as well as its order allows. */
point gap_to_circle(const element_map *map, int edge);
/* An edge of order 2 whose middle node has slid along the curve, as optimisers make it, swings to
 * both sides of that. This is the mean size of the gap, which neither its mean nor the kinks show.
 */
point swing_of_parabola(const element_map *map, int edge);
/* In radians, the arc between two points around the first of these centres that fits; or 0. */
double arc_around(const point *centre, int count, point from, point to);

#endif
