/* A solution on the vertices, edges and faces of a macro element. */
#ifndef KLMG_PART_INTEGRALS_H
#define KLMG_PART_INTEGRALS_H

#include "codelets/cpu/element.h"

typedef struct {
    int element, part;
    double mean, least, greatest;
} part_survey;

/* Each element fills in the run of parts that starts at its place, unless that is negative. */
typedef struct {
    const int *place;
    part_survey *part;
    int count;
} part_plan;

element_function survey_parts;

#endif
