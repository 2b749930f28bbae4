/* Data handles, tasks and messages, for this layer alone. */
#ifndef KLMG_INSERT_H
#define KLMG_INSERT_H

#include "tasks/runtime/runtime.h"

#include <starpu.h>

/* An array of doubles under a handle. All zero: none. */
typedef struct {
    starpu_data_handle_t handle;
    double *values;
    int64_t count;
} buffer;

status buffer_create(runtime *rt, int64_t count, buffer *made);
/* A handle on memory that the caller keeps, and that tasks only read. */
void buffer_wrap(const void *data, size_t bytes, buffer *made);
/* Waits for the buffer's tasks and messages. */
void buffer_destroy(buffer *b);
/* Brackets reading `values` on the submitting thread. */
void buffer_acquire(const buffer *b);
void buffer_release(const buffer *b);

typedef struct starpu_data_descr data_access;

/* Copies `size` bytes of argument, which start with `head`. Higher priorities run first. */
void insert_task(runtime *rt, struct starpu_codelet *codelet, const task_head *head, size_t size,
                 const data_access *access, int access_count, int priority);
void insert_call(runtime *rt, operation op, int level, call_function *function, void *context,
                 const data_access *access, int access_count);

enum { TOP_PRIORITY = 2 * MAX_LEVELS + 1 };

/* Returns whether the policy reads priorities as buckets. */
bool configure_policy(const char *name, struct starpu_conf *conf);
/* Once the task's `where` is set. */
void set_priority(const runtime *rt, struct starpu_task *task, int priority);

/* Whether StarPU should look for OpenCL devices. */
bool devices_are_wanted(device_choice choice);
/* Sets opencl_workers to the devices that this runtime will use, and builds their kernels. */
status open_devices(runtime *rt, device_choice choice);

/* All ranks draw tags in the same order, one for each round of messages. */
int64_t next_message_tag(runtime *rt);
void post_send(runtime *rt, const buffer *b, int rank, int64_t tag);
void post_receive(runtime *rt, const buffer *b, int rank, int64_t tag);

/* Collective; they start and stop StarPU-MPI as needed. */
status channel_open(runtime *rt);
void channel_close(runtime *rt);

/* Makes each worker's scratch at least this many doubles. No task may be running. */
status reserve_scratch(runtime *rt, int64_t doubles);

#endif
