/* The order in which a factorisation eliminates a mesh's vertices. An edge, face or element goes
 * with the first of its own, so one order serves every degree. */
#ifndef KLMG_VERTEX_ORDER_H
#define KLMG_VERTEX_ORDER_H

#include "mesh/topology.h"

/* Gives each vertex its rank, and the entries of the factor of linear elements. The topology is
 * not cut. */
status order_vertices(const macro_mesh *mesh, const mesh_topology *topology, int *rank,
                      double *entries);

#endif
