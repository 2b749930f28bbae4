#include "codelets/opencl/launch.h"

#include "codelets/opencl/device.h"

#include <starpu.h>

static int summing_groups(const lattice *shape)
{
    return node_items(shape->size) / GROUP_SIZE;
}

/* Stencils, differences, residuals, partial sums and the weights of curved elements. A gather's
 * partial sums need far less. */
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
    MAKE_PIVOTS,
    TAKE_INCREMENTS,
    SOLVE_ROWS,
    PASS_TRACES,
    WHOLE_PASS,
    WHOLE_TWIN,
    GATHER,
    RELAX_GATHERED,
    SUM_GATHERED_SQUARES,
    SOLVE_GATHERED,
    KERNEL_COUNT
} kernel_id;

static const char *const KERNEL_NAMES[KERNEL_COUNT] = {
    "make_stencils", "make_weights",   "fill",        "take_shared",
    "sweep",         "residual",       "give_skin",   "restrict_residual",
    "sum_in_groups", "sum_groups",     "make_pivots", "take_increments",
    "solve_rows",    "pass_traces",    "whole_pass",  "whole_twin",
    "gather",        "relax_gathered", "sum_squares", "solve_gathered"};

/* So many work-groups fill a large GPU. */
enum { MANY_GROUPS = 2048 };

/* Some drivers allow no more in the second dimension. */
enum { MOST_ROWS = 65535 };

/* Only the device's own worker touches it, and its queue runs in order. */
typedef struct {
    cl_kernel kernel[KERNEL_COUNT];
    cl_command_queue queue;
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

static cl_mem memory_of(void *buffer, long *offset)
{
    *offset = (long)(STARPU_VECTOR_GET_OFFSET(buffer) / sizeof(double));
    return (cl_mem)STARPU_VECTOR_GET_DEV_HANDLE(buffer); /* NOLINT(performance-no-int-to-ptr) */
}

/* A kernel's arguments: its buffers, then one structure. */
typedef struct {
    opencl_device *device;
    cl_mem memory[ROLE_COUNT];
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
        (long)task->first_local * pass->slot_stride / (long)(sizeof(double) / sizeof(int));
    pass->difference = launcher->rows * (long)(sizeof(stencil) / sizeof(double));
    pass->residual = pass->difference + (long)launcher->rows * pass->stride;
    pass->partial_sums = pass->residual + (long)launcher->rows * pass->stride;
    pass->weights = pass->partial_sums + (long)launcher->rows * SUMS * pass->groups;
}

static int most_sweeps(const block_task *task)
{
    int sweeps = task->plan.stages & STAGE_SWEEP && task->plan.shape->n > task->plan.shape->dim;
    for (int e = 0; e < task->head.record.element_count && sweeps && task->plan.by_shape; e++)
        sweeps = GREATER(sweeps, task->operators[e].sweeps);
    return sweeps;
}

/* Where a work-group for each element or entry either fills the device, or has little to do. */
static bool suits_one_launch(const task_head *head, int nodes, int count)
{
    enum { FEW_NODES = 1024, SOME_NODES = 10000 };
    return !head->spreads && nodes <= (count >= MANY_GROUPS ? SOME_NODES : FEW_NODES);
}

/* Of one element, in the planes of one parity. */
static int strip_count(int dim, int n, int strip)
{
    return dim == 2 ? n / strip : strip / 2 * plane_size(n / strip - 1);
}

/* Wide strips have few seams, and narrow ones give more work-groups. */
static int strip_rows(const lattice *shape, int elements)
{
    enum { FEWEST_ROWS = 4, MOST_ROWS_IN_A_STRIP = 16 };
    int rows = MOST_ROWS_IN_A_STRIP;
    while (rows > FEWEST_ROWS &&
           (double)elements * strip_count(shape->dim, shape->n, rows) < MANY_GROUPS)
        rows /= 2;
    return rows;
}

static void launch_twin(const launch_plan *launcher, const device_pass *pass)
{
    const bool condensing = pass->stages & STAGE_CONDENSE_LINES;
    if (pass->stages & (STAGE_GIVE_TRACES | STAGE_TAKE_TRACES)) {
        launch(launcher, PASS_TRACES, pass->skin_size);
        return;
    }
    if (condensing)
        launch(launcher, MAKE_STENCILS, PART_COUNT * WEIGHTS);
    if (condensing && pass->offset[ROLE_GEOMETRY] >= 0)
        launch(launcher, MAKE_WEIGHTS, pass->size);
    condensing ? launch(launcher, RESIDUAL, node_items(pass->size))
               : launch(launcher, TAKE_INCREMENTS, pass->skin_size);
    launch(launcher, MAKE_PIVOTS, 1);
    launch(launcher, SOLVE_ROWS, row_count(pass->dim, pass->n));
    if (condensing)
        launch(launcher, GIVE_SKIN, pass->skin_size);
}

static void launch_stages(const launch_plan *launcher, device_pass *pass)
{
    const int coarse_size = lattice_size(pass->dim, pass->n / 2);
    if (pass->form != FORM_NONE)
        launch(launcher, MAKE_STENCILS, PART_COUNT * WEIGHTS);
    if (pass->offset[ROLE_GEOMETRY] >= 0)
        launch(launcher, MAKE_WEIGHTS, pass->size);
    if (pass->stages & STAGES_FILLING)
        launch(launcher, FILL, node_items(pass->size));
    if (pass->stages & (STAGE_IMPOSE | STAGE_UPDATE))
        launch(launcher, TAKE_SHARED, pass->skin_size);
    for (pass->sweep = 0; pass->sweep < pass->sweeps; pass->sweep++)
        for (pass->colour = 0; pass->colour < 1 << pass->dim; pass->colour += 2)
            launch(launcher, SWEEP, GROUP_SIZE * strip_count(pass->dim, pass->n, pass->strip));
    if (pass->stages & STAGES_OF_WHOLE_RESIDUAL && pass->form != FORM_NONE)
        launch(launcher, RESIDUAL, node_items(pass->size));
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
    const bool whole = suits_one_launch(&task->head, shape->size, task->head.record.element_count);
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
                        .strip = strip_rows(shape, task->head.record.element_count),
                        .slot_stride = plan->stages & (STAGE_GIVE_TRACES | STAGE_TAKE_TRACES)
                                           ? TRACE_SLOTS
                                           : ELEMENT_SLOTS,
                        .first_curve = task->operators[0].curve,
                        .first_facet = task->operators[0].first_facet,
                        .geometry_stride = task->geometry_stride};
    launch_plan launcher = {.device = own_device(),
                            .memory_count = ROLE_COUNT,
                            .plan = &pass,
                            .plan_size = sizeof pass,
                            .rows = task->head.record.element_count};
    bind_block(task, buffers, &pass, &launcher);
    if (whole)
        launch(&launcher, task->function ? WHOLE_TWIN : WHOLE_PASS, GROUP_SIZE);
    else
        task->function ? launch_twin(&launcher, &pass) : launch_stages(&launcher, &pass);
    return outcome_on(launcher.device, &task->head);
}

