/* Which cores a rank may use. */
#ifndef KLMG_PLACEMENT_H
#define KLMG_PLACEMENT_H

#include "tasks/ranks/communicator.h"

struct hwloc_topology;

enum { MAX_PROCESSORS = 4096 };

typedef struct {
    unsigned long word[MAX_PROCESSORS / (8 * sizeof(unsigned long))];
} processor_mask;

typedef struct {
    struct hwloc_topology *topology;
    processor_mask share;
    int cores;      /* that it can keep busy */
    bool rationed;  /* a quota of CPU time leaves fewer of those than its share has */
    bool crowded;   /* another rank has the same core */
    char list[128]; /* the operating system's processor numbers, such as 0-3,8 */
} placement;

/* Collective. Takes the launcher's mask, and splits what ranks on one node have in common. */
status placement_find(const communicator *ranks, placement *place);
/* The same for one of `count` ranks with the given masks, on place->topology. */
status placement_divide(const processor_mask *masks, int count, int own, placement *place);
/* Keeps to a quota of so many processors' time. */
void placement_ration(placement *place, double processors);
/* Binds the calling thread, which is the n-th of the rank's workers. */
void placement_bind(const placement *place, int n, int workers);
void placement_release(placement *place);

#endif
