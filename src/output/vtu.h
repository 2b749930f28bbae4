/* The solution as VTK's XML unstructured grid. One rank writes FILE.vtu; several write FILE.pvtu
 * and a piece FILE_RANK.vtu for each that has elements. */
#ifndef KLMG_VTU_H
#define KLMG_VTU_H

#include "src/estimate/estimator.h"

status check_vtu_writable(const char *path, const team *ranks);
/* Collective. */
status write_vtu(const discretisation *d, const estimate *errors, const options *o,
                 const kernel_set *kernels);

#endif
