#include "codelets/opencl/launch.h"

#include "codelets/opencl/device.h"

#include <starpu.h>

static int summing_groups(const lattice *shape)
{
    enum { NODES_PER_ITEM = 8 };
    return 1 + shape->size / (NODES_PER_ITEM * GROUP_SIZE);
}

/* Stencils, differences, residuals, partial sums and the weights of curved elements. */
size_t opencl_scratch_bytes(const lattice *shape, int elements, int curved)
{
    return sizeof(double) * (size_t)curved * (size_t)weight_array_count(shape->dim) *
               (size_t)shape->stride +
           (size_t)elements *
               (sizeof(stencil) +
                sizeof(double) * (size_t)(2 * shape->stride + SUMS * summing_groups(shape)));
}

#if defined(KLMG_OPENCL) && defined(STARPU_USE_OPENCL)

extern const char OPENCL_SOURCE[];

typedef enum {
    MAKE_STENCILS,
    MAKE_WEIGHTS,
    FILL,
    TAKE_SHARED,
    SWEEP,
    RESIDUAL,
    GIVE_SKIN,
    RESTRICT,
    SUM_IN_GROUPS,
    SUM_GROUPS,
    WHOLE_PASS,
    GATHER,
    KERNEL_COUNT
} kernel_id;

static const char *const KERNEL_NAMES[KERNEL_COUNT] = {
    "make_stencils", "make_weights",      "fill",          "take_shared", "sweep",      "residual",
    "give_skin",     "restrict_residual", "sum_in_groups", "sum_groups",  "whole_pass", "gather"};

/* Some drivers allow no more in the second dimension. */
enum { MOST_ROWS = 65535 };

/* Only the device's own worker touches it, and its queue runs in order. */
typedef struct {
    cl_kernel kernel[KERNEL_COUNT];
    cl_command_queue queue;
    cl_mem scratch;
    size_t scratch_bytes;
    cl_int error;
    int launches; /* of the current task */
} opencl_device;

static struct starpu_opencl_program built;
static bool is_built;
static opencl_device devices[STARPU_MAXOPENCLDEVS];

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
    for (opencl_device *device = devices; device < devices + STARPU_MAXOPENCLDEVS; device++) {
        for (int k = 0; k < KERNEL_COUNT && device->kernel[k]; k++)
            clReleaseKernel(device->kernel[k]);
        if (device->scratch)
            clReleaseMemObject(device->scratch);
        CLEAR(device, 1);
    }
    if (is_built)
        starpu_opencl_unload_opencl(&built);
    is_built = false;
}

double opencl_largest_buffer(int worker)
{
    cl_device_id device;
    cl_ulong bytes = 0;
    starpu_opencl_get_device(starpu_worker_get_devid(worker), &device);
    clGetDeviceInfo(device, CL_DEVICE_MAX_MEM_ALLOC_SIZE, sizeof bytes, &bytes, NULL);
    return (double)bytes;
}

static opencl_device *own_device(void)
{
    opencl_device *device = &devices[starpu_worker_get_devid(starpu_worker_get_id())];
    device->error = CL_SUCCESS;
    device->launches = 0;
    return device;
}

static status outcome_on(const opencl_device *device, task_head *head)
{
    head->launches = device->launches;
    return device->error == CL_SUCCESS ? OK
                                       : FAIL(FAILED, "an OpenCL call failed: %s",
                                              starpu_opencl_error_string(device->error));
}

/* OpenCL keeps the old one until the launches that use it are done. */
static void reserve_device_scratch(opencl_device *device, size_t bytes)
{
    if (bytes <= device->scratch_bytes)
        return;
    cl_context context;
    starpu_opencl_get_current_context(&context);
    if (device->scratch)
        clReleaseMemObject(device->scratch);
    device->scratch = clCreateBuffer(context, CL_MEM_READ_WRITE, bytes, NULL, &device->error);
    device->scratch_bytes = device->scratch ? bytes : 0;
}

