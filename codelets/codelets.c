#include "codelets/facets.h"
#include "codelets/opencl/launch.h"

#include <pthread.h>
#include <starpu.h>
#include <stdio.h>

static double *address_of(void *buffer)
{
    return (double *)STARPU_VECTOR_GET_PTR(buffer); /* NOLINT(performance-no-int-to-ptr) */
}

/* Returns whether the task should do its work. */
static bool begin(task_head *head)
{
    head->record.start = wall_time();
    head->record.on_core = head->log->tracing ? -thread_time() : 0;
    return !log_says_stop(head->log);
}

static void end(task_head *head, status outcome)
{
    head->record.on_core += head->log->tracing ? thread_time() : 0;
    head->record.end = wall_time();
    if (head->launches)
        head->record.on_core = head->record.end - head->record.start;
    log_outcome(head->log, outcome);
    log_task(head->log, starpu_worker_get_id(), &head->record, head->bytes);
    task_totals *totals = &head->log->worker[starpu_worker_get_id()].totals;
    totals->node_updates += head->node_updates;
    totals->launches += head->launches;
}

static double *role_address(const block_task *task, void *buffers[], buffer_role role)
{
    return task->buffer_of[role] < 0 ? NULL : address_of(buffers[task->buffer_of[role]]);
}

#define FURTHER(address, doubles) ((address) ? (address) + (doubles) : NULL)

static pass_data first_element_data(const block_task *task, void *buffers[])
{
    const int64_t coarse = (int64_t)task->coarse_offset * task->coarse_stride;
    return (pass_data){.element = task->operators,
                       .slot = task->slot[0],
                       .u = role_address(task, buffers, ROLE_U),
                       .b = role_address(task, buffers, ROLE_B),
                       .out = role_address(task, buffers, ROLE_OUT),
                       .kappa = role_address(task, buffers, ROLE_KAPPA),
                       .reaction = role_address(task, buffers, ROLE_REACTION),
                       .coarse_u = FURTHER(role_address(task, buffers, ROLE_COARSE_U), coarse),
                       .coarse_b = FURTHER(role_address(task, buffers, ROLE_COARSE_B), coarse),
                       .shared = role_address(task, buffers, ROLE_SHARED),
                       .skin = role_address(task, buffers, ROLE_SKIN),
                       .sums = role_address(task, buffers, ROLE_SUMS),
                       .geometry = role_address(task, buffers, ROLE_GEOMETRY),
                       .facets = role_address(task, buffers, ROLE_FACETS),
                       .geometry_stride = task->geometry_stride};
}

INLINE pass_data element_data(const block_task *task, const pass_data *first, int64_t e)
{
    const int64_t own = e * task->plan.shape->stride, coarse = e * task->coarse_stride;
    return (pass_data){
        .element = &task->operators[e],
        .slot = task->slot[e],
        .u = FURTHER(first->u, own),
        .b = FURTHER(first->b, own),
        .out = FURTHER(first->out, own),
        .kappa = FURTHER(first->kappa, own),
        .reaction = FURTHER(first->reaction, own),
        .coarse_u = FURTHER(first->coarse_u, coarse),
        .coarse_b = FURTHER(first->coarse_b, coarse),
        .shared = first->shared,
        .skin = FURTHER(first->skin, e * task->plan.shape->skin_size),
        .sums = FURTHER(first->sums, e * SUMS),
        .geometry = FURTHER(first->geometry,
                            (int64_t)(task->operators[e].curve - task->operators[0].curve) *
                                task->geometry_stride),
        .facets =
            FURTHER(first->facets,
                    (int64_t)(task->operators[e].first_facet - task->operators[0].first_facet) *
                        facet_stride(task->plan.shape->dim, task->plan.shape->n))};
}

static void pass_over_elements(const block_task *task, void *buffers[], double *scratch)
{
    const pass_data first = first_element_data(task, buffers);
    int left =
        task->kernels->run_batches(&task->plan, &first, task->head.record.element_count, scratch);
    for (int e = 0; left > 0; e++) {
        if (can_batch(&task->plan, &task->operators[e], first.geometry))
            continue;
        const pass_data data = element_data(task, &first, e);
        task->kernels->run_pass(&task->plan, &data, scratch);
        left--;
    }
}

static status call_on_elements(const block_task *task, void *buffers[], double *scratch)
{
    const pass_data first = first_element_data(task, buffers);
    for (int e = 0; e < task->head.record.element_count; e++) {
        const element_view view = {.kernels = task->kernels,
                                   .shape = task->plan.shape,
                                   .basis = task->plan.basis,
                                   .index = task->index[e],
                                   .fields = &task->fields[task->index[e]],
                                   .data = element_data(task, &first, e),
                                   .scale = task->plan.scale,
                                   .weight = task->plan.skin_weight,
                                   .scratch = scratch};
        if (view.data.sums)
            CLEAR(view.data.sums, SUMS);
        TRY(task->function(&view, task->context));
    }
    return OK;
}

status run_block(const block_task *task, void *buffers[], double *scratch)
{
    if (task->function)
        return call_on_elements(task, buffers, scratch);
    pass_over_elements(task, buffers, scratch);
    return OK;
}

void run_gather(const gather_task *task, void *buffers[])
{
    void **rest = buffers + task->input_count;
    const bool relaxing = task->mode == GATHER_RELAX;
    for (int i = 0; i < task->input_count; i++)
        task->input[i] = address_of(buffers[i]);
    task->kernels->run_gather(task->plan, task->mode, task->input,
                              relaxing ? address_of(rest[1]) : NULL, address_of(rest[0]),
                              relaxing ? address_of(rest[2]) : NULL);
}

static void block_on_cpu(void *buffers[], void *argument)
{
    block_task *task = argument;
    double *scratch = task->head.log->worker[starpu_worker_get_id()].scratch;
    end(&task->head, begin(&task->head) ? run_block(task, buffers, scratch) : OK);
}

static void gather_on_cpu(void *buffers[], void *argument)
{
    gather_task *task = argument;
    if (begin(&task->head))
        run_gather(task, buffers);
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
    return task->call.function(task->call.context, task->call.argument, address);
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

typedef struct {
    struct starpu_codelet codelet, without_model;
    struct starpu_perfmodel model;
    char symbol[40];
} codelet_entry;

static codelet_entry table[FAMILY_COUNT][OPERATION_COUNT];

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
            table[f][op].without_model = table[f][op].codelet;
            table[f][op].without_model.model = NULL;
        }
    }
}

static struct starpu_codelet *codelet_of(family f, int operations)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_codelets);
    return &table[f][__builtin_ctz((unsigned)operations)].codelet;
}

struct starpu_codelet *without_model(struct starpu_codelet *codelet)
{
    return &((codelet_entry *)codelet)->without_model;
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
