/* The StarPU codelets and their arguments. */
#ifndef KLMG_CODELETS_H
#define KLMG_CODELETS_H

#include "codelets/cpu/element.h"
#include "codelets/roles.h"
#include "codelets/task_log.h"

struct starpu_codelet;

/* Every task's argument starts with this. */
typedef struct {
    task_log *log;
    task_record record;
    double bytes;        /* moved to and from memory, at least; the size in performance models */
    double node_updates; /* by sweeps */
    int launches;        /* of kernels, once it has run on a device */
    bool spreads;        /* a device takes it as a large one, whatever its size */
    uint32_t kind;       /* tasks of one kind and size take the same time */
} task_head;

/* Runs a function, or else a pass, on each element of a block. A device can take a function if the
 * plan has its twin for a stage. */
typedef struct {
    task_head head;
    const kernel_set *kernels;
    pass_plan plan;
    element_function *function;
    void *context;
    int first_local;                   /* the block's first element among its rank's */
    const element_operator *operators; /* these three start at that element */
    const int (*slot)[PART_COUNT];
    const int *index;
    const element_fields *fields;      /* of the mesh that the rank holds */
    int coarse_offset, coarse_stride;  /* of the block within the coarser level's block */
    int geometry_stride;               /* from one curved element to the next */
    signed char buffer_of[ROLE_COUNT]; /* -1: none */
} block_task;

/* The buffers are the inputs, the output and, to relax, the inverse diagonals and the squares;
 * then, for a device, the tables of the plan and of any lines and, to relax, the scratch. */
typedef struct {
    task_head head;
    const kernel_set *kernels;
    const gather_plan *plan;
    gather_mode mode;
    int dim, input_count;
    double **input; /* room for their addresses */
} gather_task;

/* What the two do on a CPU. The buffers are StarPU's. */
status run_block(const block_task *task, void *buffers[], double *scratch);
void run_gather(const gather_task *task, void *buffers[]);

/* Calls a function on a CPU, with the addresses of the task's buffers. */
typedef status call_function(void *context, const void *argument, double *const *buffers);

typedef struct {
    call_function *function;
    void *context;
    const void *argument;
} call;

typedef struct {
    task_head head;
    call call;
    int buffer_count;
} call_task;

/* The codelet that does `operations`, a mask. It has the name and the model of the first. */
struct starpu_codelet *pass_codelet(int operations);
struct starpu_codelet *element_codelet(int operations);
struct starpu_codelet *gather_codelet(void);
struct starpu_codelet *call_codelet(int operations);
/* The twin of one of these. Reading and saving the models takes longer than a small solve. */
struct starpu_codelet *without_model(struct starpu_codelet *codelet);
/* The callback of a task that may run on a device, with its argument. */
void end_on_device(void *argument);

#endif
