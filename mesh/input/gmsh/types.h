/* Gmsh's numbers for points, lines, triangles and tetrahedra up to order 5. */
#ifndef KLMG_TYPES_H
#define KLMG_TYPES_H

typedef struct {
    int type, dim, order, nodes;
} element_type;

/* Of each dimension and order, the type with all its nodes comes first. */
static const element_type SIMPLEX_TYPES[] = {
    {15, 0, 1, 1},  {1, 1, 1, 2},    {8, 1, 2, 3},   {26, 1, 3, 4},  {27, 1, 4, 5},  {28, 1, 5, 6},
    {2, 2, 1, 3},   {9, 2, 2, 6},    {21, 2, 3, 10}, {23, 2, 4, 15}, {25, 2, 5, 21}, {4, 3, 1, 4},
    {11, 3, 2, 10}, {29, 3, 3, 20},  {30, 3, 4, 35}, {31, 3, 5, 56}, {20, 2, 3, 9},  {22, 2, 4, 12},
    {24, 2, 5, 15}, {137, 3, 3, 16}, {32, 3, 4, 22}, {33, 3, 5, 28}};

/* Those of a model, which has MODEL_ORDER. */
static const element_type MODEL_TYPES[] = {{62, 1, 6, 7}, {42, 2, 6, 28}};

#endif
