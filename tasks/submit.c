/* Turns operations on a level into one task for each block. */
#include "codelets/cpu/operator/facet_terms.h"
#include "tasks/layout.h"

/* Which buffers the tasks of one operation use, and how. */
typedef struct {
    int level;
    element_exchange exchange;
    const grid_vector *vector[ROLE_COUNT];
    enum starpu_data_access_mode mode[ROLE_COUNT];
} block_usage;

static void use(block_usage *usage, buffer_role role, const grid_vector *vector,
                enum starpu_data_access_mode mode)
{
    usage->vector[role] = vector;
    usage->mode[role] = vector ? mode : STARPU_NONE;
}

static void use_coefficients(const hybrid_grid *grid, block_usage *usage)
{
    use(usage, ROLE_KAPPA, grid->kappa, STARPU_R);
    use(usage, ROLE_REACTION, grid->reaction, STARPU_R);
}

static void use_device_buffers(const hybrid_grid *grid, block_usage *usage)
{
    for (int role = ROLE_OPERATORS; role < ROLE_COUNT && grid->runtime->opencl_workers; role++)
        usage->mode[role] = role == ROLE_SCRATCH ? STARPU_SCRATCH : STARPU_R;
}

static const skin_exchange *exchange_of(const hybrid_grid *grid, const block_usage *usage)
{
    const grid_level *level = &grid->level[usage->level];
    return usage->exchange ? &level->of_bundles[usage->exchange] : &level->points;
}

static const data_buffer *buffer_for(const hybrid_grid *grid, const block_usage *usage,
                                     buffer_role role, int block)
{
    const grid_level *level = &grid->level[usage->level];
    const int first = block * level->block_size;
    switch (role) {
    case ROLE_COARSE_U:
    case ROLE_COARSE_B:
        return &usage->vector[role]->block[usage->level - 1][first / level[-1].block_size];
    case ROLE_SHARED:
        return &exchange_of(grid, usage)->patch[first / level->patch_size].sums.out;
    case ROLE_SKIN:
        return &level->skin[block];
    case ROLE_SUMS:
        return &level->sums[block];
    case ROLE_GEOMETRY:
        return &level->geometry[block];
    case ROLE_FACETS:
        return &level->facets[block];
    case ROLE_OPERATORS:
        return &grid->operator_buffer;
    case ROLE_SLOTS:
        return &exchange_of(grid, usage)->slots;
    case ROLE_TABLES:
        return &level->tables;
    case ROLE_SCRATCH:
        return &level->device_scratch;
    default:
        return &usage->vector[role]->block[usage->level][block];
    }
}

static double bytes_per_element(const hybrid_grid *grid, const block_usage *usage)
{
    const grid_level *level = &grid->level[usage->level];
    double doubles = 0;
    for (int role = 0; role <= ROLE_SKIN; role++) {
        if (!usage->mode[role])
            continue;
        const int size = role < ROLE_COARSE_U ? level->shape.size
                         : role < ROLE_SHARED ? level[-1].shape.size
                                              : level->shape.skin_size;
        doubles += (usage->mode[role] == STARPU_RW ? 2.0 : 1.0) * size;
    }
    return doubles * sizeof(double);
}

