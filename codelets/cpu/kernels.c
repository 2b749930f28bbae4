#include "codelets/cpu/kernels.h"

const char *const PATH_NAMES[PATH_COUNT] = {"portable", "avx2", "avx512"};

vector_path widest_path(void)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        return PATH_AVX512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return PATH_AVX2;
#endif
    return PATH_PORTABLE;
}

const kernel_set *kernels_of(vector_path path)
{
    static const kernel_set sets[PATH_COUNT] = {
        KERNEL_SET(portable),
#ifdef __x86_64__
        KERNEL_SET(avx2),
        KERNEL_SET(avx512),
#endif
    };
    return &sets[path];
}
