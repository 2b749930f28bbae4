/* New data after a solve, against fresh solvers. Runs alone and on several ranks. */
#include "tests/src/solvers.h"

static const char *const BODY =
    "mesh=fichera levels=3 coefficient=2+sin(x+y) convection=left:3,1 dirichlet=notch:0 source=1 "
    "probe=-0.3,0.4,0.2 error=off";

/* The checksum, and all numbers with their bars. */
static json_t *results_of(klmg_solver *solver)
{
    const char *text;
    assert_ok(klmg_report(solver, &text));
    json_auto_t *report = json_loads(text, 0, NULL);
    const json_t *steps = json_object_get(report, "steps"),
                 *last = json_array_get(steps, json_array_size(steps) - 1);
    json_t *results = json_pack(
        "[OOOOOOOO]", json_object_get(last, "checksum"), json_object_get(last, "estimate"),
        json_object_get(report, "probes"), json_object_get(report, "fluxes"),
        json_object_get(report, "groups"), json_object_get(report, "warnings"),
        json_object_get(report, "goals"), json_object_get(report, "matrix"));
    assert_non_null(results);
    return results;
}

/* Makes the changes one after another, and counts the runs that set up an operator. */
static int count_set_ups(const char *start, const char *const *changes)
{
    klmg_solver *solver = make(start);
    json_t *before = NULL;
    int set_ups = 0;
    for (int made = 0; changes[made]; made++) {
        klmg_solver *fresh = make(start);
        for (int c = 0; c <= made; c++)
            set_all(fresh, changes[c]);
        set_all(solver, changes[made]);
        assert_ok(klmg_run(solver));
        assert_ok(klmg_run(fresh));
        json_auto_t *expected = results_of(fresh);
        json_t *found = results_of(solver);
        require(json_equal(found, expected), "'%s' differs from a fresh solver", changes[made]);
        require(!json_equal(found, before), "'%s' changed nothing", changes[made]);
        json_decref(before);
        before = found;
        set_ups += reported(solver, "steps/0/tasks/setup") > 0;
        klmg_destroy(fresh);
    }
    json_decref(before);
    klmg_destroy(solver);
    return set_ups;
}

static void three_loads_take_one_set_up(void **state)
{
    const char *const loads[] = {"", "source=sin(3*x)*y dirichlet=notch:x+z",
                                 "convection=left:3,y power=top:2", NULL};
    assert_int_equal(count_set_ups(BODY, loads), 1);
    assert_int_equal(count_set_ups("mesh=square:2 levels=5 extrapolate=on neumann=0",
                                   (const char *[]){"source=x-0.5", "source=cos(pi*y)",
                                                    "param=a=2 source=a*(y-0.5)", NULL}),
                     1);
}

static void other_changes_rebuild_what_they_touch(void **state)
{
    const char *const changes[] = {"",
                                   "coefficient=2+sin(x-y)",
                                   "convection=left:4,1",
                                   "dirichlet=top:1",
                                   "reaction=z*z",
                                   "sheet=right:2",
                                   "floating=bottom:1 dirichlet= dirichlet=top:1",
                                   "levels=2",
                                   "anisotropy=9,1,1",
                                   "anisotropy=",
                                   "extrapolate=on",
                                   "scale=2",
                                   NULL};
    assert_int_equal(count_set_ups(BODY, changes), LENGTH(changes) - 1);
    const char *const flat[] = {"", "axisymmetric=on", "axisymmetric=", "mesh=square:3", NULL};
    assert_int_equal(count_set_ups("mesh=square:2 levels=3 source=1", flat), LENGTH(flat) - 1);
}

/* The file is read again, and the operator follows its numbers. */
static void a_table_and_a_matrix(void **state)
{
    char folder[] = "/tmp/klmg-XXXXXX", table[64];
    assert_non_null(mkdtemp(folder));
    snprintf(table, sizeof table, "t=%s/t.csv", folder);
    klmg_solver *solver = make("mesh=square:2 levels=4 matrix=left,right coefficient=t(y)");
    for (int top = 3; top <= 5; top += 2) {
        FILE *file = fopen(table + 2, "w");
        assert_non_null(file);
        fprintf(file, "0,1\n1,%d\n", top);
        assert_int_equal(fclose(file), 0);
        assert_ok(klmg_set(solver, "table", table));
        assert_ok(klmg_solve(solver));
        assert_ok(klmg_finish(solver));
        require(fabs(reported(solver, "matrix/values/0/1") + (1 + top) / 2.0) < 1e-4,
                "the conductance with a top value of %d is wrong", top);
    }
    klmg_destroy(solver);
    assert_int_equal(remove(table + 2) | remove(folder), 0);
}

