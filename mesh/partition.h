/* Shares the macro elements out among ranks. */
#ifndef KLMG_PARTITION_H
#define KLMG_PARTITION_H

#include "mesh/topology.h"

/* By METIS or by planes, then a repair. No part is empty unless there are more parts than elements,
 * and none exceeds the mean load by as much as its heaviest element. `weight` is positive, or NULL
 * for 1. */
status partition_mesh(const macro_mesh *mesh, const mesh_topology *topology, const int *weight,
                      int parts, int *owner);

/* Facets between elements of different owners. */
int partition_cut(const macro_mesh *mesh, const mesh_topology *topology, const int *owner);

/* Lists the elements part after part, those close in space close in the list. Part p's start at
 * order[first[p]]; `first` has parts + 1 entries. */
status partition_order(const macro_mesh *mesh, const int *owner, int parts, int *first, int *order);

typedef struct {
    int count, *first, *neighbour;
} vertex_graph;

/* METIS's nested dissection: the vertices in order, and each one's place there. Returns whether it
 * worked. */
bool dissect_graph(const vertex_graph *graph, int *order, int *place);

#endif
