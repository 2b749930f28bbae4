/* Finds the mesh group that an option names. */
#ifndef KLMG_GROUPS_H
#define KLMG_GROUPS_H

#include "mesh/mesh.h"
#include "src/options/options.h"

/* Marks the labels that hold the setting's group. Fails, listing the groups, if the mesh has none
 * of that name or number that suits the option; and if the group is empty or partly off the mesh.
 */
status labels_in_group(const macro_mesh *mesh, const setting *given, bool *covered);
/* Its two halves: the groups, and the labels that hold any of them. */
status groups_of_setting(const macro_mesh *mesh, const setting *given, bool *named);
void labels_in_groups(const macro_mesh *mesh, const bool *named, bool *covered);

/* A name may stand for groups of several dimensions. A mean or a power is over those of the
 * highest. */
void keep_highest(const macro_mesh *mesh, bool *named);

#endif