static int constant(void *value, int count, const double *x, const double *y, const double *z,
                    double *values)
{
    for (int i = 0; i < count; i++)
        values[i] = *(const double *)value;
    return 0;
}

static void a_callback_is_asked_again(void **state)
{
    double kappa = 1, source = 8;
    klmg_solver *solver = make("mesh=square:2 levels=2 polish=full coefficient=k source=f "
                               "dirichlet=left,right:0");
    assert_ok(klmg_define(solver, "k", constant, &kappa));
    assert_ok(klmg_define(solver, "f", constant, &source));
    for (int turn = 0; turn < 3; turn++) {
        double value;
        *(turn % 2 ? &kappa : &source) *= 3;
        assert_ok(klmg_solve(solver));
        assert_ok(klmg_evaluate(solver, 1, (double[]){0.5, 0.5, 0}, &value, NULL));
        assert_near(value, source / kappa / 8, 1e-12);
    }
    klmg_destroy(solver);
}

static void a_run_goes_on_from_the_adapted_mesh(void **state)
{
    klmg_solver *solver = make("mesh=lshape source=1 goal=mean relative-tolerance=1e-5");
    assert_ok(klmg_run(solver));
    const double mean = reported(solver, "goals/0/value"),
                 macros = reported(solver, "steps/-1/macros");
    assert_true(macros > reported(solver, "steps/0/macros"));
    set_all(solver, "source=4");
    assert_ok(klmg_run(solver));
    assert_true(reported(solver, "steps/-1/k") == 0 &&
                reported(solver, "steps/0/macros") == macros &&
                reported(solver, "steps/0/tasks/setup") == 0);
    assert_near(reported(solver, "goals/0/value"), 4 * mean, 1e-12);
    set_all(solver, "relative-tolerance=1e-7");
    assert_ok(klmg_run(solver));
    assert_true(reported(solver, "goals/0/estimate") <= 4e-7 * mean);
    klmg_destroy(solver);
}

static void a_change_keeps_the_solution_until_the_next_solve(void **state)
{
    const double at[] = {0.25, 0.5, 0}, corners[] = {0, 0, 0, 2, 0, 0, 0, 2, 0};
    double value;
    klmg_solver *solver = make("mesh=square:1 levels=2 dirichlet=x");
    assert_ok(klmg_solve(solver));
    assert_fails(klmg_set(solver, "workers", "1"), KLMG_BAD_INPUT, "--workers: it cannot change");
    assert_fails(klmg_set(solver, "levels", "many"), KLMG_BAD_INPUT, "--levels");
    assert_ok(klmg_finish(solver));
    set_all(solver, "dirichlet=y");
    assert_ok(klmg_set_mesh(solver, &(klmg_mesh){2, 3, corners, 1, (int[]){0, 1, 2}}));
    assert_ok(klmg_describe_mesh(solver, &(const char *){NULL}));
    assert_fails(klmg_finish(solver), KLMG_BAD_INPUT, "has changed");
    assert_ok(klmg_evaluate(solver, 1, at, &value, NULL));
    assert_near(value, 0.25, 1e-12);
    assert_ok(klmg_solve(solver));
    assert_ok(klmg_evaluate(solver, 1, (double[]){0.25, 1.5, 0}, &value, NULL));
    assert_near(value, 1.5, 1e-12);
    set_all(solver, "mesh=square:2");
    assert_ok(klmg_solve(solver));
    assert_true(reported(solver, "steps/0/macros") == 8);
    set_all(solver, "dirichlet=lft:1");
    assert_fails(klmg_solve(solver), KLMG_BAD_INPUT, "lft");
    klmg_destroy(solver);
}

static void a_refused_change_overwrites_no_file(void **state)
{
    klmg_solver *solver = make("mesh=square:1 levels=1 source=1 mesh-out=kept.msh");
    assert_ok(klmg_run(solver));
    set_all(solver, "mesh-out= mesh=kept.msh report=kept.msh");
    assert_fails(klmg_run(solver), KLMG_BAD_INPUT, "overwrite");
    klmg_destroy(solver);
    solver = make("mesh=kept.msh levels=1 source=1");
    assert_ok(klmg_run(solver));
    klmg_destroy(solver);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(three_loads_take_one_set_up),
        cmocka_unit_test(other_changes_rebuild_what_they_touch),
        cmocka_unit_test(a_refused_change_overwrites_no_file),
        cmocka_unit_test(a_table_and_a_matrix),
        cmocka_unit_test(a_callback_is_asked_again),
        cmocka_unit_test(a_run_goes_on_from_the_adapted_mesh),
        cmocka_unit_test(a_change_keeps_the_solution_until_the_next_solve)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
