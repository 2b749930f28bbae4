/* Puts parts of a mesh into groups. */
#ifndef KLMG_LABELS_H
#define KLMG_LABELS_H

#include "base/index_list.h"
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

/* Gives the groups' and labels' arrays the room that GROW counts on. */
status mesh_prepare_groups(macro_mesh *mesh);
/* After that, adds a group of the parts that `chosen` lists, each once, by their part_number. */
status mesh_add_group(macro_mesh *mesh, const mesh_topology *topology, mesh_group made,
                      index_list chosen);

#endif
