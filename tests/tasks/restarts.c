/* StarPU started again and again in one process, as klmg tune does. */
#include "tasks/runtime/insert.h"
#include "tests/support.h"

/* What a policy does, from any thread, when it meets a task that it cannot predict. */
static status start_calibrating(void *calls, const void *argument, double *const *buffers)
{
    starpu_task_get_current()->cl->model->benchmarking = 1;
    ++*(int *)calls;
    return OK;
}

/* Runs that time their task alternate with runs that decide to while it runs. StarPU 1.3 moves its
 * clock's origin back and forth between runs, so both orders are tried. */
static void calibration_may_begin_during_a_task(void **state)
{
    static const bool timed_from_the_start[] = {true, false, false, true, false};
    const communicator alone = {.size = 1, .node_size = 1};
    const atomic_int never = 0;
    int calls = 0;
    for (int run = 0; run < LENGTH(timed_from_the_start); run++) {
        task_runtime runtime = {0};
        const runtime_settings settings = {.scheduler = "dm",
                                           .workers = 1,
                                           .path = -1,
                                           .devices = DEVICES_CPU,
                                           .calibrating = timed_from_the_start[run],
                                           .stop = &never};
        assert_ok(runtime_start(&runtime, &alone, &settings));
        assert_ok(runtime_run_on_root(&runtime, DOES_SETUP, start_calibrating, &calls));
        runtime_stop(&runtime);
    }
    assert_int_equal(calls, LENGTH(timed_from_the_start));
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(calibration_may_begin_during_a_task)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