static void bind_gather(const gather_task *task, void *buffers[], device_gather *gather,
                        launch_plan *launcher)
{
    const bool relaxing = task->mode == GATHER_RELAX;
    long in_scratch;
    long *const offset[] = {&gather->out,
                            relaxing ? &gather->inverse_diagonal : NULL,
                            relaxing ? &gather->squares : NULL,
                            &gather->tables,
                            task->mode == GATHER_LINES ? &gather->lines : NULL,
                            relaxing ? &in_scratch : NULL};
    buffers += task->input_count;
    for (int i = 0; i < LENGTH(offset); i++)
        launcher->memory[INPUTS_PER_LAUNCH + i] =
            offset[i] ? memory_of(*buffers++, offset[i]) : NULL;
    launcher->memory_count = INPUTS_PER_LAUNCH + LENGTH(offset);
}

static int gathering_groups(const gather_task *task)
{
    enum { NODES_PER_GROUP = 2 * GROUP_SIZE };
    const gather_plan *plan = task->plan;
    const int nodes = primitive_size(task->dim - 1, plan->n);
    return suits_one_launch(&task->head, nodes, plan->entry_count) ? 1
                                                                   : 1 + nodes / NODES_PER_GROUP;
}

status launch_gather(gather_task *task, void *buffers[])
{
    const gather_plan *plan = task->plan;
    device_gather gather = {.n = plan->n,
                            .entry_count = plan->entry_count,
                            .mode = (int)task->mode,
                            .groups = gathering_groups(task),
                            .line_node_count = plan->line_node_count,
                            .line_count = plan->line_count};
    launch_plan launcher = {.device = own_device(),
                            .plan = &gather,
                            .plan_size = sizeof gather,
                            .rows = gather.entry_count};
    bind_gather(task, buffers, &gather, &launcher);
    for (; !gather.is_last; gather.first_input += INPUTS_PER_LAUNCH) {
        gather.is_last = gather.first_input + INPUTS_PER_LAUNCH >= task->input_count;
        for (int i = 0; i < INPUTS_PER_LAUNCH; i++)
            launcher.memory[i] = gather.first_input + i < task->input_count
                                     ? memory_of(buffers[gather.first_input + i], &gather.input[i])
                                     : NULL;
        launch(&launcher, GATHER, gather.groups * GROUP_SIZE);
    }
    if (task->mode == GATHER_RELAX && gather.groups > 1) {
        launch(&launcher, SUM_GATHERED_SQUARES, GROUP_SIZE);
        /* An edge has only the last two colours. */
        for (gather.colour = task->dim == 2 ? 3 : 1; gather.colour < 4; gather.colour++)
            launch(&launcher, RELAX_GATHERED, gather.groups * GROUP_SIZE);
    }
    launcher.rows = 1;
    if (task->mode == GATHER_LINES)
        launch(&launcher, SOLVE_GATHERED, gather.line_count);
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
