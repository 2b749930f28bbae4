/* Holds the devices against the portable kernels, since klmg has met few drivers. */
#ifndef KLMG_CHECK_H
#define KLMG_CHECK_H

#include <stdbool.h>

/* Tries every kernel on each of StarPU's devices, on made-up data. The kernels must be loaded. */
bool devices_agree(void);

#endif