/* `task` has what is the same for all blocks. */
static void insert_blocks(hybrid_grid *grid, struct starpu_codelet *codelet, block_task *task,
                          const block_usage *usage)
{
    const int l = usage->level;
    grid_level *level = &grid->level[l];
    task->head.log = &grid->runtime->log;
    task->head.record.level = l;
    task->head.kind = task->head.kind << 8 |
                      (uint32_t)((grid->varies & ANY_VARIES) << 6 | l << 2 | level->shape.dim);
    const uint32_t kind = task->head.kind;
    task->geometry_stride = level->geometry_stride;
    task->kernels = grid->runtime->kernels;
    task->plan.shape = &level->shape;
    task->plan.batch = level->batch;
    task->plan.basis = &grid->basis;
    task->fields = grid->plan.fields;
    const double bytes = bytes_per_element(grid, usage);
    for (int block = 0; block < level->block_count; block++) {
        if (usage->exchange && !exchange_of(grid, usage)->has_block[block])
            continue;
        const int first = task->first_local = block * level->block_size;
        task->head.record.first_element = grid->plan.fields[grid->index[first]].number;
        task->head.record.element_count = block_length(grid, l, block);
        task->head.bytes = bytes * task->head.record.element_count;
        task->head.node_updates = task->head.record.operations >> DOES_SMOOTH & 1
                                      ? (double)level->shape.size * task->head.record.element_count
                                      : 0;
        const int curved = usage->mode[ROLE_GEOMETRY] ? curved_in_block(grid, l, block) : 0;
        /* Its time goes by the share of curved elements, in quarters. */
        task->head.kind = kind | (uint32_t)pieces(4 * curved, task->head.record.element_count)
                                     << 28;
        task->operators = grid->operators + first;
        task->slot = (const int(*)[PART_COUNT])exchange_of(grid, usage)->slot + first;
        task->index = grid->index + first;
        task->coarse_offset = l && level[-1].block_size ? first % level[-1].block_size : 0;
        task->coarse_stride = l ? level[-1].shape.stride : 0;
        data_access access[ROLE_COUNT];
        signed char count = 0;
        for (buffer_role role = 0; role < ROLE_COUNT; role++) {
            const bool used = usage->mode[role] && (role != ROLE_GEOMETRY || curved) &&
                              (role != ROLE_FACETS || facets_in_block(grid, l, block));
            task->buffer_of[role] = (signed char)(used ? count : -1);
            if (used)
                access[count++] =
                    (data_access){buffer_for(grid, usage, role, block)->handle, usage->mode[role]};
        }
        insert_task(grid->runtime, codelet, &task->head, sizeof *task, access, count,
                    task_priority(grid, l, level->awaited[block]));
    }
    for (int role = 0; role <= ROLE_OUT; role++)
        if (usage->mode[role] & STARPU_W &&
            (usage->vector[role] == level->relaxed_u || usage->vector[role] == level->relaxed_b))
            level->relaxed_u = NULL;
    if (usage->mode[ROLE_COARSE_B])
        level[-1].relaxed_u = NULL;
}

static int operations_of(int stages)
{
    const int operations = !!(stages & STAGE_SWEEP) << DOES_SMOOTH |
                           !!(stages & STAGE_RESTRICT) << DOES_RESTRICT |
                           !!(stages & (STAGE_INTERPOLATE | STAGE_CORRECT)) << DOES_PROLONG |
                           !!(stages & STAGES_SUMMING) << DOES_NORM;
    if (stages & STAGE_PRODUCTS)
        return 1 << DOES_NORM;
    return operations ? operations
                      : 1 << (stages & (STAGE_SKIN | STAGE_STORE) ? DOES_RESIDUAL : DOES_VECTOR);
}

static void insert_stages(hybrid_grid *grid, pass_request request)
{
    const bool overwrites = request.stages & (STAGE_ZERO | STAGE_INTERPOLATE) ||
                            (request.stages & STAGE_COMBINE && request.keep == 0);
    block_usage usage = {.level = request.level};
    use(&usage, ROLE_U, request.u,
        overwrites                          ? STARPU_W
        : request.stages & STAGES_WRITING_U ? STARPU_RW
                                            : STARPU_R);
    use(&usage, ROLE_B, request.b, STARPU_R);
    use(&usage, ROLE_OUT, request.out, STARPU_W);
    use(&usage, ROLE_COARSE_U, request.coarse_u, STARPU_R);
    use(&usage, ROLE_COARSE_B, request.coarse_b, STARPU_RW);
    if (request.form == FORM_OPERATOR || request.form == FORM_ENERGY)
        use_coefficients(grid, &usage);
    usage.mode[ROLE_GEOMETRY] =
        request.form == FORM_NONE || request.as_straight ? STARPU_NONE : STARPU_R;
    usage.mode[ROLE_FACETS] = request.form == FORM_OPERATOR ? STARPU_R : STARPU_NONE;
    usage.mode[ROLE_SHARED] =
        request.stages & (STAGE_IMPOSE | STAGE_UPDATE) ? STARPU_R : STARPU_NONE;
    usage.mode[ROLE_SKIN] = request.stages & STAGE_SKIN ? STARPU_W : STARPU_NONE;
    usage.mode[ROLE_SUMS] = request.stages & STAGES_SUMMING ? STARPU_W : STARPU_NONE;
    use_device_buffers(grid, &usage);
    block_task task = {.head = {.record.operations = operations_of(request.stages),
                                .kind = (uint32_t)request.stages << 3 | request.form},
                       .plan = {.stages = request.stages,
                                .form = request.form,
                                .scale = request.scale,
                                .keep = request.keep,
                                .skin_weight = request.skin_weight,
                                .by_shape = request.by_shape}};
    insert_blocks(grid, pass_codelet(task.head.record.operations), &task, &usage);
}

