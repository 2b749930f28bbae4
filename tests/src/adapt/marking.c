/* The rules for marking, on indicators whose order is known. */
#include "src/adapt/marking.h"
#include "tests/support.h"

static void marking_takes_the_fewest_and_breaks_ties_by_index(void **state)
{
    SCOPED_POOL(memory);
    double square[30] = {[7] = 5, [4] = 2, [20] = 2, [21] = 1}, factor[30] = {0};
    element_marking marking = {
        .mark = {MARK_FRACTION, 0.1}, .dim = 2, .count = 30, .square = square, .factor = factor};
    refinement_request *requests;
    int count;
    assert_ok(mark_elements(&marking, &memory, &requests, &count));
    assert_int_equal(count, 3);
    assert_true(requests[0].element == 7 && requests[1].element == 4 && requests[2].element == 20);
    for (int percent = 50; percent <= 100; percent += 10) {
        marking.mark = (rule){MARK_BULK, percent / 100.0};
        assert_ok(mark_elements(&marking, &memory, &requests, &count));
        assert_int_equal(count, 1 + (percent > 50) + (percent > 70) + (percent > 90));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(marking_takes_the_fewest_and_breaks_ties_by_index)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
