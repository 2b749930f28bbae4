/* Stands between a program and OpenCL, under LD_PRELOAD.
 *
 * SPY_LOG names a file. It gets a line of JSON for each launch, which is run to its end and timed,
 * and one for each buffer, with the bytes that are then held. SPY_SKIP names a kernel that is not
 * to run, as if the driver were faulty. */
#define CL_TARGET_OPENCL_VERSION 120

#include <CL/cl.h>
#include <dlfcn.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define NEXT(name) (__extension__(__typeof__(name) *) dlsym(RTLD_NEXT, #name))

static atomic_size_t held;

static FILE *open_log(void)
{
    const char *path = getenv("SPY_LOG");
    return path ? fopen(path, "a") : NULL;
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

cl_int clEnqueueNDRangeKernel(cl_command_queue queue, cl_kernel kernel, cl_uint dim,
                              const size_t *offset, const size_t *global_work_size,
                              const size_t *local_work_size, cl_uint num_events_in_wait_list,
                              const cl_event *event_wait_list, cl_event *event)
{
    char name[64] = "";
    const char *skipped = getenv("SPY_SKIP");
    clGetKernelInfo(kernel, CL_KERNEL_FUNCTION_NAME, sizeof name, name, NULL);
    if (skipped && strcmp(name, skipped) == 0)
        return CL_SUCCESS;
    const double start = now();
    const cl_int outcome =
        NEXT(clEnqueueNDRangeKernel)(queue, kernel, dim, offset, global_work_size, local_work_size,
                                     num_events_in_wait_list, event_wait_list, event);
    clFinish(queue);
    const double seconds = now() - start;
    size_t groups = 1;
    for (cl_uint d = 0; d < dim; d++)
        groups *= global_work_size[d] / local_work_size[d];
    FILE *log = open_log();
    if (log) {
        fprintf(log, "{\"kernel\": \"%s\", \"groups\": %zu, \"seconds\": %g}\n", name, groups,
                seconds);
        fclose(log);
    }
    return outcome;
}

cl_mem clCreateBuffer(cl_context context, cl_mem_flags flags, size_t size, void *host,
                      cl_int *errcode_ret)
{
    cl_mem made = NEXT(clCreateBuffer)(context, flags, size, host, errcode_ret);
    held += made ? size : 0;
    FILE *log = open_log();
    if (log) {
        fprintf(log, "{\"process\": %d, \"held\": %zu}\n", getpid(), (size_t)held);
        fclose(log);
    }
    return made;
}

cl_int clReleaseMemObject(cl_mem memobj)
{
    size_t size = 0;
    clGetMemObjectInfo(memobj, CL_MEM_SIZE, sizeof size, &size, NULL);
    held -= size;
    return NEXT(clReleaseMemObject)(memobj);
}
