/* A constant tensor that multiplies kappa. A stretch that keeps volumes makes it a number. */
#ifndef KLMG_ANISOTROPY_H
#define KLMG_ANISOTROPY_H

#include "mesh/element/simplex.h"

typedef struct {
    point row[3], root[3], stretch[3]; /* by rows; the tensor is root^T root */
    double mean; /* the geometric one of its eigenvalues; 0 if there is no tensor */
} anisotropy;

/* From the first `dim` rows and columns. Returns false unless they are positive definite. */
bool anisotropy_build(int dim, const point row[3], anisotropy *made);

/* In these, NULL is the unit tensor. */
point tensor_times(const anisotropy *tensor, point vector);
point energy_components(const anisotropy *tensor, point gradient); /* the root times it */
point stretched_vector(const anisotropy *tensor, point vector);
simplex stretched_simplex(const anisotropy *tensor, const simplex *shape);

#endif