static cl_mem memory_of(void *buffer, long *offset)
{
    *offset = (long)(STARPU_VECTOR_GET_OFFSET(buffer) / sizeof(double));
    return (cl_mem)STARPU_VECTOR_GET_DEV_HANDLE(buffer); /* NOLINT(performance-no-int-to-ptr) */
}

/* A kernel's arguments: its buffers, then one structure. */
typedef struct {
    opencl_device *device;
    cl_mem memory[ROLE_COUNT + 1];
    cl_uint memory_count;
    const void *plan;
    size_t plan_size;
    int rows; /* the second dimension */
} launch_plan;

static void launch(const launch_plan *launcher, kernel_id id, int items)
{
    opencl_device *device = launcher->device;
    const size_t group[2] = {GROUP_SIZE, 1},
                 width = ((size_t)items + GROUP_SIZE - 1) / GROUP_SIZE * GROUP_SIZE;
    for (cl_uint i = 0; i <= launcher->memory_count && device->error == CL_SUCCESS; i++)
        device->error =
            i < launcher->memory_count
                ? clSetKernelArg(device->kernel[id], i, sizeof(cl_mem), &launcher->memory[i])
                : clSetKernelArg(device->kernel[id], i, launcher->plan_size, launcher->plan);
    for (int row = 0; row < launcher->rows && device->error == CL_SUCCESS;
         row += MOST_ROWS, device->launches++) {
        const size_t offset[2] = {0, (size_t)row},
                     all[2] = {width, (size_t)LESSER(launcher->rows - row, MOST_ROWS)};
        device->error = clEnqueueNDRangeKernel(device->queue, device->kernel[id], 2,
                                               row ? offset : NULL, all, group, 0, NULL, NULL);
    }
}

static void bind_block(const block_task *task, void *buffers[], device_pass *pass,
                       launch_plan *launcher)
{
    for (int role = 0; role < ROLE_COUNT; role++) {
        pass->offset[role] = -1;
        if (task->buffer_of[role] >= 0)
            launcher->memory[role] = memory_of(buffers[task->buffer_of[role]], &pass->offset[role]);
        if (task->buffer_of[role] >= 0 && (role == ROLE_COARSE_U || role == ROLE_COARSE_B))
            pass->offset[role] += (long)task->coarse_offset * task->coarse_stride;
    }
    pass->offset[ROLE_OPERATORS] +=
        task->first_local * (long)(sizeof *task->operators / sizeof(double));
    pass->offset[ROLE_SLOTS] +=
        task->first_local * (long)(PART_COUNT * sizeof(int) / sizeof(double));
    pass->difference = launcher->rows * (long)(sizeof(stencil) / sizeof(double));
    pass->residual = pass->difference + (long)launcher->rows * pass->stride;
    pass->partial_sums = pass->residual + (long)launcher->rows * pass->stride;
    pass->weights = pass->partial_sums + (long)launcher->rows * SUMS * pass->groups;
    reserve_device_scratch(launcher->device, (size_t)task->head.device_scratch);
    launcher->memory[ROLE_COUNT] = launcher->device->scratch;
}

static int most_sweeps(const block_task *task)
{
    int sweeps = task->plan.stages & STAGE_SWEEP && task->plan.shape->n > task->plan.shape->dim;
    for (int e = 0; e < task->head.record.element_count && sweeps && task->plan.by_shape; e++)
        sweeps = GREATER(sweeps, task->operators[e].sweeps);
    return sweeps;
}

/* Where a work-group for each element either fills the device, or has little to do. */
static bool suits_one_launch(const lattice *shape, int elements)
{
    enum { SMALL_LATTICE = 1024, MANY_GROUPS = 2048, MEDIUM_LATTICE = 10000 };
    return shape->size <= (elements >= MANY_GROUPS ? MEDIUM_LATTICE : SMALL_LATTICE);
}

