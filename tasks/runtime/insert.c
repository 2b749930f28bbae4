#include "tasks/runtime/insert.h"

#include <stdlib.h>
#include <string.h>

static void register_buffer(data_buffer *buffer, int slack)
{
    starpu_vector_data_register(&buffer->handle, STARPU_MAIN_RAM, (uintptr_t)buffer->values,
                                (uint32_t)GREATER(buffer->count + slack, 1), sizeof(double));
}

status buffer_create(arena *pages, int64_t count, data_buffer *made)
{
    TRY(arena_take(pages, count + LATTICE_SLACK, &made->values));
    made->count = count;
    /* Kernels use the slack, so a copy on another memory node must have it too. */
    register_buffer(made, LATTICE_SLACK);
    return OK;
}

status buffer_create_in(pool *memory, int64_t count, data_buffer *made)
{
    NEW(memory, made->values, count);
    made->count = count;
    register_buffer(made, 0);
    return OK;
}

void buffer_wrap(const void *data, size_t bytes, data_buffer *made)
{
    *made = (data_buffer){.values = (double *)data, .count = (int64_t)(bytes / sizeof(double))};
    register_buffer(made, 0);
    starpu_data_set_sequential_consistency_flag(made->handle, 0);
}

void buffer_create_scratch(size_t bytes, data_buffer *made)
{
    /* A vector's length has 32 bits. */
    enum { UNIT = 4096 };
    *made = (data_buffer){0};
    starpu_vector_data_register(&made->handle, -1, 0, (uint32_t)(bytes / UNIT + 1), UNIT);
}

void buffer_destroy(data_buffer *buffer)
{
    if (buffer->handle)
        starpu_data_unregister_no_coherency(buffer->handle);
    *buffer = (data_buffer){0};
}

void buffer_acquire(task_runtime *runtime, const data_buffer *buffer)
{
    log_outcome(&runtime->log, chain_note(&runtime->chain, 0, buffer->handle, false));
    starpu_data_acquire(buffer->handle, STARPU_R);
}

void buffer_release(const data_buffer *buffer)
{
    starpu_data_release(buffer->handle);
}

void buffer_fetch(task_runtime *runtime, const data_buffer *buffer)
{
    if (!buffer->handle)
        return;
    buffer_acquire(runtime, buffer);
    buffer_release(buffer);
}

static bool attach(struct starpu_task *task, const task_head *head, size_t size,
                   const data_access *access, int count)
{
    task->callback_arg = task->cl_arg = malloc(size);
    task->cl_arg_size = size;
    task->cl_arg_free = 1;
    if (count > STARPU_NMAXBUFS) {
        task->dyn_handles = malloc((size_t)count * sizeof(starpu_data_handle_t));
        task->dyn_modes = malloc((size_t)count * sizeof *task->dyn_modes);
    }
    if (!task->cl_arg || (count > STARPU_NMAXBUFS && (!task->dyn_handles || !task->dyn_modes)))
        return false;
    memcpy(task->cl_arg, head, size);
    task->nbuffers = count;
    /* Kernels multiply what lies between lattices by zero. It is finite in our memory, but need not
     * be in a fresh copy on another NUMA node. */
    const bool keeps_padding = starpu_memory_nodes_get_numa_count() > 1;
    for (int i = 0; i < count; i++) {
        (task->dyn_handles ? task->dyn_handles : task->handles)[i] = access[i].handle;
        (task->dyn_modes ? task->dyn_modes : task->modes)[i] =
            access[i].mode | (keeps_padding && access[i].mode & STARPU_W ? STARPU_R : 0);
    }
    return true;
}

static void note_task(task_runtime *runtime, task_head *head, const data_access *access, int count)
{
    head->record.number = ++runtime->chain.task_count;
    for (int i = 0; i < count; i++)
        log_outcome(&runtime->log, chain_note(&runtime->chain, head->record.number,
                                              access[i].handle, access[i].mode & STARPU_W));
}

