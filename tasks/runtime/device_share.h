/* Which of a node's OpenCL devices a rank takes. */
#ifndef KLMG_DEVICE_SHARE_H
#define KLMG_DEVICE_SHARE_H

#include "tasks/runtime/placement.h"

enum { MOST_DEVICES = 64 };

/* By StarPU's numbers. */
typedef struct {
    int count, number[MOST_DEVICES];
    double bytes;        /* that it may use of a device which other ranks use too; or 0 */
    int without_doubles; /* on the node; they are passed over */
} device_share;

/* Collective. A rank that does not `look` takes none. `cpus_too` accepts devices that are the CPU.
 */
status share_devices(const communicator *ranks, const placement *place, bool look, bool cpus_too,
                     device_share *share);

/* The mask of the devices that rank `own` gets, from the cores of each rank and those near each
 * device. Every rank gets one, and every device is used; `users` counts by whom. */
uint64_t deal_devices(const processor_mask *ranks, int rank_count, const processor_mask *near,
                      int device_count, int own, int users[MOST_DEVICES]);

#endif
