/* Elements that are given by their nodes, in Gmsh's order, which is also that of klmg.h. */
#ifndef KLMG_HIGH_ORDER_H
#define KLMG_HIGH_ORDER_H

#include "mesh/topology.h"

/* Each node's barycentric coordinates times the order. Corners come first, then the edges' nodes.
 */
typedef struct {
    int count, weight[MAX_MAP_TERMS][4];
} node_numbering;

node_numbering number_nodes(int dim, int order);

/* A cell as it is listed. It may lack the nodes that lie on no edge. */
typedef struct {
    int dim, order, count;
    point at[MAX_MAP_TERMS];
} listed_nodes;

/* Its bend at the nodes of the lattice of `order`, which is at least its own, once its corners are
 * put in the order `corner`. */
void bend_of_nodes(const listed_nodes *cell, const int corner[4], int order, point *bend);
/* Notes the elements that fold over. `tag` has their numbers in messages. */
void find_inverted(macro_mesh *mesh, const int64_t *tag);
/* Refuses elements that bend their common edge or face differently. */
status check_bends_agree(const macro_mesh *mesh, const mesh_topology *topology);

#endif
