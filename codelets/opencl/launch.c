#include "codelets/opencl/launch.h"

#include <starpu.h>
#include <string.h>

#if defined(KLMG_OPENCL) && defined(STARPU_USE_OPENCL)

extern const char OPENCL_SOURCE[];

typedef enum {
    MAKE_STENCILS,
    FILL,
    TAKE_SHARED,
    SWEEP,
    RESIDUAL,
    GIVE_SKIN,
    RESTRICT,
    SUM_IN_GROUPS,
    SUM_GROUPS,
    ADD_INPUTS,
    FINISH_GATHER,
    KERNEL_COUNT
} kernel_id;

static const char *const KERNEL_NAMES[KERNEL_COUNT] = {
    "make_stencils",     "fill",          "take_shared", "sweep",      "residual",     "give_skin",
    "restrict_residual", "sum_in_groups", "sum_groups",  "add_inputs", "finish_gather"};

enum { NODES_PER_SUMMING_ITEM = 8 };

/* Only the device's own worker touches it, and its queue runs in order. */
typedef struct {
    cl_kernel kernel[KERNEL_COUNT];
    cl_command_queue queue;
    cl_mem scratch;
    size_t scratch_bytes;
    cl_int error;
} device;

static struct starpu_opencl_program built;
static bool is_built;
static device devices[STARPU_MAXOPENCLDEVS];

status opencl_load(void)
{
    int workers[STARPU_MAXOPENCLDEVS];
    const unsigned count =
        starpu_worker_get_ids_by_type(STARPU_OPENCL_WORKER, workers, STARPU_MAXOPENCLDEVS);
    if (is_built)
        return OK;
    if (starpu_opencl_load_opencl_from_string(OPENCL_SOURCE, &built, NULL) != 0)
        return FAIL(
            BAD_INPUT,
            "the OpenCL kernels did not compile; a device needs OpenCL 1.2 and double precision");
    is_built = true;
    for (unsigned w = 0; w < count; w++) {
        const int id = starpu_worker_get_devid(workers[w]);
        for (int k = 0; k < KERNEL_COUNT; k++) {
            if (starpu_opencl_load_kernel(&devices[id].kernel[k], &devices[id].queue, &built,
                                          KERNEL_NAMES[k], id) != CL_SUCCESS) {
                opencl_unload();
                return FAIL(BAD_INPUT, "the OpenCL kernel %s did not load", KERNEL_NAMES[k]);
            }
        }
    }
    return OK;
}

void opencl_unload(void)
{
    for (device *d = devices; d < devices + STARPU_MAXOPENCLDEVS; d++) {
        for (int k = 0; k < KERNEL_COUNT && d->kernel[k]; k++)
            clReleaseKernel(d->kernel[k]);
        if (d->scratch)
            clReleaseMemObject(d->scratch);
        CLEAR(d, 1);
    }
    if (is_built)
        starpu_opencl_unload_opencl(&built);
    is_built = false;
}

static device *own_device(void)
{
    device *d = &devices[starpu_worker_get_devid(starpu_worker_get_id())];
    d->error = CL_SUCCESS;
    return d;
}

static status outcome_on(const device *d)
{
    return d->error == CL_SUCCESS
               ? OK
               : FAIL(FAILED, "an OpenCL call failed: %s", starpu_opencl_error_string(d->error));
}

/* OpenCL keeps the old one until the launches that use it are done. */
static void reserve_device_scratch(device *d, size_t bytes)
{
    if (bytes <= d->scratch_bytes)
        return;
    cl_context context;
    starpu_opencl_get_current_context(&context);
    if (d->scratch)
        clReleaseMemObject(d->scratch);
    d->scratch = clCreateBuffer(context, CL_MEM_READ_WRITE, bytes, NULL, &d->error);
    d->scratch_bytes = d->scratch ? bytes : 0;
}

static cl_mem memory_of(void *buffer, long *offset)
{
    *offset = (long)(STARPU_VECTOR_GET_OFFSET(buffer) / sizeof(double));
    return (cl_mem)STARPU_VECTOR_GET_DEV_HANDLE(buffer); /* NOLINT(performance-no-int-to-ptr) */
}

/* A kernel's arguments: its buffers, then one structure. */
typedef struct {
    device *on;
    cl_mem memory[ROLE_COUNT + 1];
    cl_uint memory_count;
    const void *plan;
    size_t plan_size;
    int rows; /* the second dimension */
} launch_plan;

static void launch(const launch_plan *l, kernel_id id, int items)
{
    device *d = l->on;
    const size_t group[2] = {GROUP_SIZE, 1},
                 all[2] = {((size_t)items + GROUP_SIZE - 1) / GROUP_SIZE * GROUP_SIZE,
                           (size_t)l->rows};
    for (cl_uint i = 0; i <= l->memory_count && d->error == CL_SUCCESS; i++)
        d->error = i < l->memory_count
                       ? clSetKernelArg(d->kernel[id], i, sizeof(cl_mem), &l->memory[i])
                       : clSetKernelArg(d->kernel[id], i, l->plan_size, l->plan);
    if (d->error == CL_SUCCESS && l->rows > 0)
        d->error =
            clEnqueueNDRangeKernel(d->queue, d->kernel[id], 2, NULL, all, group, 0, NULL, NULL);
}

