/* Least-squares polynomials for the weights inside a curved tetrahedron. */
#ifndef KLMG_FIT_H
#define KLMG_FIT_H

#include "codelets/cpu/element.h"

/* The samples are a lattice of interior nodes, with this many cells to an edge. */
enum { SAMPLE_CELLS = 14, SAMPLES = 680, FIT_TERMS = 165 };

/* The polynomials that are orthonormal on one level's samples, by rising degree. */
typedef struct {
    double allowed_misfit;        /* the weights' relative error */
    lattice_node sample[SAMPLES]; /* k ascends */
    int power[FIT_TERMS][3];
    double value[FIT_TERMS][SAMPLES + LATTICE_SLACK];
    double multiple[FIT_TERMS][FIT_TERMS + LATTICE_SLACK]; /* of the powers */
} fit_basis;

void fit_basis_build(const kernel_set *kernels, int n, bool extrapolating, fit_basis *basis);
/* Stores the faces, and sets the lowest degree that is accurate enough, if any is. */
status fit_weights(const element_view *view, const fit_basis *basis);

#endif
