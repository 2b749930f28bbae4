/* Each lane takes a tile of its own, so that the rule's zeros cost nothing. */
#include "codelets/cpu/kernels.h"
#include "codelets/cpu/lanes.h"

/* Of the first tile in a run. */
typedef struct {
    int coarse[MOST_TILE_NODES], fine[MOST_FINE_NODES];
} tile_indices;

typedef struct {
    const tile_indices *first;
    int place; /* in its run */
} lane_tile;

static void index_run(const tile_prolongation *work, const cell_run *run, tile_indices *index)
{
    const prolongation_rule *rule = work->rule;
    const int(*offset)[MOST_FINE_NODES] = rule->offset[run->next_kind - 1];
    const int n = work->n, j = 2 * rule->degree * run->j, k = 2 * rule->degree * run->k;
    const int fine_count = (rule->fine_count + 7) / 8 * 8, coarse_count = rule->coarse_count;
    for (int f = 0; f < fine_count; f++)
        index->fine[f] = lattice_index(n, offset[0][f], j + offset[1][f], k + offset[2][f]);
    for (int t = 0; t < coarse_count; t++)
        index->coarse[t] = lattice_index(n / 2, offset[0][t] >> 1, (j + offset[1][t]) >> 1,
                                         (k + offset[2][t]) >> 1);
}

static void prolong_lanes(const tile_prolongation *work, const lane_tile *own, int count)
{
    const prolongation_rule *rule = work->rule;
    const int step = rule->degree, coarse_count = rule->coarse_count, fine_count = rule->fine_count;
    lanes value[MOST_FINE_NODES];
    int t = 0;
    for (; t < coarse_count; t++) {
#define TILE(l) own[(l) < count ? (l) : 0]
#define COARSE(l) work->coarse[TILE(l).first->coarse[t] + step * TILE(l).place]
#define MINUEND(l) work->minuend[TILE(l).first->fine[t] + 2 * step * TILE(l).place]
        const lanes minuend = work->minuend ? (lanes){EACH_LANE(MINUEND)} : splat(0);
        value[t] = work->scale * (minuend - (lanes){EACH_LANE(COARSE)});
    }
    /* Terms come in pairs, for two chains of sums. */
    for (int term = 0; t < fine_count; t++) {
        lanes even = splat(0), odd = splat(0);
        for (; term < rule->end[t]; term += 2) {
            even += rule->weight[term] * value[rule->from[term]];
            odd += rule->weight[term + 1] * value[rule->from[term + 1]];
        }
        value[t] = even + odd;
    }
    for (int l = 0; l < count; l++) {
        const int *index = own[l].first->fine;
        const ptrdiff_t shift = (ptrdiff_t)2 * step * own[l].place;
        double *out = work->out + shift;
        if (work->base)
            for (int f = 0; f < fine_count; f++)
                out[index[f]] = work->base[shift + index[f]] + value[f][l];
        else
            for (int f = 0; f < fine_count; f++)
                out[index[f]] = value[f][l];
    }
}

void ON_PATH(prolong_tiles)(const tile_prolongation *work)
{
    tile_indices index[LANES];
    lane_tile own[LANES];
    int runs = 0, count = 0;
    for (cell_run run = {0};
         next_cell_run(work->rule->dim, work->n / 2 / work->rule->degree, &run);) {
        tile_indices *first = &index[runs++ % LANES];
        index_run(work, &run, first);
        for (int place = 0; place < run.count; place++) {
            own[count++] = (lane_tile){first, place};
            if (count == LANES) {
                prolong_lanes(work, own, count);
                count = 0;
            }
        }
    }
    if (count)
        prolong_lanes(work, own, count);
}
