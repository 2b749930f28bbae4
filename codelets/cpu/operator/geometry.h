/* Sets up a curved element on one level. */
#ifndef KLMG_GEOMETRY_H
#define KLMG_GEOMETRY_H

#include "codelets/cpu/operator/fit.h"

/* Takes the level's fit_basis, or NULL if the level has no use for one. */
element_function build_geometry;

#endif
