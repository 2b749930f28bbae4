/* One data array of a VTK XML file: compressed in blocks as it is filled, then printed as base64.
 */
#ifndef KLMG_VTK_ARRAY_H
#define KLMG_VTK_ARRAY_H

#include "base/base.h"

#include <stdio.h>

enum { VTK_BLOCK = 1 << 16 };

/* All zero is an empty array. */
typedef struct {
    pool memory;
    status outcome;
    int block_count;
    struct vtk_block *block;
    size_t filled;
    unsigned char pending[VTK_BLOCK];
} vtk_array;

void vtk_append(vtk_array *array, const void *bytes, size_t size);
/* Empties the array. */
status vtk_print(vtk_array *array, FILE *file);

#endif
