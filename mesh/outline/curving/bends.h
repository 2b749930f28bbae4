/* A mesh's bends in a form that can be changed part by part. Each edge, face and element has
 * multiples of its own functions, which fade towards the other corners of the elements around it.
 * So neighbours always agree, and the inside of an element follows its edges smoothly. */
#ifndef KLMG_BENDS_H
#define KLMG_BENDS_H

#include "mesh/topology.h"

/* The polynomial of this degree that is 1 at the node with these weights, and 0 at the other nodes
 * of the part that the node lies inside. Those of degree 1 move the corners. */
typedef struct {
    int degree, weight[4];
} part_function;

int function_part(part_function function);
/* `slope` is by the barycentric coordinates from the second on, and may be NULL. */
double function_value(int dim, part_function function, const double *barycentric, double slope[3]);
/* All of a degree, in the order of their lattice. Returns how many. */
int list_functions(int dim, int degree, part_function *function);

typedef struct {
    pool memory;
    macro_mesh *mesh;
    const mesh_topology *topology;
    int order, node_count;
    barycentric_point node[MAX_MAP_TERMS];
    part_function function[MAX_MAP_TERMS];
    double value[MAX_MAP_TERMS][MAX_MAP_TERMS]; /* by function and node */
    int *slot;                                  /* by element and function, into `multiple` */
    point *multiple;
} bend_editor;

/* Starts from the mesh's bends. `order` is at least theirs. */
status editor_open(macro_mesh *mesh, const mesh_topology *topology, int order, bend_editor *editor);
/* Makes the bends the mesh's. */
status editor_commit(const bend_editor *editor);
void editor_release(bend_editor *editor);
#define SCOPED_EDITOR(name) SCOPED(editor_release) bend_editor name = {0}

static inline point *editor_multiple(const bend_editor *editor, int element, int function)
{
    return &editor->multiple[editor->slot[(ptrdiff_t)element * editor->node_count + function]];
}

point editor_bend(const bend_editor *editor, int element, int node);
/* `terms` is room for the map's. */
element_map editor_map(const bend_editor *editor, int element, point *terms);

/* The elements that have this part, with theirs. `own` is room for one. Returns how many. */
int editor_sharers(const bend_editor *editor, incidence *own, const incidence **around);
/* An element's function, as another element that has its part knows it. */
part_function function_in(const macro_mesh *mesh, int element, part_function function, int other);

/* Adds a multiple of a function of any degree up to the order. */
void editor_add(bend_editor *editor, int element, part_function function, point by);
/* The multiple of a function that comes nearest to what its part has. */
point editor_nearest_multiple(const bend_editor *editor, int element, part_function function);
/* Scales what a part adds to the bends of its edges and faces. */
void editor_scale(bend_editor *editor, incidence part, double factor);

#endif
