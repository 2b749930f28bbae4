/* What keeps the bits the same on any number of ranks, and their messages few. */
#include "tasks/ranks/sums.h"
#include "tasks/ranks/tree.h"
#include "tests/support.h"

#include <math.h>

static double sum_of(const double *value, int count)
{
    double total;
    assert_ok(comm_sum(&(communicator){.size = 1}, (sum_terms){value, count, 1, 1}, &total));
    return total;
}

/* Pairs over twelve orders of magnitude cancel, and leave one small term. */
static void sums_are_exact_in_any_order(void **state)
{
    enum { COUNT = 2001 };
    static double value[COUNT] = {0x1.23456789abcdep-5};
    for (int i = 1; i < COUNT; i += 2) {
        const uint64_t random = hash_word(HASH_START, (uint64_t)i);
        value[i] = ldexp((double)(random >> 11), (int)(random % 40) - 53);
        value[i + 1] = -value[i];
    }
    for (int round = 0; round < 20; round++) {
        for (int i = COUNT - 1; i > 0; i--) {
            const uint64_t other = hash_word((uint64_t)round, (uint64_t)i) % (uint64_t)(i + 1);
            const double moved = value[i];
            value[i] = value[other];
            value[other] = moved;
        }
        assert_true(sum_of(value, COUNT) == 0x1.23456789abcdep-5);
    }
}

static void sums_keep_extremes(void **state)
{
    assert_true(sum_of((double[]){1e308, 1e308, -1e308}, 3) == 1e308);
    assert_true(sum_of((double[]){0x1p-1000, 0x1p-999}, 2) == 0x3p-1000);
    assert_true(isnan(sum_of((double[]){1, INFINITY}, 2)));
    assert_true(sum_of(NULL, 0) == 0);
}

static void the_tree_is_shallow_and_has_every_rank(void **state)
{
    static const int sizes[][2] = {{1, 0}, {2, 1}, {7, 1}, {8, 2}, {43, 2}, {72, 3}, {4608, 5}};
    for (int s = 0; s < LENGTH(sizes); s++) {
        const int ranks = sizes[s][0];
        int children = 0, deepest = 0;
        for (int rank = 0; rank < ranks; rank++) {
            const tree_place place = place_in_tree(rank, ranks);
            for (int c = 0; c < place.child_count; c++, children++) {
                assert_int_equal(place_in_tree(place.child[c], ranks).parent, rank);
                assert_int_equal(place_in_tree(place.child[c], ranks).end, place.child[c + 1]);
            }
            deepest = GREATER(deepest, place.depth);
        }
        assert_int_equal(children, ranks - 1);
        assert_int_equal(deepest, sizes[s][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(sums_are_exact_in_any_order),
                                       cmocka_unit_test(sums_keep_extremes),
                                       cmocka_unit_test(the_tree_is_shallow_and_has_every_rank)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
