/* Splits quadrilaterals, pyramids, prisms and hexahedra into simplices that fit together.
 *
 * A face takes the diagonal from its first vertex, in one order of all vertices, and a cell is the
 * cone from its own first vertex over the faces that lack it. That always conforms, and adds no
 * vertex. Only where it would turn a simplex over does a face take its other diagonal, and a cell
 * another apex or its centre. */
#ifndef KLMG_SPLIT_H
#define KLMG_SPLIT_H

#include "mesh/input/builder.h"

/* The simplices keep the order, the groups, the tag and the entity of their cell. */
status builder_split(mesh_builder *builder);

#endif
