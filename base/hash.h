/* Hashes for keys, checksums and fingerprints. Checkpoints store them, so they cannot change. */
#ifndef KLMG_HASH_H
#define KLMG_HASH_H

#include <stddef.h>
#include <stdint.h>

#define HASH_START UINT64_C(0xcbf29ce484222325)

/* Not cryptographic. Every bit of `word` reaches every bit of the result within two steps. */
static inline uint64_t hash_word(uint64_t hash, uint64_t word)
{
    hash = (hash ^ word) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ (hash >> 32);
}

uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t size);

#endif
