/* Level 0's residuals go up a tree to rank 0, which solves in one
 * task, and the corrections come down again. No rank has more than a few messages. */
#include "codelets/cpu/coarse/coarse.h"
#include "tasks/layout.h"
#include "tasks/ranks/tree.h"

/* Operations of a factorisation: a fixed number, and so many for each unknown of the finest
 * level. */
static const double FREE_OPERATIONS = 3e7, OPERATIONS_PER_UNKNOWN = 3;

/* Doubles of an element in a message. */
enum { CORNERS = 4 };

typedef enum { UP, DOWN } direction;

/* A subtree's elements follow each other as in the plan's order. Subtrees without any are left out.
 */
struct coarse_exchange {
    tree_place place;
    int child_count;
    planned_message whole[2], of_child[2][MOST_CHILDREN]; /* the first with the parent */
    data_access *access;
    coarse_solver solver; /* on rank 0 */
};

static int64_t doubles_on(const hybrid_grid *grid, int first_rank, int end_rank)
{
    return CORNERS * (int64_t)(grid->plan.first[end_rank] - grid->plan.first[first_rank]);
}

/* In one direction: the subtree's, the children's, and the rank's own blocks. */
static int buffer_count(const hybrid_grid *grid)
{
    return 1 + grid->coarse->child_count + grid->level[0].block_count;
}

static status plan_message(hybrid_grid *grid, int rank, int64_t doubles, bool is_sent,
                           planned_message *message)
{
    *message = (planned_message){
        .is_sent = is_sent, .tag = grid->first_tag + TAGS_OF_A_GRID - 1, .piece_count = 1};
    NEW(&grid->of_operator.memory, message->piece, 1);
    *message->piece = (message_piece){rank, (int)doubles};
    return buffer_create(&grid->of_operator.pages, doubles, &message->buffer);
}

status plan_coarse_solve(hybrid_grid *grid)
{
    const communicator *ranks = grid->runtime->ranks;
    const tree_place place = place_in_tree(ranks->rank, ranks->size);
    if (!doubles_on(grid, ranks->rank, place.end))
        return OK;
    NEW(&grid->of_operator.memory, grid->coarse, 1);
    struct coarse_exchange *coarse = grid->coarse;
    coarse->place = place;
    for (direction way = UP; way <= DOWN; way++)
        TRY(plan_message(grid, place.parent, doubles_on(grid, ranks->rank, place.end), way == UP,
                         &coarse->whole[way]));
    for (int c = 0; c < place.child_count; c++) {
        const int64_t size = doubles_on(grid, place.child[c], place.child[c + 1]);
        for (direction way = UP; way <= DOWN && size; way++)
            TRY(plan_message(grid, place.child[c], size, way == DOWN,
                             &coarse->of_child[way][coarse->child_count]));
        coarse->child_count += size > 0;
    }
    NEW(&grid->of_operator.memory, coarse->access, 2 * buffer_count(grid));
    return OK;
}

coarse_problem coarse_problem_of(const hybrid_grid *grid)
{
    const grid_plan *plan = &grid->plan;
    return (coarse_problem){.mesh = plan->mesh,
                            .kernels = grid->runtime->kernels,
                            .operators = plan->operators,
                            .fields = plan->fields,
                            .topology = plan->topology,
                            .leader = plan->leader,
                            .affordable = FREE_OPERATIONS +
                                          OPERATIONS_PER_UNKNOWN *
                                              topology_node_count(plan->topology, plan->finest),
                            .tolerance = plan->finest == 0 ? 1e-10 : 1e-2};
}

static status prepare(void *context, const void *argument, double *const *buffers)
{
    const hybrid_grid *grid = context;
    const coarse_problem problem = coarse_problem_of(grid);
    return coarse_prepare(&problem, &grid->coarse->solver);
}

void submit_coarse_setup(hybrid_grid *grid)
{
    if (grid->runtime->ranks->rank == 0)
        insert_call(grid->runtime, DOES_SETUP, 0, (call){prepare, grid}, NULL, 0);
}