/* How a kind of function uses the buffers in which the kinds differ. */
typedef struct {
    enum starpu_data_access_mode u, geometry, coefficients, facets, skin;
    bool needs_traces;
    int twin; /* the stage that does the same on a device, or 0 */
} element_modes;

/* clang-format off */
static const element_modes MODES[] = {
    /*                           u          geometry  kappa, c  facets     skin */
    [ELEMENTS_READ]           = {STARPU_R,  STARPU_R},
    [ELEMENTS_CHANGE_U]       = {STARPU_RW, STARPU_R},
    [ELEMENTS_SEE_OPERATOR]   = {STARPU_R,  STARPU_R, STARPU_R, STARPU_R},
    [ELEMENTS_APPLY_OPERATOR] = {STARPU_R,  STARPU_R, STARPU_R, STARPU_R,  0,        true},
    [ELEMENTS_BUILD_GEOMETRY] = {0,         STARPU_W, STARPU_R},
    [ELEMENTS_BUILD_FACETS]   = {0,         STARPU_R, 0,        STARPU_RW},
    [ELEMENTS_GIVE_DIAGONALS] = {0,         STARPU_R, STARPU_R, STARPU_R,  STARPU_W},
    [ELEMENTS_CONDENSE_LINES] = {STARPU_RW, STARPU_R, STARPU_R, STARPU_R,  STARPU_W, true,
                                 .twin = STAGE_CONDENSE_LINES},
    [ELEMENTS_EXPAND_LINES]   = {STARPU_RW, .twin = STAGE_EXPAND_LINES},
    [ELEMENTS_GIVE_TRACES]    = {STARPU_R,  0,        0,        0,         STARPU_W,
                                 .twin = STAGE_GIVE_TRACES},
    [ELEMENTS_TAKE_TRACES]    = {STARPU_R,  0,        0,        STARPU_RW,
                                 .twin = STAGE_TAKE_TRACES}};
/* clang-format on */

static void insert_elements(hybrid_grid *grid, element_request request)
{
    const element_modes *modes = &MODES[request.access];
    block_usage usage = {.level = request.level, .exchange = request.exchange};
    use(&usage, ROLE_U, request.u, modes->u);
    use(&usage, ROLE_B, request.b, STARPU_R);
    use(&usage, ROLE_OUT, request.out, STARPU_W);
    use(&usage, ROLE_COARSE_U, request.coarse_u, STARPU_R);
    use(&usage, ROLE_COARSE_B, request.coarse_b, STARPU_RW);
    if (modes->coefficients)
        use_coefficients(grid, &usage);
    usage.mode[ROLE_SKIN] = modes->skin;
    usage.mode[ROLE_SHARED] = request.exchange && !modes->skin ? STARPU_R : STARPU_NONE;
    usage.mode[ROLE_SUMS] = request.exchange ? STARPU_NONE : STARPU_W;
    usage.mode[ROLE_GEOMETRY] = modes->geometry;
    usage.mode[ROLE_FACETS] = modes->facets;
    if (modes->twin)
        use_device_buffers(grid, &usage);
    block_task task = {.head.record.operations = 1 << request.op,
                       .head.kind =
                           modes->twin ? (uint32_t)modes->twin : modes->skin != STARPU_NONE,
                       .plan = {.stages = modes->twin,
                                .form = modes->needs_traces ? FORM_OPERATOR : FORM_NONE,
                                .scale = request.scale,
                                .skin_weight = request.weight},
                       .function = request.function,
                       .context = request.context};
    insert_blocks(grid, (modes->twin ? pass_codelet : element_codelet)(1 << request.op), &task,
                  &usage);
}

