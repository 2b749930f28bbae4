/* Sets up a curved element on one level, and measures it. */
#ifndef KLMG_GEOMETRY_H
#define KLMG_GEOMETRY_H

#include "codelets/cpu/fit.h"

/* Takes the level's fit_basis, or NULL if the level has no use for one. */
element_function build_geometry;

typedef struct {
    double volume, of_u;
} cell_integrals;

/* Over the cells of a curved element. */
cell_integrals integrate_over_cells(const element_view *view);

#endif
