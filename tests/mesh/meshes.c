/* Invariants of refinement, merging and partitioning under seeded random input. */
#include "mesh/forest.h"
#include "mesh/locate.h"
#include "mesh/partition.h"
#include "tests/support.h"

enum { GROUPS = 8 };

typedef struct {
    double volume, boundary, group[GROUPS], worst;
} measures;

/* A hanging node would leave facets without a neighbour inside, and so add to the boundary. */
static measures measure(const macro_mesh *mesh)
{
    SCOPED_POOL(memory);
    mesh_topology topology;
    measures found = {.worst = 1};
    assert_ok(topology_build(mesh, &memory, &topology));
    for (int e = 0; e < mesh->element_count; e++) {
        const simplex shape = mesh_simplex(mesh, e);
        found.volume += simplex_measure(&shape);
        found.worst = fmin(found.worst, simplex_quality(&shape));
        for (int v = 0; v <= mesh->dim; v++) {
            const int part = facet_part(mesh->dim, v),
                      valence = topology_valence(&topology, topology.primitive[e][part]);
            const simplex facet = simplex_part(&shape, part);
            assert_in_range(valence, 1, 2);
            found.boundary += valence == 1 ? simplex_measure(&facet) : 0;
            for (int g = 0; g < mesh->group_count; g++)
                found.group[g] += label_has_group(mesh, mesh->element[e].label[part], g)
                                      ? simplex_measure(&facet)
                                      : 0;
        }
    }
    return found;
}

typedef struct {
    macro_mesh input, mesh;
    mesh_forest forest;
    measures start;
    uint64_t seed;
} mesh_history;

/* Refines about `marks` elements, of the smallest if `deep`, and lets a share of the rest merge. */
static void step(mesh_history *history, double marks, bool deep, double merging)
{
    SCOPED_POOL(memory);
    const int count = history->mesh.element_count;
    signed char *change = take(&memory, count, 1);
    double smallest = INFINITY, candidates = 0;
    for (int round = 0; round < 3; round++) {
        for (int e = 0; e < count; e++) {
            const simplex shape = mesh_simplex(&history->mesh, e);
            smallest = fmin(smallest, simplex_measure(&shape));
            const bool candidate = !deep || simplex_measure(&shape) < 2.5 * smallest;
            candidates += round == 1 && candidate;
            if (round == 2)
                change[e] = (signed char)(candidate && draw(&history->seed) * candidates < marks
                                              ? 1 + (draw(&history->seed) < 0.1)
                                              : -(draw(&history->seed) < merging));
        }
    }
    mesh_forest next = {0};
    mesh_release(&history->mesh);
    assert_ok(forest_adapt(&history->input, &history->forest, change, NULL, &next, &history->mesh));
    forest_release(&history->forest);
    history->forest = next;
    const measures now = measure(&history->mesh);
    assert_near(now.volume, history->start.volume, 1e-10);
    assert_near(now.boundary, history->start.boundary, 1e-10);
    for (int g = 0; g < GROUPS; g++)
        assert_near(now.group[g], history->start.group[g], 1e-10);
    require(now.worst > (history->input.dim == 2 ? 0.2 : 0.03), "the worst quality is %g",
            now.worst);
}

static void random_adaptation_keeps_the_invariants(void **state)
{
    static const char *const names[] = {"square:2", "lshape", "cube:1", "cube:2", "fichera"};
    for (int run = 0; run < 3 * LENGTH(names); run++) {
        mesh_history history = {.seed = (uint64_t)run};
        assert_ok(mesh_builtin(names[run % LENGTH(names)], &history.input));
        assert_ok(forest_mesh(&history.input, &history.forest, &history.mesh));
        history.start = measure(&history.input);
        for (int k = 0; k < 16; k++)
            step(&history, 2.5, k % 2, k < 8 ? 0 : 0.95);
        assert_true(history.mesh.element_count > 3 * history.input.element_count);
        for (int k = 0; k < MAX_DEPTH && history.mesh.element_count > history.input.element_count;
             k++)
            step(&history, 0, false, 1);
        assert_true(mesh_fingerprint(&history.mesh) == mesh_fingerprint(&history.input));
        forest_release(&history.forest);
        mesh_release(&history.mesh);
        mesh_release(&history.input);
    }
}

static void check_partition(const char *name, int parts)
{
    SCOPED_POOL(memory);
    macro_mesh mesh = {0};
    mesh_topology topology;
    assert_ok(mesh_builtin(name, &mesh));
    assert_ok(topology_build(&mesh, &memory, &topology));
    int *owner = take(&memory, mesh.element_count, sizeof(int)),
        *count = take(&memory, parts, sizeof(int));
    assert_ok(partition_mesh(&mesh, &topology, NULL, parts, owner));
    for (int e = 0; e < mesh.element_count; e++) {
        assert_in_range(owner[e], 0, parts - 1);
        count[owner[e]]++;
    }
    for (int part = 0; part < parts; part++)
        assert_in_range(count[part], parts <= mesh.element_count,
                        (mesh.element_count + parts - 1) / parts + 1);
    mesh_release(&mesh);
}

static void parts_are_even_and_none_is_empty(void **state)
{
    for (int parts = 1; parts <= 9; parts++) {
        check_partition("square:1", parts);
        check_partition("cube:1", parts);
        check_partition("lshape", parts);
    }
    check_partition("cube:13", 4608);
    check_partition("cube:13", 64);
    check_partition("cube:13", 65);
}

static void points_are_found_in_their_elements(void **state)
{
    macro_mesh mesh = {0};
    uint64_t seed = 5;
    assert_ok(mesh_builtin("fichera", &mesh));
    for (int i = 0; i < 500; i++) {
        const point at = {{2 * draw(&seed) - 1, 2 * draw(&seed) - 1, 2 * draw(&seed) - 1}};
        int element;
        double barycentric[4];
        assert_ok(locate_points(&mesh, 1, &at, &element));
        assert_int_equal(element<0, at.x[0]> 0 && at.x[1] > 0 && at.x[2] > 0);
        if (element < 0)
            continue;
        const simplex shape = mesh_simplex(&mesh, element);
        simplex_barycentric(&shape, at, barycentric);
        assert_true(
            fmin(fmin(barycentric[0], barycentric[1]), fmin(barycentric[2], barycentric[3])) >= 0);
    }
    mesh_release(&mesh);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(random_adaptation_keeps_the_invariants),
                                       cmocka_unit_test(parts_are_even_and_none_is_empty),
                                       cmocka_unit_test(points_are_found_in_their_elements)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
