/* The codelets' OpenCL side. Launches are asynchronous, and nothing is copied or waited for. */
#ifndef KLMG_LAUNCH_H
#define KLMG_LAUNCH_H

#include "codelets/codelets.h"

/* Builds the kernels for all of StarPU's devices, unless that is done. */
status opencl_load(void);
/* Call before StarPU stops. */
void opencl_unload(void);

/* In bytes. */
double opencl_largest_buffer(int worker);
/* What a pass over so many elements needs besides its buffers. */
size_t opencl_scratch_bytes(const lattice *shape, int elements, int curved);

/* On a device's worker. */
status launch_pass(block_task *task, void *buffers[]);
status launch_gather(gather_task *task, void *buffers[]);

#endif
