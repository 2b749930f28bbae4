/* The file of all tasks that the workers have run. */
#ifndef KLMG_TRACE_H
#define KLMG_TRACE_H

#include "tasks/runtime/runtime.h"

/* Collective, with no task running. In the Trace Event format, with a process for each rank and a
 * thread for each worker. */
status write_trace(const task_runtime *runtime, const char *path);

#endif
