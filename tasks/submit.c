/* Turns operations on a level into one task for each block. */
#include "tasks/layout.h"

#include <string.h>

/* Which buffers the tasks of one operation use, and how. */
typedef struct {
    int level;
    vector_name vector[ROLE_COUNT];
    enum starpu_data_access_mode mode[ROLE_COUNT];
} block_usage;

static void use(block_usage *usage, buffer_role role, vector_name name,
                enum starpu_data_access_mode mode)
{
    usage->vector[role] = name;
    usage->mode[role] = name ? mode : STARPU_NONE;
}

static void use_coefficients(const grid *g, block_usage *usage)
{
    use(usage, ROLE_KAPPA, g->varies & KAPPA_VARIES ? KAPPA : NO_VECTOR, STARPU_R);
    use(usage, ROLE_REACTION, g->varies & REACTION_VARIES ? REACTION : NO_VECTOR, STARPU_R);
}

static const buffer *buffer_for(const grid *g, const block_usage *usage, buffer_role role,
                                int block)
{
    const grid_level *level = &g->level[usage->level];
    const int first = block * level->block_size;
    switch (role) {
    case ROLE_COARSE_U:
    case ROLE_COARSE_B:
        return &level[-1].vector[usage->vector[role]][first / level[-1].block_size];
    case ROLE_SHARED:
        return &level->patch[first / level->patch_size].sums.out;
    case ROLE_SKIN:
        return &level->skin[block];
    case ROLE_SUMS:
        return &level->sums[block];
    case ROLE_OPERATORS:
        return &g->operator_buffer;
    case ROLE_SLOTS:
        return &level->slots;
    case ROLE_TABLES:
        return &level->tables;
    default:
        return &level->vector[usage->vector[role]][block];
    }
}

