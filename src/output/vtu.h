/* The solution as VTK's XML unstructured grid. One rank writes FILE.vtu; several write FILE.pvtu
 * and a piece FILE_RANK.vtu for each that has elements. */
#ifndef KLMG_VTU_H
#define KLMG_VTU_H

#include "codelets/cpu/element.h"
#include "src/problem/domain.h"

typedef struct {
    const communicator *ranks;
    const partitioned_mesh *domain;
    const element_fields *fields; /* by element */
    const kernel_set *kernels;    /* to evaluate kappa */
    int level;
    const double *values;  /* on that level's lattices of this rank's elements, in their order */
    const double *squares; /* of the indicators, by element */
} nodal_result;

status check_vtu_writable(const char *path, const communicator *ranks);
/* The level that the options ask for, or else one that viewers can open. */
int vtu_level(const solver_options *options, const partitioned_mesh *domain, int finest);
/* Collective. */
status write_vtu(const char *path, const nodal_result *result);

#endif
