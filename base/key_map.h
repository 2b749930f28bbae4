/* A hash map from four integers to an index. */
#ifndef KLMG_KEY_MAP_H
#define KLMG_KEY_MAP_H

#include "base/base.h"

typedef struct {
    int word[4];
} map_key;

/* All zero is an empty map. */
typedef struct {
    pool memory;
    struct map_slot *slot;
    int64_t capacity, count;
} key_map;

/* The index stored under `key`, or -1. */
int key_map_find(const key_map *map, map_key key);
/* Stores *index (not negative) under a new key; for a known key, sets *index to what is stored. */
status key_map_intern(key_map *map, map_key key, int *index);
void key_map_release(key_map *map);

#define SCOPED_MAP(name) SCOPED(key_map_release) key_map name = {0}

/* The key of the simplex made of the vertices that `mask` picks: ascending, then -1. */
map_key simplex_key(const int *vertex, int mask);
/* From a hash, so two texts may have one key. */
map_key text_key(const char *text);

#endif
