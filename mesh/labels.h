/* Puts parts of a mesh into groups. */
#ifndef KLMG_LABELS_H
#define KLMG_LABELS_H

#include "base/key_map.h"
#include "mesh/topology.h"

/* Replaces a label by the one that has this group too. `index` keeps the labels made so far; they
 * must lie in an array that only GROW has made. */
status add_to_label(macro_mesh *mesh, key_map *index, int group, int *label);

/* A place for the elements and the primitives alike. */
static inline int part_number(const macro_mesh *mesh, const mesh_topology *topology, int element,
                              int part)
{
    return part == whole_part(mesh->dim) ? topology->primitive_count + element
                                         : topology->primitive[element][part];
}

static inline int part_count(const macro_mesh *mesh, const mesh_topology *topology)
{
    return topology->primitive_count + mesh->element_count;
}

/* In the first element that has it. */
static inline incidence numbered_part(const macro_mesh *mesh, const mesh_topology *topology,
                                      int number)
{
    return number < topology->primitive_count
               ? *topology_around(topology, number)
               : (incidence){number - topology->primitive_count, whole_part(mesh->dim)};
}

/* Adds a group of the parts of this dimension that `chosen` marks by their part_number. Its tag is
 * above those of the others. */
status mesh_add_group(macro_mesh *mesh, const mesh_topology *topology, const char *name, int dim,
                      int least_tag, const bool *chosen);

#endif
