/* What the hypre peers share: the 3D waves problem on a cube of N^3 cells. Its P1 matrix on cube:N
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

/* Solves from zero with so many cycles or iterations. */
typedef timing peer_solver(slab *own, int cycles);
peer_solver solve_by_pfmg, solve_by_boomeramg;

/* Ends the program if there is no memory. */
void *allocate(long count, long size);

#endif
