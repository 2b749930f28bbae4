/* The numbered points, curves, surfaces and volumes of the geometry that an input mesh covers. */
#ifndef KLMG_ENTITIES_H
#define KLMG_ENTITIES_H

#include "mesh/topology.h"

static const char *const ENTITY_KINDS[] = {"point", "curve", "surface", "volume"};

/* By falling dimension, then by number. */
typedef struct {
    int count;
    geometric_entity *entity;
} entity_list;

status list_entities(const macro_mesh *mesh, pool *memory, entity_list *list);
/* Each gives a place in the list, or -1. */
int find_entity(const entity_list *list, int dim, int tag);
int entity_of_part(const entity_list *list, const macro_mesh *mesh, incidence own);

#endif
