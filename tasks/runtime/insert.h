/* Data handles and tasks, for this layer alone. */
#ifndef KLMG_INSERT_H
#define KLMG_INSERT_H

#include "tasks/runtime/runtime.h"

#include <starpu.h>

/* An array of doubles under a handle. All zero: none. */
typedef struct {
    starpu_data_handle_t handle;
    double *values;
    int64_t count;
} data_buffer;

status buffer_create(arena *pages, int64_t count, data_buffer *made);
/* The same in memory that may outlive the handle. */
status buffer_create_in(pool *memory, int64_t count, data_buffer *made);
/* A handle on memory that the caller keeps, and that tasks only read. */
void buffer_wrap(const void *data, size_t bytes, data_buffer *made);
/* A handle without values, which StarPU gives memory where a task runs. It is a task's last. */
void buffer_create_scratch(size_t bytes, data_buffer *made);
/* Waits for the buffer's tasks and messages. */
void buffer_destroy(data_buffer *buffer);
/* Has workers ask the system for the pages of the buffers since the last call, or passes over
 * those. */
void insert_page_faults(task_runtime *runtime, arena *pages, bool skipping);
/* Brackets reading `values` on the submitting thread. */
void buffer_acquire(task_runtime *runtime, const data_buffer *buffer);
void buffer_release(const data_buffer *buffer);
/* Brings `values` up to date, if there are any. */
void buffer_fetch(task_runtime *runtime, const data_buffer *buffer);

typedef struct starpu_data_descr data_access;

/* Copies `size` bytes of argument, which start with `head`. Higher priorities run first. */
void insert_task(task_runtime *runtime, struct starpu_codelet *codelet, const task_head *head,
                 size_t size, const data_access *access, int access_count, int priority);
void insert_call(task_runtime *runtime, operation op, int level, call what,
                 const data_access *access, int access_count);

enum { TOP_PRIORITY = 2 * MAX_LEVELS + 1 };

bool policy_uses_models(const char *name);
/* Returns whether the policy reads priorities as buckets. */
bool configure_policy(const char *name, struct starpu_conf *conf);
/* Once the task's `where` is set. */
void set_priority(const task_runtime *runtime, struct starpu_task *task, int priority);

bool cpus_count_as_devices(device_choice choice);

/* Sets opencl_workers to the devices that this runtime will use, and builds their kernels. */
status open_devices(task_runtime *runtime, device_choice choice);

/* StarPU would wait for ever for room, or abort. Counts the tasks that do not fit. */
bool fits_devices(task_runtime *runtime, const data_access *access, int count);

/* Makes each worker's scratch at least this many doubles. */
status reserve_scratch(task_runtime *runtime, int64_t doubles);

#endif
