/* Memory limits and use, as Linux reports them. */
#ifndef KLMG_MEMORY_LIMIT_H
#define KLMG_MEMORY_LIMIT_H

#include "tasks/ranks/communicator.h"

/* Bytes that this rank's node, cgroup and limits allow it to have resident, once it has started so
 * many more workers and perhaps OpenCL's drivers. `resident` is what the process counts as having
 * without any data. */
double memory_limit(const communicator *ranks, int workers, bool drivers, double resident);
bool address_space_is_limited(void);
/* What ulimit -v would leave after starting so many threads, and perhaps those drivers. */
double free_address_space(int threads, bool drivers);

/* Of this process. */
double peak_resident_bytes(void);

#endif
