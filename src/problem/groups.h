/* Finds the mesh groups that an option names, alone or in a list. */
#ifndef KLMG_GROUPS_H
#define KLMG_GROUPS_H

#include "base/index_list.h"
#include "base/key_map.h"
#include "mesh/mesh.h"
#include "src/options/options.h"

/* With it, an option takes a time that does not grow with the mesh's other groups. */
typedef struct {
    pool memory;
    const macro_mesh *mesh;
    key_map place;      /* of a name's or number's hash in `called` */
    index_list *called; /* groups */
    index_list *labels; /* by group: those that hold it */
} group_index;

status index_groups(const macro_mesh *mesh, group_index *index);
void group_index_release(group_index *index);
bool has_group_named(const group_index *index, const char *name);

/* Reads up to a comma, and leaves *list after that, or NULL at the end. */
void next_group_name(const char **list, char name[GROUP_NAME_SIZE + 1]);

/* Fails, listing the groups, if the mesh has none of that name or number that suits the option; and
 * if the group is empty or partly off the mesh. */
status groups_of_setting(const group_index *index, const setting *given, pool *memory,
                         index_list *groups);
/* Those that hold any of the groups. */
status labels_of_groups(const group_index *index, index_list groups, pool *memory,
                        index_list *labels);

#endif
