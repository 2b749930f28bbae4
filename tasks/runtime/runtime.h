/* StarPU, as one solver uses it. A process has one StarPU: the first solver starts it, unless the
 * program has, and the last stops it. */
#ifndef KLMG_RUNTIME_H
#define KLMG_RUNTIME_H

#include "codelets/codelets.h"
#include "tasks/runtime/arena.h"
#include "tasks/runtime/chain.h"
#include "tasks/runtime/placement.h"

typedef enum { DEVICES_AUTO, DEVICES_CPU, DEVICES_OPENCL, DEVICES_ALL } device_choice;

typedef struct {
    const char *scheduler; /* NULL: STARPU_SCHED, or lws; with devices, dmdas */
    int workers;           /* 0: STARPU_NCPU, or one for each core */
    int path;              /* a vector_path; -1: the widest that all ranks have */
    bool may_narrow;       /* that path, if a rank lacks it */
    device_choice devices;
    bool tracing, calibrating;
    const atomic_int *stop;
} runtime_settings;

/* All zero before runtime_start. */
typedef struct {
    const communicator *ranks;
    bool running;
    placement place;
    vector_path path, offered_path; /* they differ if that failed its check */
    const kernel_set *kernels;
    char scheduler[64];
    int cpu_workers, opencl_workers, worker_count;
    int worker_limit;              /* compiled into StarPU */
    bool devices_only;             /* what a device can run, it must */
    bool devices_disagree;         /* with the portable kernels, and so are not used */
    int devices_without_doubles;   /* on this node */
    bool uses_models, has_buckets; /* the policy reads a priority as a bucket */
    double device_bytes,
        device_buffer_bytes; /* the least memory, and the least limit on a buffer */
    double oversized_tasks;  /* that ran on CPUs for lack of those */
    pool memory;
    arena spare_vectors, spare_terms; /* that the last grid left for the next */
    task_log log;
    task_chain chain;
    int64_t scratch_size;
    double start_time;
    double messages_sent, bytes_sent; /* to other ranks */
    double bytes_to_devices, bytes_from_devices;
    struct message_thread *messages; /* NULL on one rank */
    int plan_count;                  /* of the grids' exchanges so far, for their tags */
} task_runtime;

/* Collective, as is runtime_stop. */
status runtime_start(task_runtime *runtime, const communicator *ranks,
                     const runtime_settings *settings);
void runtime_stop(task_runtime *runtime);
/* Collective. The most CPU workers that a rank would get, were there `planned` ranks. */
status foresee_workers(const communicator *ranks, int planned, int asked, int *workers);

/* Fails, listing the policies, unless StarPU has this one. */
status check_scheduler(const char *name);
/* Whether StarPU should look for OpenCL devices. */
bool devices_are_wanted(device_choice choice);
/* Whether the node has a GPU's device file. */
bool node_has_gpu(void);

/* Of a trial of this host's devices against its cores. It is kept beside StarPU's calibration, for
 * each dimension and number of ranks on the node. */
typedef enum { NOT_TRIED, SLOWER, FASTER } device_verdict;
device_verdict recall_verdict(int dim, int ranks);
void store_verdict(int dim, int ranks, device_verdict verdict);

/* The kind of GPU that this StarPU is built for although it cannot run our kernels; or NULL. */
const char *undrivable_gpus(void);
bool worker_is_device(int worker);

enum { DEVICE_NAMES_SIZE = 256 };
void device_names(char names[DEVICE_NAMES_SIZE]);
/* Brings bytes_to_devices and bytes_from_devices up to date. */
void count_device_traffic(task_runtime *runtime);

/* Collective, with no task running. Ends what chain_begin began: all ranks' tasks' time over the
 * longest chain of any. */
status measure_parallelism(task_runtime *runtime, double *parallelism);

/* Waits for this rank's tasks. */
void runtime_drain(void);
/* Collective. The first failure of a task on any rank so far, or an interruption. */
status runtime_outcome(task_runtime *runtime);
/* Lets tasks run again after one has failed. */
void runtime_forget_failure(task_runtime *runtime);
/* Shares a loop out among this rank's workers, and waits for all its tasks. */
typedef status loop_body(void *context, int index);
status runtime_loop(task_runtime *runtime, operation op, int count, loop_body *body, void *context);
/* Collective. Runs `function` as a task on rank 0 and waits for it. */
status runtime_run_on_root(task_runtime *runtime, operation op, call_function *function,
                           void *context);

#endif
