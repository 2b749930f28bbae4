/* Gmsh's numbers for its kinds of cells, up to order 5. */
#ifndef KLMG_TYPES_H
#define KLMG_TYPES_H

#include "mesh/input/polytopes.h"

typedef struct {
    int type, dim, order, nodes;
    cell_shape shape;
} element_type;

/* Of each dimension and order, the type with all its nodes comes first. */
static const element_type SIMPLEX_TYPES[] = {
    {15, 0, 1, 1},  {1, 1, 1, 2},    {8, 1, 2, 3},   {26, 1, 3, 4},  {27, 1, 4, 5},  {28, 1, 5, 6},
    {2, 2, 1, 3},   {9, 2, 2, 6},    {21, 2, 3, 10}, {23, 2, 4, 15}, {25, 2, 5, 21}, {4, 3, 1, 4},
    {11, 3, 2, 10}, {29, 3, 3, 20},  {30, 3, 4, 35}, {31, 3, 5, 56}, {20, 2, 3, 9},  {22, 2, 4, 12},
    {24, 2, 5, 15}, {137, 3, 3, 16}, {32, 3, 4, 22}, {33, 3, 5, 28}};

static const element_type POLYTOPE_TYPES[] = {
    {3, 2, 1, 4, QUADRILATERAL},   {10, 2, 2, 9, QUADRILATERAL},  {36, 2, 3, 16, QUADRILATERAL},
    {37, 2, 4, 25, QUADRILATERAL}, {38, 2, 5, 36, QUADRILATERAL}, {16, 2, 2, 8, QUADRILATERAL},
    {39, 2, 3, 12, QUADRILATERAL}, {40, 2, 4, 16, QUADRILATERAL}, {41, 2, 5, 20, QUADRILATERAL},
    {7, 3, 1, 5, PYRAMID},         {14, 3, 2, 14, PYRAMID},       {118, 3, 3, 30, PYRAMID},
    {119, 3, 4, 55, PYRAMID},      {120, 3, 5, 91, PYRAMID},      {19, 3, 2, 13, PYRAMID},
    {125, 3, 3, 21, PYRAMID},      {126, 3, 4, 29, PYRAMID},      {127, 3, 5, 37, PYRAMID},
    {6, 3, 1, 6, PRISM},           {13, 3, 2, 18, PRISM},         {90, 3, 3, 40, PRISM},
    {91, 3, 4, 75, PRISM},         {106, 3, 5, 126, PRISM},       {18, 3, 2, 15, PRISM},
    {111, 3, 3, 24, PRISM},        {112, 3, 4, 33, PRISM},        {113, 3, 5, 42, PRISM},
    {5, 3, 1, 8, HEXAHEDRON},      {12, 3, 2, 27, HEXAHEDRON},    {92, 3, 3, 64, HEXAHEDRON},
    {93, 3, 4, 125, HEXAHEDRON},   {94, 3, 5, 216, HEXAHEDRON},   {17, 3, 2, 20, HEXAHEDRON},
    {99, 3, 3, 32, HEXAHEDRON},    {100, 3, 4, 44, HEXAHEDRON},   {101, 3, 5, 56, HEXAHEDRON}};

/* Those of a model, which has MODEL_ORDER. */
static const element_type MODEL_TYPES[] = {
    {62, 1, 6, 7}, {42, 2, 6, 28}, {47, 2, 6, 49, QUADRILATERAL}};

#endif
