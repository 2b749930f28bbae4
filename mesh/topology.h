/* Which elements share each vertex, edge and face. These shared things are the primitives. */
#ifndef KLMG_TOPOLOGY_H
#define KLMG_TOPOLOGY_H

#include "mesh/mesh.h"

typedef struct {
    int element, part;
} incidence;

typedef struct mesh_topology {
    int primitive_count;
    int count_by_dim[4];          /* vertices, edges, faces, ...; the last are the elements */
    int (*primitive)[PART_COUNT]; /* by element and part; a vertex keeps its number */
    int *first;                   /* by primitive, into `incident` */
    incidence *incident;          /* in element order, which is the order of every sum */
    int *next_twin;              /* by primitive; NULL unless the topology is cut, as is the next */
    struct mesh_topology *uncut; /* where each primitive has the number of its first twin */
} mesh_topology;

status topology_build(const macro_mesh *mesh, pool *memory, mesh_topology *topology);

/* Its second half: fills `first` and `incident` from `primitive`. */
status topology_list_incidences(const macro_mesh *mesh, pool *memory, mesh_topology *topology);

static inline const incidence *topology_around(const mesh_topology *topology, int primitive)
{
    return &topology->incident[topology->first[primitive]];
}

static inline int topology_valence(const mesh_topology *topology, int primitive)
{
    return topology->first[primitive + 1] - topology->first[primitive];
}

/* The element across a facet, or -1 on the boundary and on a cut. */
int topology_neighbour(const mesh_topology *topology, int element, int facet);
/* Distinct nodes after `level` uniform refinements. */
double topology_node_count(const mesh_topology *topology, int level);
/* Numbers the connected parts from 0 in element order; a shared vertex connects. */
status mesh_components(const macro_mesh *mesh, int *component_of_element, int *count);

/* The same where elements connect by sharing the number of a corner, and numbers by `links`. */
typedef struct {
    int number_count, link_count;
    const int (*corner)[4];
    int (*link)[2];
} corner_graph;
status graph_components(const macro_mesh *mesh, const corner_graph *graph,
                        int *component_of_element, int *count);

#endif
