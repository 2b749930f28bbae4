/* Memory limits and use, as Linux reports them. */
#ifndef KLMG_MEMORY_LIMIT_H
#define KLMG_MEMORY_LIMIT_H

#include "tasks/ranks/communicator.h"

/* Bytes that this rank's node, cgroup and limits allow it. */
double memory_limit(const communicator *ranks);

/* Of this process. */
double peak_resident_bytes(void);

#endif