/* Gives each contact the values of u on its other side. */
static void insert_traces(hybrid_grid *grid, int level, const grid_vector *u)
{
    element_request request = {.level = level,
                               .op = DOES_EXCHANGE,
                               .function = give_traces,
                               .u = u,
                               .access = ELEMENTS_GIVE_TRACES,
                               .exchange = WITH_TRACES};
    insert_elements(grid, request);
    submit_bundle_exchange(grid, level, WITH_TRACES);
    request.function = take_traces;
    request.access = ELEMENTS_TAKE_TRACES;
    insert_elements(grid, request);
}

/* A residual on a contact must wait until both sides have their u. */
static void insert_pass(hybrid_grid *grid, pass_request request)
{
    const int of_residual = request.stages & (STAGE_SKIN | STAGES_OF_WHOLE_RESIDUAL);
    /* The residual of zero is b. */
    if (request.stages == (STAGE_ZERO | STAGE_SKIN))
        request.form = FORM_NONE;
    if (has_exchange(grid, WITH_TRACES) && request.form == FORM_OPERATOR && of_residual) {
        pass_request first = request;
        first.stages ^= of_residual;
        first.out = first.coarse_b = NULL;
        if (first.stages)
            insert_stages(grid, first);
        insert_traces(grid, request.level, request.u);
        request.stages = of_residual;
        request.coarse_u = NULL;
    }
    insert_stages(grid, request);
}

void flush_pending(hybrid_grid *grid)
{
    if (grid->pending.stages)
        insert_pass(grid, grid->pending);
    grid->pending.stages = 0;
}

/* Stages fuse if they work on the same data and come in the order in which a pass runs them. */
static bool can_fuse(const pass_request *first, const pass_request *then)
{
    const int lowest = then->stages & -then->stages, all = first->stages | then->stages;
    return first->level == then->level && first->u == then->u && first->stages < lowest &&
           !(all & (STAGE_COMBINE | STAGE_DIFFERENCE)) && !(first->coarse_u && then->coarse_u) &&
           !(first->stages & STAGE_IMPOSE && then->stages & STAGE_UPDATE) &&
           (!first->form ||
            (first->b == then->b && first->form == then->form && first->scale == then->scale));
}

/* A norm on another level reads nothing that the pending pass writes, so that can go on fusing. */
static bool can_overtake(const pass_request *pending, const pass_request *then)
{
    return then->stages == STAGE_PRODUCTS && then->level != pending->level;
}

void submit_pass(hybrid_grid *grid, pass_request request)
{
    if (can_overtake(&grid->pending, &request)) {
        insert_pass(grid, request);
        return;
    }
    if (grid->pending.stages && can_fuse(&grid->pending, &request)) {
        request.stages |= grid->pending.stages;
        request.skin_weight += grid->pending.skin_weight;
        request.by_shape |= grid->pending.by_shape;
        request.coarse_u = request.coarse_u ? request.coarse_u : grid->pending.coarse_u;
    } else {
        flush_pending(grid);
    }
    grid->pending = request;
    if (request.stages & (STAGE_SKIN | STAGES_OF_WHOLE_RESIDUAL))
        flush_pending(grid);
}

void submit_elements(hybrid_grid *grid, element_request request)
{
    flush_pending(grid);
    if (MODES[request.access].needs_traces && has_exchange(grid, WITH_TRACES))
        insert_traces(grid, request.level, request.u);
    insert_elements(grid, request);
}
