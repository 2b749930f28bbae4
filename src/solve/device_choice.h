/* What --devices auto does. It takes devices only for a solve that is long enough to repay opening
 * them, and only where a trial has shown them to be faster than the cores. A trial takes seconds,
 * so it waits for --calibrate. Both are collective. */
#ifndef KLMG_DEVICE_CHOICE_H
#define KLMG_DEVICE_CHOICE_H

#include "src/discretise/operator.h"

typedef struct {
    const elliptic_problem *problem;
    const solver_options *options;
    const partitioned_mesh *domain;
    int finest;
    run_monitor *monitor;
} device_question;

/* Before the runtime starts. */
bool devices_may_pay(const device_question *question, const communicator *ranks);

/* Once it has: holds the trial, unless its verdict is known, and lets the devices go if they lose.
 */
status try_devices(const device_question *question, task_runtime *runtime);

#endif