void insert_task(task_runtime *runtime, struct starpu_codelet *codelet, const task_head *head,
                 size_t size, const data_access *access, int access_count, int priority)
{
    struct starpu_task *task = starpu_task_create();
    task->cl = runtime->uses_models ? codelet : without_model(codelet);
    const bool portable = runtime->opencl_workers && codelet->opencl_funcs[0] &&
                          fits_devices(runtime, access, access_count);
    access_count -= !portable && access_count && access[access_count - 1].mode == STARPU_SCRATCH;
    task->where = (int32_t)(!portable               ? STARPU_CPU
                            : runtime->devices_only ? STARPU_OPENCL
                                                    : STARPU_CPU | STARPU_OPENCL);
    task->callback_func = portable ? end_on_device : NULL;
    set_priority(runtime, task, priority);
    const bool attached = attach(task, head, size, access, access_count);
    if (attached && runtime->log.tracing)
        note_task(runtime, task->cl_arg, access, access_count);
    if (!attached || starpu_task_submit(task) != 0) {
        log_outcome(&runtime->log, FAIL(FAILED, "StarPU did not accept a %s task", codelet->name));
        task->destroy = 0;
        starpu_task_destroy(task);
    }
}

void insert_call(task_runtime *runtime, operation op, int level, call what,
                 const data_access *access, int access_count)
{
    call_task task = {
        .head = {.log = &runtime->log,
                 .record = {.operations = 1 << op, .level = level, .first_element = -1},
                 .kind = (uint32_t)level},
        .call = what,
        .buffer_count = access_count};
    for (int i = 0; i < access_count; i++)
        task.head.bytes += (double)starpu_data_get_size(access[i].handle);
    insert_task(runtime, call_codelet(1 << op), &task.head, sizeof task, access, access_count,
                TOP_PRIORITY);
}

static status populate(void *page, const void *argument, double *const *buffers)
{
    arena_populate(page);
    return OK;
}

void insert_page_faults(task_runtime *runtime, arena *pages, bool skipping)
{
    for (void *page; (page = arena_fresh_page(pages, skipping));)
        if (!skipping)
            insert_call(runtime, DOES_SETUP, 0, (call){populate, page}, NULL, 0);
}

status reserve_scratch(task_runtime *runtime, int64_t doubles)
{
    if (doubles > runtime->scratch_size)
        runtime_drain();
    for (int w = 0; w < runtime->worker_count && doubles > runtime->scratch_size; w++) {
        worker_log *worker = &runtime->log.worker[w];
        double *larger = pool_resize(&runtime->memory, worker->scratch, doubles, sizeof(double));
        if (!larger)
            return OUT_OF_MEMORY;
        worker->scratch = larger;
    }
    runtime->scratch_size = GREATER(runtime->scratch_size, doubles);
    return OK;
}

void runtime_drain(void)
{
    starpu_task_wait_for_all();
}

status runtime_outcome(task_runtime *runtime)
{
    if (runtime->log.failure)
        runtime_drain();
    return comm_agree(runtime->ranks, logged_outcome(&runtime->log));
}

void runtime_forget_failure(task_runtime *runtime)
{
    runtime_drain();
    runtime->log.failure = OK;
}

typedef struct {
    loop_body *body;
    void *context;
    int first, end;
} loop_piece;

static status run_piece(void *piece, const void *argument, double *const *buffers)
{
    const loop_piece *own = piece;
    for (int index = own->first; index < own->end; index++)
        TRY(own->body(own->context, index));
    return OK;
}

status runtime_loop(task_runtime *runtime, operation op, int count, loop_body *body, void *context)
{
    enum { TURNS_PER_TASK = 256 };
    SCOPED_POOL(scratch);
    loop_piece *piece;
    if (count <= TURNS_PER_TASK)
        return run_piece(&(loop_piece){body, context, 0, count}, NULL, NULL);
    NEW(&scratch, piece, count / TURNS_PER_TASK + 1);
    for (int first = 0; first < count; first += TURNS_PER_TASK, piece++) {
        *piece = (loop_piece){body, context, first, LESSER(first + TURNS_PER_TASK, count)};
        insert_call(runtime, op, 0, (call){run_piece, piece}, NULL, 0);
    }
    runtime_drain();
    return logged_outcome(&runtime->log);
}

status runtime_run_on_root(task_runtime *runtime, operation op, call_function *function,
                           void *context)
{
    if (runtime->ranks->rank == 0)
        insert_call(runtime, op, 0, (call){function, context}, NULL, 0);
    runtime_drain();
    return runtime_outcome(runtime);
}
