/* Bounds of a program's values on a box. They may be far too wide, and ignore rounding. */
#ifndef KLMG_INTERVAL_H
#define KLMG_INTERVAL_H

#include "codelets/program.h"

/* Infinite where no bound is known. */
typedef struct {
    double low, high;
} interval;

static inline bool is_bounded(interval range)
{
    return isfinite(range.low) && isfinite(range.high);
}

interval program_range(const program *code, const interval box[3]);

#endif