static void launch_stages(const launch_plan *launcher, device_pass *pass)
{
    const int coarse_size = lattice_size(pass->dim, pass->n / 2);
    if (pass->form != FORM_NONE)
        launch(launcher, MAKE_STENCILS, PART_COUNT * WEIGHTS);
    if (pass->offset[ROLE_GEOMETRY] >= 0)
        launch(launcher, MAKE_WEIGHTS, pass->size);
    if (pass->stages & STAGES_FILLING)
        launch(launcher, FILL, pass->size);
    if (pass->stages & (STAGE_IMPOSE | STAGE_UPDATE))
        launch(launcher, TAKE_SHARED, pass->skin_size);
    for (pass->sweep = 0; pass->sweep < pass->sweeps; pass->sweep++)
        for (pass->colour = 0; pass->colour < 1 << pass->dim; pass->colour++)
            launch(launcher, SWEEP, coarse_size);
    if (pass->stages & STAGES_OF_WHOLE_RESIDUAL && pass->form != FORM_NONE)
        launch(launcher, RESIDUAL, pass->size);
    if (pass->stages & STAGE_SKIN)
        launch(launcher, GIVE_SKIN, pass->skin_size);
    if (pass->stages & STAGE_RESTRICT)
        launch(launcher, RESTRICT, coarse_size);
    if (pass->stages & STAGES_SUMMING) {
        launch(launcher, SUM_IN_GROUPS, pass->groups * GROUP_SIZE);
        launch(launcher, SUM_GROUPS, GROUP_SIZE);
    }
}

status launch_pass(block_task *task, void *buffers[])
{
    const pass_plan *plan = &task->plan;
    const lattice *shape = plan->shape;
    const bool whole = suits_one_launch(shape, task->head.record.element_count);
    device_pass pass = {.scale = plan->scale,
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
                        .groups = whole ? 1 : summing_groups(shape),
                        .sweeps = most_sweeps(task),
                        .first_curve = task->operators[0].curve,
                        .first_facet = task->operators[0].first_facet,
                        .geometry_stride = task->geometry_stride};
    launch_plan launcher = {.device = own_device(),
                            .memory_count = ROLE_COUNT + 1,
                            .plan = &pass,
                            .plan_size = sizeof pass,
                            .rows = task->head.record.element_count};
    bind_block(task, buffers, &pass, &launcher);
    whole ? launch(&launcher, WHOLE_PASS, GROUP_SIZE) : launch_stages(&launcher, &pass);
    return outcome_on(launcher.device, &task->head);
}

status launch_gather(gather_task *task, void *buffers[])
{
    void **rest = buffers + task->input_count;
    const bool relaxing = task->mode == GATHER_RELAX;
    device_gather gather = {
        .n = task->plan->n, .entry_count = task->plan->entry_count, .mode = (int)task->mode};
    launch_plan launcher = {
        .device = own_device(),
        .memory = {[INPUTS_PER_LAUNCH] = memory_of(rest[0], &gather.out),
                   relaxing ? memory_of(rest[1], &gather.inverse_diagonal) : NULL,
                   relaxing ? memory_of(rest[2], &gather.squares) : NULL,
                   memory_of(rest[relaxing ? 3 : 1], &gather.tables)},
        .memory_count = INPUTS_PER_LAUNCH + 4,
        .plan = &gather,
        .plan_size = sizeof gather,
        .rows = gather.entry_count};
    for (; !gather.is_last; gather.first_input += INPUTS_PER_LAUNCH) {
        gather.is_last = gather.first_input + INPUTS_PER_LAUNCH >= task->input_count;
        for (int i = 0; i < INPUTS_PER_LAUNCH; i++)
            launcher.memory[i] = gather.first_input + i < task->input_count
                                     ? memory_of(buffers[gather.first_input + i], &gather.input[i])
                                     : NULL;
        launch(&launcher, GATHER, GROUP_SIZE);
    }
    return outcome_on(launcher.device, &task->head);
}

#else

status opencl_load(void)
{
    return FAIL(BAD_INPUT, "this klmg or its StarPU was built without OpenCL");
}

void opencl_unload(void)
{
}

double opencl_largest_buffer(int worker)
{
    return 0;
}

status launch_pass(block_task *task, void *buffers[])
{
    return opencl_load();
}

status launch_gather(gather_task *task, void *buffers[])
{
    return opencl_load();
}

#endif
