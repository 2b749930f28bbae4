/* Finds the mesh groups that an option names, alone or in a list. */
#ifndef KLMG_GROUPS_H
#define KLMG_GROUPS_H

#include "mesh/mesh.h"
#include "src/options/options.h"

/* Marks the labels that hold the setting's group. Fails, listing the groups, if the mesh has none
 * of that name or number that suits the option; and if the group is empty or partly off the mesh.
 */
status labels_in_group(const macro_mesh *mesh, const setting *given, bool *covered);
/* Its two halves for a goal: the groups, and the labels that hold any of them. */
status groups_of_goal(const macro_mesh *mesh, const setting *given, bool *named);
void labels_in_groups(const macro_mesh *mesh, const bool *named, bool *covered);

#endif
