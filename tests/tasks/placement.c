/* Sharing out the cores of a made-up node: two packages with two caches of four cores each. */
#include "tasks/runtime/device_share.h"
#include "tests/support.h"

#include <hwloc.h>

static void divide(const unsigned long *launched, int ranks, placement *places)
{
    processor_mask masks[32] = {0};
    hwloc_topology_t topology;
    hwloc_topology_init(&topology);
    assert_int_equal(hwloc_topology_set_synthetic(topology, "pack:2 numa:1 l3:2 core:4 pu:2"), 0);
    hwloc_topology_load(topology);
    for (int r = 0; r < ranks; r++)
        masks[r].word[0] = launched ? launched[r] : 0xffffffff;
    for (int r = 0; r < ranks; r++) {
        places[r] = (placement){.topology = topology};
        assert_ok(placement_divide(masks, ranks, r, &places[r]));
    }
    hwloc_topology_destroy(topology);
}

static void a_common_mask_splits_along_caches(void **state)
{
    static placement places[32];
    divide(NULL, 4, places);
    for (int r = 0; r < 4; r++)
        assert_int_equal(places[r].share.word[0], 0xffUL << 8 * r);
    for (int ranks = 1; ranks <= 16; ranks++) {
        unsigned long used = 0;
        int cores = 0;
        divide(NULL, ranks, places);
        for (int r = 0; r < ranks; r++) {
            assert_false(places[r].crowded || used & places[r].share.word[0]);
            used |= places[r].share.word[0];
            cores += places[r].cores;
        }
        assert_int_equal(cores, 16);
    }
}

static void the_launchers_masks_hold(void **state)
{
    static placement places[32];
    const unsigned long launched[] = {0xffff, 0xffff0000, 0xffff};
    divide(launched, 3, places);
    assert_int_equal(places[0].share.word[0], 0xff);
    assert_int_equal(places[1].share.word[0], 0xffff0000);
    assert_int_equal(places[2].share.word[0], 0xff00);
}

static void too_many_ranks_know_it(void **state)
{
    static placement places[32];
    divide((unsigned long[]){3, 3, 3}, 3, places);
    for (int r = 0; r < 3; r++)
        assert_true(places[r].crowded && places[r].cores == 1);
}

/* The node's four devices sit two on each package, and the first two on the second. */
static void devices_go_to_the_ranks_near_them(void **state)
{
    const processor_mask near[] = {{{0xffff0000}}, {{0xffff0000}}, {{0xffff}}, {{0xffff}}};
    static placement places[32];
    processor_mask cores[32];
    for (int ranks = 1; ranks <= 16; ranks *= 2) {
        int users[4] = {0}, counted[MOST_DEVICES];
        divide(NULL, ranks, places);
        for (int r = 0; r < ranks; r++)
            cores[r] = places[r].share;
        for (int r = 0; r < ranks; r++) {
            const uint64_t own = deal_devices(cores, ranks, near, 4, r, counted);
            assert_int_equal(__builtin_popcountll(own), GREATER(4 / ranks, 1));
            for (int d = 0; d < 4; d++) {
                users[d] += (int)(own >> d & 1);
                assert_true(!(own >> d & 1) || near[d].word[0] & cores[r].word[0]);
            }
        }
        for (int d = 0; d < 4; d++)
            assert_true(users[d] == GREATER(ranks / 4, 1) && users[d] == counted[d]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_common_mask_splits_along_caches),
                                       cmocka_unit_test(the_launchers_masks_hold),
                                       cmocka_unit_test(too_many_ranks_know_it),
                                       cmocka_unit_test(devices_go_to_the_ranks_near_them)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
