/* The solution as VTK's XML unstructured grid. One rank writes FILE.vtu; several write FILE.pvtu
 * and a piece FILE_RANK.vtu for each that has elements. */
#ifndef KLMG_VTU_H
#define KLMG_VTU_H

#include "src/estimate/estimator.h"

status check_vtu_writable(const char *path, const communicator *ranks);
/* Collective. */
status write_vtu(const discrete_problem *discrete, const error_estimate *errors,
                 const solver_options *options, const kernel_set *kernels);

#endif
