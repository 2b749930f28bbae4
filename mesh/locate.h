/* Finds the macro elements that hold points. */
#ifndef KLMG_LOCATE_H
#define KLMG_LOCATE_H

#include "mesh/mesh.h"

/* Gives -1 for a point outside. Of the elements that hold a point, to round-off, it takes the one
 * in which the point lies deepest, then the first. */
status locate_points(const macro_mesh *mesh, int count, const point *at, int *element);

#endif