static void bind_block(const block_task *task, void *buffers[], device_pass *p, launch_plan *l)
{
    for (int role = 0; role < ROLE_COUNT; role++) {
        p->offset[role] = -1;
        if (task->buffer_of[role] >= 0)
            l->memory[role] = memory_of(buffers[task->buffer_of[role]], &p->offset[role]);
        if (task->buffer_of[role] >= 0 && (role == ROLE_COARSE_U || role == ROLE_COARSE_B))
            p->offset[role] += (long)task->coarse_offset * task->coarse_stride;
    }
    p->offset[ROLE_OPERATORS] +=
        task->first_local * (long)(sizeof *task->operators / sizeof(double));
    p->offset[ROLE_SLOTS] += task->first_local * (long)(PART_COUNT * sizeof(int) / sizeof(double));
    p->difference = l->rows * (long)(sizeof(stencil) / sizeof(double));
    p->residual = p->difference + (long)l->rows * p->stride;
    p->partial_sums = p->residual + (long)l->rows * p->stride;
    reserve_device_scratch(l->on, (size_t)(p->partial_sums + (long)l->rows * p->groups * SUMS) *
                                      sizeof(double));
    l->memory[ROLE_COUNT] = l->on->scratch;
}

static void launch_sweeps(const block_task *task, device_pass *p, const launch_plan *l)
{
    int sweeps = 1;
    for (int e = 0; e < l->rows && p->by_shape; e++)
        sweeps = GREATER(sweeps, task->operators[e].sweeps);
    for (p->sweep = 0; p->sweep < sweeps && p->n > p->dim; p->sweep++)
        for (p->colour = 0; p->colour < 1 << p->dim; p->colour++)
            launch(l, SWEEP, lattice_size(p->dim, p->n / 2));
}

status launch_pass(const block_task *task, void *buffers[])
{
    const pass_plan *plan = &task->plan;
    const lattice *shape = plan->shape;
    device_pass p = {.scale = plan->scale,
                     .keep = plan->keep,
                     .skin_weight = plan->skin_weight,
                     .dim = shape->dim,
                     .n = shape->n,
                     .size = shape->size,
                     .stride = shape->stride,
                     .coarse_stride = task->coarse_stride,
                     .skin_size = shape->skin_size,
                     .stages = plan->stages,
                     .form = (int)plan->form,
                     .by_shape = plan->by_shape,
                     .groups = 1 + shape->size / (NODES_PER_SUMMING_ITEM * GROUP_SIZE)};
    launch_plan l = {own_device(), {0},      ROLE_COUNT + 1,
                     &p,           sizeof p, task->head.record.element_count};
    bind_block(task, buffers, &p, &l);
    if (p.form != FORM_NONE)
        launch(&l, MAKE_STENCILS, PART_COUNT * WEIGHTS);
    if (p.stages & (STAGE_ZERO | STAGE_COMBINE | STAGES_PROLONGING))
        launch(&l, FILL, p.size);
    if (p.stages & (STAGE_IMPOSE | STAGE_UPDATE))
        launch(&l, TAKE_SHARED, p.skin_size);
    if (p.stages & STAGE_SWEEP)
        launch_sweeps(task, &p, &l);
    if (p.stages & STAGES_OF_WHOLE_RESIDUAL && p.form != FORM_NONE)
        launch(&l, RESIDUAL, p.size);
    if (p.stages & STAGE_SKIN)
        launch(&l, GIVE_SKIN, p.skin_size);
    if (p.stages & STAGE_RESTRICT)
        launch(&l, RESTRICT, lattice_size(p.dim, p.n / 2));
    if (p.stages & STAGES_SUMMING) {
        launch(&l, SUM_IN_GROUPS, p.groups * GROUP_SIZE);
        launch(&l, SUM_GROUPS, GROUP_SIZE);
    }
    return outcome_on(l.on);
}

status launch_gather(const gather_task *task, void *buffers[])
{
    void **rest = buffers + task->input_count;
    const bool relaxing = task->mode == GATHER_RELAX;
    device_gather g = {
        .n = task->plan->n, .entry_count = task->plan->entry_count, .mode = (int)task->mode};
    cl_mem out = memory_of(rest[0], &g.out), tables = memory_of(rest[relaxing ? 3 : 1], &g.tables);
    launch_plan l = {
        own_device(), {[INPUTS_PER_LAUNCH] = out, tables}, INPUTS_PER_LAUNCH + 2, &g, sizeof g,
        g.entry_count};
    for (; g.first_input < task->input_count; g.first_input += INPUTS_PER_LAUNCH) {
        for (int i = 0; i < INPUTS_PER_LAUNCH; i++)
            l.memory[i] = g.first_input + i < task->input_count
                              ? memory_of(buffers[g.first_input + i], &g.input[i])
                              : NULL;
        launch(&l, ADD_INPUTS, GROUP_SIZE);
    }
    l = (launch_plan){l.on,
                      {out, relaxing ? memory_of(rest[1], &g.inverse_diagonal) : NULL,
                       relaxing ? memory_of(rest[2], &g.squares) : NULL, tables},
                      4,
                      &g,
                      sizeof g,
                      g.entry_count};
    if (task->mode != GATHER_SUM)
        launch(&l, FINISH_GATHER, GROUP_SIZE);
    return outcome_on(l.on);
}

#else

status opencl_load(void)
{
    return FAIL(BAD_INPUT, "this klmg or its StarPU was built without OpenCL");
}

void opencl_unload(void)
{
}

status launch_pass(const block_task *task, void *buffers[])
{
    return opencl_load();
}

status launch_gather(const gather_task *task, void *buffers[])
{
    return opencl_load();
}

#endif
