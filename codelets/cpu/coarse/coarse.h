/* The solve on level 0, whose unknowns are the macro vertices. */
#ifndef KLMG_COARSE_H
#define KLMG_COARSE_H

#include "codelets/cpu/coarse/sparse.h"
#include "codelets/cpu/element.h"
#include "mesh/mesh.h"
#include "mesh/topology.h"

typedef struct {
    pool memory;
    const macro_mesh *mesh;
    int *unknown;         /* by primitive of a vertex; -1 where the correction is zero */
    int (*unknown_at)[4]; /* by element and corner */
    sparse_solver sparse;
} coarse_solver;

enum { HELD_AT_ZERO = -1 };

/* `leader` has, by primitive of a vertex, the one whose unknown it takes: itself, the same for all
 * of a floating group, or HELD_AT_ZERO. A factorisation may cost `affordable` operations. */
typedef struct {
    const macro_mesh *mesh;
    const kernel_set *kernels;
    const element_operator *operators;
    const element_fields *fields;
    const mesh_topology *topology;
    const int *leader;
    double affordable, tolerance;
} coarse_problem;

status coarse_prepare(const coarse_problem *problem, coarse_solver *solver);
/* Element e has its corners' values in row place[e] of both arrays. */
void coarse_solve(coarse_solver *solver, const int *place, const double (*residual)[4],
                  double (*correction)[4]);

#endif