static void move_values(const hybrid_grid *grid, direction way, double *const *buffers)
{
    const struct coarse_exchange *coarse = grid->coarse;
    const lattice *shape = &grid->level[0].shape;
    double *packed = buffers[0];
    for (int block = 0; block < grid->level[0].block_count; block++) {
        double *own = buffers[1 + coarse->child_count + block];
        for (int e = block_length(grid, 0, block); e--; own += shape->stride, packed += CORNERS)
            for (int v = 0; v < shape->size; v++)
                (way == UP ? packed : own)[v] = (way == UP ? own : packed)[v];
    }
    for (int c = 0; c < coarse->child_count; packed += coarse->of_child[way][c++].buffer.count)
        COPY(way == UP ? packed : buffers[1 + c], way == UP ? buffers[1 + c] : packed,
             coarse->of_child[way][c].buffer.count);
}

static status collect(void *context, const void *argument, double *const *buffers)
{
    move_values(context, UP, buffers);
    return OK;
}

static status hand_out(void *context, const void *argument, double *const *buffers)
{
    move_values(context, DOWN, buffers);
    return OK;
}

static status collect_solve_and_hand_out(void *context, const void *argument,
                                         double *const *buffers)
{
    const hybrid_grid *grid = context;
    struct coarse_exchange *coarse = grid->coarse;
    double *const *down = buffers + buffer_count(grid);
    move_values(grid, UP, buffers);
    coarse_solve(&coarse->solver, grid->plan.listed, (const double(*)[CORNERS])buffers[0],
                 (double(*)[CORNERS])down[0]);
    move_values(grid, DOWN, down);
    return OK;
}

static void list_buffers(const hybrid_grid *grid, direction way, const grid_vector *vector,
                         data_access *access)
{
    const struct coarse_exchange *coarse = grid->coarse;
    const enum starpu_data_access_mode of_parts = way == UP ? STARPU_R : STARPU_W;
    int count = 0;
    access[count++] = (data_access){coarse->whole[way].buffer.handle,
                                    way == DOWN && coarse->place.parent >= 0 ? STARPU_R : STARPU_W};
    for (int c = 0; c < coarse->child_count; c++)
        access[count++] = (data_access){coarse->of_child[way][c].buffer.handle, of_parts};
    for (int block = 0; block < grid->level[0].block_count; block++)
        access[count++] = (data_access){vector->block[0][block].handle, of_parts};
}

void submit_coarse_solve(hybrid_grid *grid, const grid_vector *u, const grid_vector *b)
{
    flush_pending(grid);
    grid->level[0].relaxed_u = NULL;
    task_runtime *runtime = grid->runtime;
    struct coarse_exchange *coarse = grid->coarse;

    if (!coarse)
        return;
    data_access *access = coarse->access;
    const int count = buffer_count(grid);
    list_buffers(grid, UP, b, access);
    list_buffers(grid, DOWN, u, access + count);
    for (int c = 0; c < coarse->child_count; c++)
        post_message(runtime, &coarse->of_child[UP][c]);
    if (coarse->place.parent < 0) {
        insert_call(runtime, DOES_COARSE, 0, (call){collect_solve_and_hand_out, grid}, access,
                    2 * count);
    } else {
        insert_call(runtime, DOES_EXCHANGE, 0, (call){collect, grid}, access, count);
        post_message(runtime, &coarse->whole[UP]);
        post_message(runtime, &coarse->whole[DOWN]);
        insert_call(runtime, DOES_EXCHANGE, 0, (call){hand_out, grid}, access + count, count);
    }
    for (int c = 0; c < coarse->child_count; c++)
        post_message(runtime, &coarse->of_child[DOWN][c]);
}

void destroy_coarse_solve(hybrid_grid *grid)
{
    if (!grid->coarse)
        return;
    for (direction way = UP; way <= DOWN; way++) {
        buffer_destroy(&grid->coarse->whole[way].buffer);
        for (int c = 0; c < MOST_CHILDREN; c++)
            buffer_destroy(&grid->coarse->of_child[way][c].buffer);
    }
    pool_release(&grid->coarse->solver.memory);
    grid->coarse = NULL;
}
