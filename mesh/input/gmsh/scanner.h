/* Reads the numbers and words of a Gmsh file, text or binary, never past its end. */
#ifndef KLMG_SCANNER_H
#define KLMG_SCANNER_H

#include "base/base.h"

typedef struct {
    const char *start, *at, *end; /* *end is a zero byte */
    bool binary, swapped;
    int size_bytes; /* of a binary size_t */
    const char *section;
} scanner;

/* Fails with the place that the scanner has reached. */
status scan_failure(const scanner *input, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

void scan_spaces(scanner *input);
/* The rest of the line without its outer spaces, cut to fit; moves to the next line. */
void scan_line(scanner *input, char *line, size_t size);

status scan_int(scanner *input, int *value);
status scan_size(scanner *input, int64_t *value);
status scan_real(scanner *input, double *value);
/* A number of items that each take at least `numbers` numbers of the rest of the file. */
status scan_count(scanner *input, int numbers, int64_t *count);

#endif
