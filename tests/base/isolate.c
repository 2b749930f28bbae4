/* An isolated function leaves the program's signals and random numbers alone. */
#include "base/isolate.h"
#include "tests/support.h"

#include <signal.h>
#include <unistd.h>

static volatile sig_atomic_t heard;

static void hear(int number)
{
    heard = number;
}

/* As METIS does; meanwhile a batch system signals the program and its children. */
static void misbehave(void *result)
{
    signal(SIGTERM, SIG_DFL);
    srand(7);
    *(int *)result = 42;
    kill(getppid(), SIGTERM);
    kill(getpid(), SIGTERM);
}

static void the_program_keeps_its_state(void **state)
{
    int result = 0;
    srand(3);
    const int expected = rand();
    srand(3);
    signal(SIGTERM, hear);
    assert_true(run_isolated(misbehave, &result));
    assert_int_equal(result, 42);
    assert_int_equal(heard, SIGTERM);
    assert_int_equal(rand(), expected);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_program_keeps_its_state)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
