/* The peer's problem: 3D waves on a cube of N^3 cells. Its P1 matrix on cube:N
 * is the 7-point one, and its load is klmg's, the mean of the consistent and lumped mass times f.
 */
#ifndef KLMG_PEER_H
#define KLMG_PEER_H

/* A rank's slab of the inner nodes; x runs fastest. */
typedef struct {
    int cells, rank, ranks;
    int low[3], high[3];
    long count;
    double *load, *solution; /* the load is divided by h, so the stencil is 6 and -1 */
} slab;

typedef struct {
    double setup, solve;
} timing;

/* Solves from zero with so many cycles. */
timing solve_by_pfmg(slab *own, int cycles);

/* Ends the program if there is no memory. */
void *allocate(long count, long size);

#endif
