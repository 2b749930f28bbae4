#include "mesh/input/entities.h"

#include "base/key_map.h"

static int compare_entities(const void *first, const void *second)
{
    const geometric_entity *a = first, *b = second;
    return a->dim != b->dim ? b->dim - a->dim : (a->tag > b->tag) - (a->tag < b->tag);
}

status list_entities(const macro_mesh *mesh, pool *memory, entity_list *list)
{
    SCOPED_MAP(known);
    *list = (entity_list){0};
    for (int e = 0; e < mesh->element_count; e++) {
        for (int part = 1; part <= whole_part(mesh->dim); part++) {
            const geometric_entity own = {part_dim(part), mesh_entity(mesh, e, part)};
            int place = list->count;
            if (!own.tag)
                continue;
            TRY(key_map_intern(&known, (map_key){{own.dim, own.tag}}, &place));
            if (place < list->count)
                continue;
            GROW(memory, list->entity, list->count);
            list->entity[list->count++] = own;
        }
    }
    if (list->count)
        SORT(list->entity, list->count, compare_entities);
    return OK;
}

int find_entity(const entity_list *list, int dim, int tag)
{
    const geometric_entity *found =
        list->count && tag ? bsearch(&(geometric_entity){dim, tag}, list->entity,
                                     (size_t)list->count, sizeof *found, compare_entities)
                           : NULL;
    return found ? (int)(found - list->entity) : -1;
}

int entity_of_part(const entity_list *list, const macro_mesh *mesh, incidence own)
{
    return find_entity(list, part_dim(own.part), mesh_entity(mesh, own.element, own.part));
}
