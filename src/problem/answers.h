/* The numbers that users ask for: the estimators make them, and the output takes them. */
#ifndef KLMG_ANSWERS_H
#define KLMG_ANSWERS_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    double value, error; /* the error is NaN on level 0 */
    double geometry;     /* the outline's part of it */
} quantity;

typedef struct {
    uint64_t checksum;
    double least, greatest, mean;
} solution_summary;

/* Of the cycles on the finest level. */
typedef struct {
    int cycles;
    double contraction; /* NaN if the first residual was already round-off */
    double residual;
    bool krylov;
} convergence;

enum { ETA_COUNT = 4 };

/* For j = 1 to `count`: eta_j, its observed factor, and the theorem's bounds on its effectivity. */
typedef struct {
    int count;
    double eta[ETA_COUNT], theta[ETA_COUNT], bounds[ETA_COUNT][2];
} paper_estimates;

/* A variable that a checkpoint keeps. One of the two pointers is set. */
typedef struct {
    const char *name;
    int *whole;
    double *real;
} named_number;

#endif
