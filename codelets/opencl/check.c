#include "codelets/opencl/check.h"

#include "codelets/cpu/cycle/lines.h"
#include "codelets/cpu/operator/facet_terms.h"
#include "codelets/cpu/path_check.h"
#include "codelets/opencl/launch.h"
#include "codelets/opencl/tables.h"

#include <starpu.h>

#if defined(KLMG_OPENCL) && defined(STARPU_USE_OPENCL)

/* A task's buffers, each on the host and on the device. */
typedef struct {
    pool memory;
    int count;
    struct starpu_vector_interface vector[ROLE_COUNT];
    void *buffer[ROLE_COUNT];
    double *on_host[ROLE_COUNT];
    cl_mem on_device[ROLE_COUNT];
    int compared[ROLE_COUNT]; /* doubles */
} twin_buffers;

static void release_twins(twin_buffers *twins)
{
    for (int i = 0; i < twins->count; i++)
        clReleaseMemObject(twins->on_device[i]);
    pool_release(&twins->memory);
}

static status add_table(twin_buffers *twins, const void *data, size_t bytes)
{
    const int i = twins->count;
    cl_context context;
    starpu_opencl_get_current_context(&context);
    twins->on_host[i] = (double *)data;
    twins->on_device[i] = clCreateBuffer(context, CL_MEM_READ_WRITE | CL_MEM_COPY_HOST_PTR, bytes,
                                         twins->on_host[i], NULL);
    if (!twins->on_device[i])
        return OUT_OF_MEMORY;
    twins->vector[i] =
        (struct starpu_vector_interface){.id = STARPU_VECTOR_INTERFACE_ID,
                                         .ptr = (uintptr_t)data,
                                         .dev_handle = (uintptr_t)twins->on_device[i]};
    twins->buffer[twins->count++] = &twins->vector[i];
    return OK;
}

/* The first `compared` of them must come out the same. */
static status add_values(twin_buffers *twins, int count, int compared)
{
    const double *values = made_up(&twins->memory, count + LATTICE_SLACK, twins->count);
    twins->compared[twins->count] = compared;
    return values ? add_table(twins, values, (size_t)(count + LATTICE_SLACK) * sizeof *values)
                  : OUT_OF_MEMORY;
}

static status compare_twins(twin_buffers *twins)
{
    cl_command_queue queue;
    starpu_opencl_get_current_queue(&queue);
    for (int i = 0; i < twins->count; i++) {
        double *found;
        if (!twins->compared[i])
            continue;
        NEW(&twins->memory, found, twins->compared[i]);
        if (clEnqueueReadBuffer(queue, twins->on_device[i], CL_TRUE, 0,
                                (size_t)twins->compared[i] * sizeof *found, found, 0, NULL,
                                NULL) != CL_SUCCESS ||
            !values_agree(twins->on_host[i], found, twins->compared[i]))
            return FAIL(FAILED, "a device disagrees");
    }
    return OK;
}

typedef struct {
    int stages, varies;
    element_function *function;
} block_trial;

/* The buffers up to the device's own, of which the trial may need only some. */
static status add_vectors(twin_buffers *twins, block_task *task)
{
    const lattice *shape = task->plan.shape;
    const int dim = shape->dim, stages = task->plan.stages, skin = shape->skin_size,
              coarse = lattice_size(dim, shape->n / 2), facet = facet_stride(dim, shape->n);
    /* The second sum of a norm is only a scale. */
    const int count[ROLE_OPERATORS][2] = {
        [ROLE_U] = {shape->stride, shape->size},
        [ROLE_B] = {shape->stride},
        [ROLE_KAPPA] = {shape->stride},
        [ROLE_REACTION] = {shape->stride},
        [ROLE_COARSE_U] = {coarse},
        [ROLE_COARSE_B] = {coarse, coarse},
        [ROLE_SHARED] = {2 * skin},
        [ROLE_SKIN] = {skin, skin},
        [ROLE_SUMS] = {SUMS, stages & STAGE_SQUARES ? 1 : 0},
        [ROLE_GEOMETRY] = {task->operators->varies & CURVED ? geometry_size(dim, shape->n, 2) : 0},
        [ROLE_FACETS] = {facet, facet}};
    for (int role = 0; role < ROLE_COUNT; role++) {
        const bool is_vector = role < ROLE_OPERATORS;
        task->buffer_of[role] = (signed char)(!is_vector ? twins->count + role - ROLE_OPERATORS
                                              : count[role][0] ? twins->count
                                                               : -1);
        if (is_vector && count[role][0])
            TRY(add_values(twins, count[role][0], count[role][1]));
    }
    return OK;
}