static double bytes_per_element(const grid *g, const block_usage *usage)
{
    const grid_level *level = &g->level[usage->level];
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
static void insert_blocks(grid *g, struct starpu_codelet *codelet, block_task *task,
                          const block_usage *usage)
{
    const int l = usage->level;
    grid_level *level = &g->level[l];
    task->head.ledger = &g->rt->ledger;
    task->head.record.level = l;
    task->head.kind = task->head.kind << 8 | (uint32_t)(g->varies << 6 | l << 2 | level->shape.dim);
    task->kernels = g->rt->kernels;
    task->plan.shape = &level->shape;
    task->plan.basis = &g->basis;
    task->fields = g->plan.fields;
    const double bytes = bytes_per_element(g, usage);
    for (int block = 0; block < level->block_count; block++) {
        const int first = task->first_local = block * level->block_size;
        task->head.record.first_element = g->index[first];
        task->head.record.element_count = block_length(g, l, block);
        task->head.bytes = bytes * task->head.record.element_count;
        task->operators = g->operators + first;
        task->slot = (const int(*)[PART_COUNT])level->slot + first;
        task->index = g->index + first;
        task->coarse_offset = l ? first % level[-1].block_size : 0;
        task->coarse_stride = l ? level[-1].shape.stride : 0;
        data_access access[ROLE_COUNT];
        signed char count = 0;
        for (buffer_role role = 0; role < ROLE_COUNT; role++) {
            task->buffer_of[role] = (signed char)(usage->mode[role] ? count : -1);
            if (usage->mode[role])
                access[count++] =
                    (data_access){buffer_for(g, usage, role, block)->handle, usage->mode[role]};
        }
        insert_task(g->rt, codelet, &task->head, sizeof *task, access, count,
                    task_priority(g, l, level->awaited[block]));
    }
    for (int role = 0; role <= ROLE_OUT; role++)
        if (usage->mode[role] & STARPU_W &&
            (usage->vector[role] == level->relaxed_u || usage->vector[role] == level->relaxed_b))
            level->relaxed_u = NO_VECTOR;
    if (usage->mode[ROLE_COARSE_B])
        level[-1].relaxed_u = NO_VECTOR;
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

static void insert_pass(grid *g, pass_request r)
{
    /* The residual of zero is b. */
    if (r.stages == (STAGE_ZERO | STAGE_SKIN))
        r.form = FORM_NONE;
    const bool overwrites =
        r.stages & (STAGE_ZERO | STAGE_INTERPOLATE) || (r.stages & STAGE_COMBINE && r.keep == 0);
    block_usage usage = {.level = r.level};
    use(&usage, ROLE_U, r.u,
        overwrites                    ? STARPU_W
        : r.stages & STAGES_WRITING_U ? STARPU_RW
                                      : STARPU_R);
    use(&usage, ROLE_B, r.b, STARPU_R);
    use(&usage, ROLE_OUT, r.out, STARPU_W);
    use(&usage, ROLE_COARSE_U, r.coarse_u, STARPU_R);
    use(&usage, ROLE_COARSE_B, r.stages & STAGE_RESTRICT ? LOAD : NO_VECTOR, STARPU_RW);
    if (r.form == FORM_OPERATOR || r.form == FORM_ENERGY)
        use_coefficients(g, &usage);
    usage.mode[ROLE_SHARED] = r.stages & (STAGE_IMPOSE | STAGE_UPDATE) ? STARPU_R : STARPU_NONE;
    usage.mode[ROLE_SKIN] = r.stages & STAGE_SKIN ? STARPU_W : STARPU_NONE;
    usage.mode[ROLE_SUMS] = r.stages & STAGES_SUMMING ? STARPU_W : STARPU_NONE;
    for (int role = ROLE_OPERATORS; role < ROLE_COUNT && g->rt->opencl_workers; role++)
        usage.mode[role] = STARPU_R;
    block_task task = {.head = {.record.operations = operations_of(r.stages),
                                .kind = (uint32_t)r.stages << 3 | r.form},
                       .plan = {.stages = r.stages,
                                .form = r.form,
                                .scale = r.scale,
                                .keep = r.keep,
                                .skin_weight = r.skin_weight,
                                .by_shape = r.by_shape}};
    insert_blocks(g, pass_codelet(task.head.record.operations), &task, &usage);
}

void flush_pending(grid *g)
{
    if (g->pending.stages)
        insert_pass(g, g->pending);
    g->pending.stages = 0;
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

void submit_pass(grid *g, pass_request request)
{
    if (can_overtake(&g->pending, &request)) {
        insert_pass(g, request);
        return;
    }
    if (g->pending.stages && can_fuse(&g->pending, &request)) {
        request.stages |= g->pending.stages;
        request.skin_weight += g->pending.skin_weight;
        request.by_shape |= g->pending.by_shape;
        request.coarse_u = request.coarse_u ? request.coarse_u : g->pending.coarse_u;
    } else {
        flush_pending(g);
    }
    g->pending = request;
    if (request.stages & (STAGE_SKIN | STAGES_OF_WHOLE_RESIDUAL))
        flush_pending(g);
}

void submit_elements(grid *g, element_request r)
{
    flush_pending(g);
    block_usage usage = {.level = r.level};
    use(&usage, ROLE_U, r.u, r.changes_u ? STARPU_RW : STARPU_R);
    use(&usage, ROLE_B, r.b, STARPU_R);
    use(&usage, ROLE_OUT, r.out, STARPU_W);
    use(&usage, ROLE_COARSE_B, r.restricts ? LOAD : NO_VECTOR, STARPU_RW);
    if (r.sees_coefficients)
        use_coefficients(g, &usage);
    usage.mode[ROLE_SKIN] = r.fills_skin ? STARPU_W : STARPU_NONE;
    usage.mode[ROLE_SUMS] = STARPU_W;
    block_task task = {
        .head.record.operations = 1 << r.op, .function = r.function, .context = r.context};
    insert_blocks(g, element_codelet(1 << r.op), &task, &usage);
}
