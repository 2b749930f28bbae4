#include "base/key_map.h"

#include <string.h>

struct map_slot {
    map_key key;
    int index_plus_one;
};

static struct map_slot *slot_of(const key_map *map, map_key key)
{
    uint64_t half[2];
    memcpy(half, &key, sizeof half);
    uint64_t at = hash_word(hash_word(HASH_START, half[0]), half[1]);
    for (;; at++) {
        struct map_slot *slot = &map->slot[at & (uint64_t)(map->capacity - 1)];
        if (!slot->index_plus_one || memcmp(&slot->key, &key, sizeof key) == 0)
            return slot;
    }
}

int key_map_find(const key_map *map, map_key key)
{
    return map->capacity ? slot_of(map, key)->index_plus_one - 1 : -1;
}

static status enlarge(key_map *map)
{
    key_map larger = {.capacity = map->capacity ? 2 * map->capacity : 64, .count = map->count};
    NEW(&larger.memory, larger.slot, larger.capacity);
    for (int64_t i = 0; i < map->capacity; i++)
        if (map->slot[i].index_plus_one)
            *slot_of(&larger, map->slot[i].key) = map->slot[i];
    key_map_release(map);
    *map = larger;
    return OK;
}

status key_map_intern(key_map *map, map_key key, int *index)
{
    if (3 * map->count >= 2 * map->capacity)
        TRY(enlarge(map));
    struct map_slot *slot = slot_of(map, key);
    if (!slot->index_plus_one) {
        *slot = (struct map_slot){key, *index + 1};
        map->count++;
    }
    *index = slot->index_plus_one - 1;
    return OK;
}

void key_map_release(key_map *map)
{
    pool_release(&map->memory);
    *map = (key_map){0};
}

map_key simplex_key(const int *vertex, int mask)
{
    map_key key = {{-1, -1, -1, -1}};
    int count = 0;
    for (int v = 0; v < 4; v++) {
        if (!(mask >> v & 1))
            continue;
        int at = count++;
        for (; at > 0 && key.word[at - 1] > vertex[v]; at--)
            key.word[at] = key.word[at - 1];
        key.word[at] = vertex[v];
    }
    return key;
}

map_key text_key(const char *text)
{
    const size_t length = strlen(text);
    const uint64_t hash = hash_bytes(HASH_START, text, length);
    return (map_key){{(int)(hash >> 33), (int)(hash & INT32_MAX), (int)length}};
}
