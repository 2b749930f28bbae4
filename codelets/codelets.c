#include "codelets/opencl/launch.h"

#include <pthread.h>
#include <starpu.h>
#include <stdio.h>
#include <string.h>

static double *address_of(void *buffer)
{
    return (double *)STARPU_VECTOR_GET_PTR(buffer); /* NOLINT(performance-no-int-to-ptr) */
}

/* Returns whether the task should do its work. */
static bool begin(task_head *head)
{
    head->record.start = wall_time();
    return !log_says_stop(head->log);
}

static void end(task_head *head, status outcome)
{
    head->record.end = wall_time();
    log_outcome(head->log, outcome);
    log_task(head->log, starpu_worker_get_id(), &head->record, head->bytes);
}

static double *element_address(const block_task *task, void *buffers[], buffer_role role,
                               int64_t offset)
{
    return task->buffer_of[role] < 0 ? NULL : address_of(buffers[task->buffer_of[role]]) + offset;
}

static pass_data element_data(const block_task *task, void *buffers[], int64_t e)
{
    const lattice *shape = task->plan.shape;
    const int64_t own = e * shape->stride, coarse = (task->coarse_offset + e) * task->coarse_stride;
    return (pass_data){
        .element = &task->operators[e],
        .slot = task->slot[e],
        .u = element_address(task, buffers, ROLE_U, own),
        .b = element_address(task, buffers, ROLE_B, own),
        .out = element_address(task, buffers, ROLE_OUT, own),
        .kappa = element_address(task, buffers, ROLE_KAPPA, own),
        .reaction = element_address(task, buffers, ROLE_REACTION, own),
        .coarse_u = element_address(task, buffers, ROLE_COARSE_U, coarse),
        .coarse_b = element_address(task, buffers, ROLE_COARSE_B, coarse),
        .shared = element_address(task, buffers, ROLE_SHARED, 0),
        .skin = element_address(task, buffers, ROLE_SKIN, e * shape->skin_size),
        .sums = element_address(task, buffers, ROLE_SUMS, e * SUMS),
        .geometry = element_address(task, buffers, ROLE_GEOMETRY,
                                    (int64_t)(task->operators[e].curve - task->operators[0].curve) *
                                        task->geometry_stride)};
}

static void block_on_cpu(void *buffers[], void *argument)
{
    block_task *task = argument;
    double *scratch = task->head.log->worker[starpu_worker_get_id()].scratch;
    const int count = begin(&task->head) ? task->head.record.element_count : 0;
    status outcome = OK;
    for (int e = 0; e < count && outcome == OK; e++) {
        const element_view view = {.kernels = task->kernels,
                                   .shape = task->plan.shape,
                                   .basis = task->plan.basis,
                                   .index = task->index[e],
                                   .fields = &task->fields[task->index[e]],
                                   .data = element_data(task, buffers, e),
                                   .scratch = scratch};
        if (view.data.sums)
            CLEAR(view.data.sums, SUMS);
        if (task->function)
            outcome = task->function(&view, task->context);
        else
            task->kernels->run_pass(&task->plan, &view.data, scratch);
    }
    end(&task->head, outcome);
}

static void gather_on_cpu(void *buffers[], void *argument)
{
    gather_task *task = argument;
    void **rest = buffers + task->input_count;
    const bool relaxing = task->mode == GATHER_RELAX;
    if (begin(&task->head)) {
        for (int i = 0; i < task->input_count; i++)
            task->input[i] = address_of(buffers[i]);
        task->kernels->run_gather(task->plan, task->mode, task->input,
                                  relaxing ? address_of(rest[1]) : NULL, address_of(rest[0]),
                                  relaxing ? address_of(rest[2]) : NULL);
    }
    end(&task->head, OK);
}

static void block_on_device(void *buffers[], void *argument)
{
    block_task *task = argument;
    if (begin(&task->head))
        log_outcome(task->head.log, launch_pass(task, buffers));
}

static void gather_on_device(void *buffers[], void *argument)
{
    gather_task *task = argument;
    if (begin(&task->head))
        log_outcome(task->head.log, launch_gather(task, buffers));
}

void end_on_device(void *argument)
{
    if (((task_head *)argument)->record.end == 0)
        end(argument, OK);
}

static status call_with_addresses(const call_task *task, void *buffers[])
{
    SCOPED_POOL(scratch);
    double **address;
    NEW(&scratch, address, task->buffer_count);
    for (int i = 0; i < task->buffer_count; i++)
        address[i] = address_of(buffers[i]);
    return task->function(task->context, address);
}

static void call_on_cpu(void *buffers[], void *argument)
{
    call_task *task = argument;
    end(&task->head, begin(&task->head) ? call_with_addresses(task, buffers) : OK);
}

static size_t task_size(struct starpu_task *task, unsigned implementation)
{
    (void)implementation;
    return (size_t)((const task_head *)task->cl_arg)->bytes;
}

/* Sizes within a quarter of an octave share their history, so that it outlives a mesh. */
static uint32_t task_footprint(struct starpu_task *task)
{
    const task_head *head = task->cl_arg;
    return starpu_hash_crc32c_be((uint32_t)(4 * log2(head->bytes + 1)), head->kind);
}

typedef enum { FAMILY_PASS, FAMILY_ELEMENT, FAMILY_GATHER, FAMILY_CALL, FAMILY_COUNT } family;

static struct {
    struct starpu_codelet codelet;
    struct starpu_perfmodel model;
    char symbol[40];
} table[FAMILY_COUNT][OPERATION_COUNT];

static void make_codelets(void)
{
    static const char *const names[FAMILY_COUNT] = {"pass", "element", "gather", "call"};
    static const starpu_cpu_func_t on_cpu[FAMILY_COUNT] = {block_on_cpu, block_on_cpu,
                                                           gather_on_cpu, call_on_cpu};
    static const starpu_opencl_func_t on_device[FAMILY_COUNT] = {
        [FAMILY_PASS] = block_on_device, [FAMILY_GATHER] = gather_on_device};
    for (int f = 0; f < FAMILY_COUNT; f++) {
        for (int op = 0; op < OPERATION_COUNT; op++) {
            snprintf(table[f][op].symbol, sizeof table[f][op].symbol, "klmg_%s_%s", names[f],
                     OPERATION_NAMES[op]);
            table[f][op].model = (struct starpu_perfmodel){.type = STARPU_HISTORY_BASED,
                                                           .symbol = table[f][op].symbol,
                                                           .size_base = task_size,
                                                           .footprint = task_footprint};
            table[f][op].codelet = (struct starpu_codelet){.cpu_funcs = {on_cpu[f]},
                                                           .opencl_funcs = {on_device[f]},
                                                           .opencl_flags = {STARPU_OPENCL_ASYNC},
                                                           .nbuffers = STARPU_VARIABLE_NBUFFERS,
                                                           .name = OPERATION_NAMES[op],
                                                           .model = &table[f][op].model};
        }
    }
}

static struct starpu_codelet *codelet_of(family f, int operations)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_codelets);
    return &table[f][__builtin_ctz((unsigned)operations)].codelet;
}

struct starpu_codelet *pass_codelet(int operations)
{
    return codelet_of(FAMILY_PASS, operations);
}

struct starpu_codelet *element_codelet(int operations)
{
    return codelet_of(FAMILY_ELEMENT, operations);
}

struct starpu_codelet *gather_codelet(void)
{
    return codelet_of(FAMILY_GATHER, 1 << DOES_EXCHANGE);
}

struct starpu_codelet *call_codelet(int operations)
{
    return codelet_of(FAMILY_CALL, operations);
}
