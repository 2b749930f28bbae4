/* Moves a batch's skin between its lattice and the order in which elements share it. */
#ifndef KLMG_BATCH_SKIN_H
#define KLMG_BATCH_SKIN_H

#include "codelets/cpu/cycle/batch_state.h"
#include "codelets/cpu/cycle/transpose.h"

/* One part of all lanes' elements. */
typedef struct {
    int first, count; /* in shared order */
    int orientation[LANES];
    bool alike;
} batch_part;

INLINE batch_part part_of_batch(const element_batch *batch, int part, int first, int n)
{
    batch_part made = {.first = first, .count = primitive_size(part_dim(part), n), .alike = true};
    UNROLLED
    for (int lane = 0; lane < LANES; lane++) {
        made.orientation[lane] = made.count > 1 ? element_of(batch, lane)->orientation[part] : 0;
        made.alike &= made.orientation[lane] == made.orientation[0];
    }
    return made;
}

/* The mask also has the product rounded before the sum, as in the elements that go row by row: all
 * copies of a node must keep the same bits. */
INLINE void take_value(lanes *u, lanes value, lane_mask takes, bool adds, double weight)
{
    *u = adds ? *u + (lanes)(takes & (lane_mask)(weight * value)) : choose(takes, value, *u);
}

#define SHARED_VALUE(lane) from[lane][part.count > 1 ? order[lane][i] : 0]

INLINE void receive_part(const element_batch *batch, batch_part part, const double *const *from,
                         lane_mask takes, bool adds)
{
    const double weight = batch->plan->skin_weight;
    const int *place = batch->layout->skin_place[part.alike ? part.orientation[0] : 0] + part.first;
    lanes *u = batch->u;
    if (part.alike && part.count > 1) {
#pragma GCC unroll 6
        for (int i = 0; i < part.count; i += LANES) {
            lanes row[LANES];
            load_transposed(from, i, row);
            UNROLLED
            for (int node = 0; node < LANES; node++)
                if (i + node < part.count)
                    take_value(u + place[i + node], row[node], takes, adds, weight);
        }
        return;
    }
    const int *order[LANES];
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        order[lane] = batch->layout->in_part[part.orientation[lane]] + part.first;
    for (int i = 0; i < part.count; i++)
        take_value(u + place[i], (lanes){EACH_LANE(SHARED_VALUE)}, takes, adds, weight);
}

#define PARTS_TAKING(lane)                                                                         \
    (adds ? ~element_of(batch, lane)->fixed : dirichlet_parts(element_of(batch, lane)))

/* Adds the increments of the free parts to u, or gives the Dirichlet ones their values. */
INLINE void receive_skin(const element_batch *batch, int dim, int n, bool adds)
{
    const lane_mask taking = {EACH_LANE(PARTS_TAKING)};
    const double *shared = batch->block->shared;
    const int *slot[LANES];
    int first = 0;
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        slot[lane] = batch->block->slot + batch->index[lane] * PART_COUNT;
    UNROLLED
    for (int number = 1; number < whole_part(dim); number++) {
        const batch_part part = part_of_batch(batch, number, first, n);
        const double *from[LANES];
        if (part.count == 0)
            continue;
        UNROLLED
        for (int lane = 0; lane < LANES; lane++)
            from[lane] = shared + slot[lane][number];
        receive_part(batch, part, from, (taking & 1 << number) != 0, adds);
        first += part.count;
    }
}

#define OWN_RESIDUAL(lane) r[place[lane][i]][lane]

INLINE void order_part(const element_batch *batch, batch_part part, lanes *to)
{
    const lanes *r = batch->r;
    const int *place[LANES];
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        place[lane] = batch->layout->skin_place[part.orientation[lane]] + part.first;
    if (part.alike) {
#pragma GCC unroll 7
        for (int i = 0; i < part.count; i++)
            to[i] = r[place[0][i]];
    } else {
        for (int i = 0; i < part.count; i++)
            to[i] = (lanes){EACH_LANE(OWN_RESIDUAL)};
    }
}

INLINE void send_skin(const element_batch *batch, int dim, int n)
{
    lanes *ordered = batch->spare;
    double *to[LANES];
    int size = 0;
    UNROLLED
    for (int number = 1; number < whole_part(dim); number++) {
        const batch_part part = part_of_batch(batch, number, size, n);
        order_part(batch, part, ordered + size);
        size += part.count;
    }
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        to[lane] = batch->block->skin + batch->index[lane] * size;
    /* Skins have no padding. */
    for (int i = 0; i + LANES <= size; i += LANES) {
        lanes row[LANES];
        UNROLLED
        for (int node = 0; node < LANES; node++)
            row[node] = ordered[i + node];
        transpose(row);
        UNROLLED
        for (int lane = 0; lane < LANES; lane++)
            store(to[lane] + i, row[lane]);
    }
    for (int i = size / LANES * LANES; i < size; i++) {
        UNROLLED
        for (int lane = 0; lane < LANES; lane++)
            to[lane][i] = ordered[i][lane];
    }
}

INLINE void move_skin_of(const element_batch *batch, int dim, int n, bool sends)
{
    sends ? send_skin(batch, dim, n) : receive_skin(batch, dim, n, true);
}

/* Parts of a few nodes are moved without loops. */
INLINE void move_skin(const element_batch *batch, int dim, bool sends)
{
    const int n = batch->plan->shape->n;
    if (n == 2)
        move_skin_of(batch, dim, 2, sends);
    else if (n == 4)
        move_skin_of(batch, dim, 4, sends);
    else if (n == 8)
        move_skin_of(batch, dim, 8, sends);
    else
        move_skin_of(batch, dim, n, sends);
}

#endif
