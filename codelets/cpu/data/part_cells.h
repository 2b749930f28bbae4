/* Quadrature over the lattice's cells on a vertex, edge or face of a macro element. */
#ifndef KLMG_PART_CELLS_H
#define KLMG_PART_CELLS_H

#include "codelets/cpu/element.h"

typedef struct {
    int node[3][3];               /* of its corners, in the element's lattice */
    simplex shape;                /* in a uniform element, perhaps shifted */
    const quadrature_point *rule; /* as many points as corners */
    double share[3];              /* each point's part of the field's integral */
} part_cell;

typedef struct {
    const kernel_set *kernels;
    const element_map *map;
    int part, n;
    const scalar_field *field; /* must be finite */
    double *scratch;           /* 3 n doubles */
    bool is_coefficient;       /* it must not be negative either */
} part_walk;

typedef status cell_visitor(const part_cell *cell, void *context);

status walk_part(const part_walk *walk, cell_visitor *visit, void *context);

typedef struct {
    double volume, of_u;
} cell_integrals;

/* Over the cells of a curved element. */
cell_integrals integrate_over_cells(const element_view *view);

#endif
