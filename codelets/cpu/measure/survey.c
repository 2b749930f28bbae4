/* A lattice's extremes, sum and hash, in one pass. */
#include "base/base.h"
#include "codelets/cpu/kernels.h"
#include "codelets/cpu/lanes.h"

#include <stddef.h>

/* Independent chains keep the processor busy. All paths have the same, and so the same hash. */
enum { CHAINS = 8, VECTORS = CHAINS / LANES };

typedef uint64_t lane_bits __attribute__((vector_size(8 * LANES)));

typedef struct {
    lanes least[VECTORS], greatest[VECTORS], sum[VECTORS];
    lane_bits turned[VECTORS], running[VECTORS]; /* as in Fletcher's checksum */
} survey_chains;

INLINE void add_values(survey_chains *chains, const double *values, const double *summed)
{
    UNROLLED
    for (ptrdiff_t v = 0; v < VECTORS; v++) {
        const lanes value = load(values + v * LANES);
        chains->least[v] = choose(value < chains->least[v], value, chains->least[v]);
        chains->greatest[v] = choose(value > chains->greatest[v], value, chains->greatest[v]);
        chains->sum[v] += load(summed + v * LANES);
        chains->turned[v] = (chains->turned[v] << 13 | chains->turned[v] >> 51) + (lane_bits)value;
        chains->running[v] += chains->turned[v];
    }
}

lattice_survey ON_PATH(survey)(int count, const double *values)
{
    survey_chains chains = {0};
    double last[CHAINS], last_summed[CHAINS];
    for (int v = 0; v < VECTORS; v++)
        chains.least[v] = chains.greatest[v] = splat(values[0]);
    int i = 0;
    for (; i + CHAINS <= count; i += CHAINS)
        add_values(&chains, values + i, values + i);
    for (int c = 0; c < CHAINS; c++) {
        last[c] = values[LESSER(i + c, count - 1)];
        last_summed[c] = i + c < count ? last[c] : 0;
    }
    add_values(&chains, last, last_summed);
    lattice_survey found = {values[0], values[0], 0, HASH_START};
    for (int c = 0; c < CHAINS; c++) {
        const int v = c / LANES, lane = c % LANES;
        found.least = LESSER(found.least, chains.least[v][lane]);
        found.greatest = GREATER(found.greatest, chains.greatest[v][lane]);
        found.sum += chains.sum[v][lane];
        found.hash =
            hash_word(hash_word(found.hash, chains.turned[v][lane]), chains.running[v][lane]);
    }
    return found;
}