/* On one thin element with a contact. */
static status try_block(pass_plan plan, file_bytes tables, const block_trial *trial, bool spreads)
{
    SCOPED(release_twins) twin_buffers twins = {0};
    const lattice *shape = plan.shape;
    const facet_term contact = {.across = {[2] = 1, [6] = 1, [14] = 1}};
    const element_fields fields = {.facet = {&contact}};
    element_operator element = made_up_element(shape->dim);
    element.varies = trial->varies;
    element.order = 2;
    element.thin = element.stored = element.jumps = 1;
    plan.stages = trial->stages;
    block_task task = {.head = {.record.element_count = 1, .spreads = spreads},
                       .kernels = kernels_of(PATH_PORTABLE),
                       .plan = plan,
                       .function = trial->function,
                       .operators = &element,
                       .slot = &shape->part_offset,
                       .index = &(int){0},
                       .fields = &fields};
    int slots[TRACE_SLOTS] = {0};
    double *scratch;
    tabulate_trace_slots(shape->part_offset, &fields, slots);
    NEW(&twins.memory, scratch, line_scratch_size(shape, true));
    TRY(add_vectors(&twins, &task));
    TRY(add_table(&twins, &element, sizeof element));
    TRY(add_table(&twins, slots, sizeof slots));
    TRY(add_table(&twins, tables.data, tables.size));
    TRY(add_values(&twins, (int)(opencl_scratch_bytes(shape, 1, 1) / sizeof(double)), 0));
    TRY(launch_pass(&task, twins.buffer));
    TRY(run_block(&task, twins.buffer, scratch));
    return compare_twins(&twins);
}

static status try_blocks(int dim)
{
    static const block_trial trials[] = {
        {STAGE_UPDATE | STAGE_SWEEP | STAGE_RESTRICT},
        {STAGE_CORRECT | STAGE_SWEEP | STAGE_SKIN | STAGE_SQUARES, ANY_VARIES},
        {STAGE_INTERPOLATE | STAGE_CUBIC | STAGE_SKIN, CURVED},
        {STAGE_CONDENSE_LINES, 0, condense_lines},
        {STAGE_EXPAND_LINES, 0, expand_lines},
        {STAGE_GIVE_TRACES, 0, give_traces},
        {STAGE_TAKE_TRACES, 0, take_traces}};
    SCOPED_POOL(memory);
    lattice shape;
    stencil_basis basis;
    file_bytes tables;
    const pass_plan plan = {
        .shape = &shape, .basis = &basis, .form = FORM_OPERATOR, .scale = 1, .skin_weight = 0.7};
    TRY(lattice_build(dim, 6 - dim, &memory, &shape));
    stencil_basis_build(dim, &basis);
    TRY(tabulate_level(&shape, &basis, &memory, &tables));
    for (int i = 0; i < 2 * LENGTH(trials); i++)
        TRY(try_block(plan, tables, &trials[i / 2], i % 2));
    return OK;
}

/* A vertex, an edge and a face, each from two places in one buffer. */
static status try_gather(gather_mode mode, bool spreads)
{
    enum { N = 32, SIZE = 1 + (N - 1) + (N - 1) * (N - 2) / 2, LINES = 7 };
    SCOPED(release_twins) twin_buffers twins = {0};
    struct {
        gather_entry entry[3];
        gather_source source[4 + SOURCES_AHEAD];
    } tables = {{{0, 0, 0, 2}, {1, 1, 1, 2, {-0.2}}, {2, N, 2, 2, {-0.1, -0.15, -0.05}}},
                {{0, 3}, {0, 14}, {0, 15}, {0, 92}}};
    line_node nodes[SIZE];
    for (int i = 0; i < SIZE; i++)
        nodes[i] = i < LINES ? (line_node){i, i, 0, 1} : (line_node){i, i - LINES, 0.4, 0.5};
    gather_plan plan = {N, LENGTH(tables.entry), tables.entry, tables.source, nodes, SIZE};
    gather_task task = {.head.spreads = spreads,
                        .kernels = kernels_of(PATH_PORTABLE),
                        .plan = &plan,
                        .mode = mode,
                        .dim = 3,
                        .input_count = 1,
                        .input = &(double *){NULL}};
    file_bytes lines;
    TRY(tabulate_lines(&plan, &twins.memory, &lines));
    TRY(add_values(&twins, 2 * SIZE, 0));
    TRY(add_values(&twins, SIZE, SIZE));
    if (mode == GATHER_RELAX) {
        TRY(add_values(&twins, SIZE, 0));
        TRY(add_values(&twins, plan.entry_count, plan.entry_count));
    }
    TRY(add_table(&twins, &tables, sizeof tables));
    TRY(mode == GATHER_LINES ? add_table(&twins, lines.data, lines.size)
                             : add_values(&twins, SIZE, 0));
    TRY(launch_gather(&task, twins.buffer));
    run_gather(&task, twins.buffer);
    return compare_twins(&twins);
}

static void try_own_device(void *agree)
{
    if (try_blocks(2) != OK || try_blocks(3) != OK || try_gather(GATHER_RELAX, false) != OK ||
        try_gather(GATHER_RELAX, true) != OK || try_gather(GATHER_LINES, true) != OK)
        *(atomic_bool *)agree = false;
}

bool devices_agree(void)
{
    atomic_bool agree = true;
    starpu_execute_on_each_worker(try_own_device, &agree, STARPU_OPENCL);
    return agree;
}

#else

bool devices_agree(void)
{
    return true;
}

#endif
