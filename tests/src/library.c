/* The public interface, as an embedding program uses it. Runs alone and on several ranks. */
#include "tests/src/solvers.h"

#include <locale.h>
#include <starpu_mpi.h>

static int plane(void *slope, int count, const double *x, const double *y, const double *z,
                 double *values)
{
    for (int i = 0; i < count; i++)
        values[i] = 1 + *(const double *)slope * x[i];
    return 0;
}

/* It fails in one corner alone, which only one rank holds. */
static int failing(void *context, int count, const double *x, const double *y, const double *z,
                   double *values)
{
    for (int i = 0; i < count; i++)
        if ((values[i] = x[i] + y[i]) > 1.95)
            return 42;
    return 0;
}

static void an_extrapolated_solution_is_read_between_its_nodes(void **state)
{
    const double at[] = {0.7137, 0.2219, 0.5323}, exact = sin(at[0] + 2 * at[1]) * exp(at[2]);
    double value, gradient[3];
    klmg_solver *solver = make("mesh=cube:1 levels=5 extrapolate=on exact=sin(x+2*y)*exp(z)");
    assert_ok(klmg_solve(solver));
    assert_ok(klmg_evaluate(solver, 1, at, &value, gradient));
    assert_near(fabs(value - exact), 0, 1e-6);
    assert_near(fabs(gradient[2] - exact), 0, 1e-5);
    assert_ok(klmg_refine(solver, NULL));
    klmg_destroy(solver);
}

static int thin_layer(void *context, int count, const double *x, const double *y, const double *z,
                      double *values)
{
    for (int i = 0; i < count; i++)
        values[i] = fabs(x[i] - 0.37) < 0.002 ? 1e-3 : 1;
    return 0;
}

static void a_callback_with_a_layer_between_the_nodes_is_not_trusted(void **state)
{
    const char *report;
    klmg_solver *solver = make("mesh=square:4 levels=4 coefficient=layer dirichlet=x");
    assert_ok(klmg_define(solver, "layer", thin_layer, NULL));
    assert_ok(klmg_run(solver));
    assert_ok(klmg_report(solver, &report));
    assert_true(reported(solver, "steps/0/asymptotic") == 0 && strstr(report, "between the nodes"));
    klmg_destroy(solver);
}

static void a_callers_loop_refines_for_a_goal(void **state)
{
    klmg_solver *solver = make("problem=lshape levels=4 tolerance=1e-9 goal=flux:notch");
    assert_ok(klmg_solve(solver));
    const double first = reported(solver, "goals/0/estimate");
    assert_ok(klmg_refine(solver, NULL));
    assert_ok(klmg_solve(solver));
    assert_true(reported(solver, "goals/0/estimate") < first / 5);
    assert_near(reported(solver, "goals/0/value"), -2, reported(solver, "goals/0/estimate"));
    klmg_destroy(solver);
}

static void arrays_and_callbacks_give_the_exact_solution(void **state)
{
    const double coordinates[] = {0, 0, 0, 2, 0, 0, 2, 1, 0, 0, 1, 0}, at[] = {0.7, 0.2, 0},
                 outside[] = {3, 0, 0};
    const klmg_mesh mesh = {2,
                            4,
                            coordinates,
                            2,
                            (int[]){0, 1, 2, 0, 3, 2},
                            (int[]){9, 9},
                            2,
                            (int[]){0, 3, 1, 2},
                            (int[]){1, 2}};
    double slope = 3, value, gradient[3];
    klmg_solver *solver = make("levels=3 coefficient=9:5 dirichlet=1:plane neumann=2:15");
    assert_ok(klmg_set_mesh(solver, &mesh));
    assert_ok(klmg_define(solver, "plane", plane, &slope));
    assert_ok(klmg_run(solver));
    assert_ok(klmg_evaluate(solver, 1, at, &value, gradient));
    assert_near(value, 3.1, 1e-12);
    assert_near(fabs(gradient[0] - 3) + fabs(gradient[1]), 0, 1e-11);
    assert_near(reported(solver, "fluxes/1/value"), -15, 1e-10);
    assert_fails(klmg_evaluate(solver, 1, outside, &value, NULL), KLMG_BAD_INPUT, "outside");
    klmg_destroy(solver);
}

/* A rod with a film of 1 + 3 x at its end, where that is 4, and surroundings at the same 4. */
static void callbacks_state_a_film_on_a_body_of_revolution(void **state)
{
    double slope = 3;
    klmg_solver *solver = make("mesh=square:2 levels=5 extrapolate=on axisymmetric=on source=8 "
                               "convection=right:plane,plane line=0,0.3:1,0.3:3");
    assert_ok(klmg_define(solver, "plane", plane, &slope));
    assert_ok(klmg_run(solver));
    assert_near(reported(solver, "fluxes/right/value"), -8 * M_PI, 1e-8);
    assert_near(reported(solver, "lines/0/values/1"), 6.5, reported(solver, "lines/0/estimates/1"));
    assert_near(reported(solver, "lines/0/gradients/1/0"), -2, 1e-3);
    klmg_destroy(solver);
}

/* The area under the parabola y = x (2 - x), in two triangles. */
static void curved_elements_come_from_arrays(void **state)
{
    double coordinates[][3] = {{0, 0},   {1, 0},      {1, 1},   {2, 0},     {0.5, 0},
                               {1, 0.5}, {0.5, 0.75}, {1.5, 0}, {1.5, 0.75}};
    const klmg_mesh mesh = {2, 9, coordinates[0], 2, (int[]){0, 1, 2, 4, 5, 6, 1, 3, 2, 7, 8, 5}};
    double slope = 3, value, gradient[3];
    klmg_solver *solver = make("levels=7 source=1");
    assert_ok(klmg_set_curved_mesh(solver, &mesh, 2));
    assert_ok(klmg_run(solver));
    assert_near(reported(solver, "ungrouped_flux/value"), -4.0 / 3, 1e-4);
    klmg_destroy(solver);
    solver = make("levels=6 dirichlet=plane polish=full");
    assert_ok(klmg_set_curved_mesh(solver, &mesh, 2));
    assert_ok(klmg_define(solver, "plane", plane, &slope));
    assert_ok(klmg_run(solver));
    assert_ok(klmg_evaluate(solver, 1, (double[]){0.5, 0.7, 0}, &value, gradient));
    assert_near(value, 2.5, 1e-10);
    assert_near(fabs(gradient[0] - 3) + fabs(gradient[1]), 0, 1e-9);
    klmg_destroy(solver);
    solver = make("levels=2");
    assert_fails(klmg_set_curved_mesh(solver, &mesh, 6), KLMG_BAD_INPUT, "order");
    coordinates[6][1] = -0.5;
    assert_ok(klmg_set_curved_mesh(solver, &mesh, 2));
    assert_fails(klmg_run(solver), KLMG_BAD_INPUT, "inverted");
    klmg_destroy(solver);
}

static void a_description_does_not_fix_the_mesh(void **state)
{
    const double coordinates[][3] = {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}};
    const klmg_mesh mesh = {.dim = 2,
                            .vertex_count = 4,
                            .coordinates = coordinates[0],
                            .element_count = 2,
                            .elements = (int[]){0, 1, 2, 0, 2, 3}};
    const char *text;
    for (int from_arrays = 0; from_arrays < 2; from_arrays++) {
        klmg_solver *solver = make("mesh=square:1 scale=2 levels=1 dirichlet=x");
        if (from_arrays)
            assert_ok(klmg_set_mesh(solver, &mesh));
        assert_ok(klmg_describe_mesh(solver, &text));
        assert_non_null(strstr(text, "\"measure\": 4.0"));
        assert_ok(klmg_set(solver, "scale", "3"));
        assert_ok(klmg_set(solver, "group", "end=curve where x==3"));
        assert_ok(klmg_run(solver));
        assert_near(reported(solver, "groups/end/size"), 3, 1e-12);
        assert_near(reported(solver, "groups/end/mean/value"), 3, 1e-12);
        klmg_destroy(solver);
    }
}

static void failures_reach_every_rank(void **state)
{
    klmg_estimate_result result;
    klmg_solver *solver = make("mesh=square:4 levels=3 source=failing");
    assert_fails(klmg_estimate(solver, &result), KLMG_BAD_INPUT, "klmg_solve first");
    assert_fails(klmg_refine(solver, NULL), KLMG_BAD_INPUT, "klmg_solve first");
    assert_fails(
        klmg_set_mesh(solver, &(klmg_mesh){2, 1, (double[]){0, 0, 0}, 1, (int[]){0, 1, 2}}),
        KLMG_BAD_INPUT, "names vertex 1");
    assert_ok(klmg_define(solver, "failing", failing, NULL));
    assert_fails(klmg_solve(solver), KLMG_FAILED, "returned 42");
    assert_fails(klmg_run(solver), KLMG_BAD_INPUT, "earlier call failed");
    assert_fails(klmg_set(solver, "levels", "2"), KLMG_BAD_INPUT, "cannot change");
    klmg_destroy(solver);
    solver = make("levels=2");
    if (klmg_rank(solver) == 0)
        klmg_interrupt(solver);
    assert_fails(klmg_run(solver), KLMG_INTERRUPTED, "interrupted");
    klmg_destroy(solver);
}

static void two_solvers_step_like_one_run(void **state)
{
    klmg_solver *whole = make("problem=lshape levels=3 steps=2"),
                *stepped = make("problem=lshape levels=3");
    klmg_estimate_result result;
    assert_ok(klmg_solve(stepped));
    assert_ok(klmg_run(whole));
    for (int k = 0; k < 2; k++) {
        assert_ok(klmg_refine(stepped, NULL));
        assert_ok(klmg_solve(stepped));
    }
    const double expected = reported(whole, "steps/2/estimate");
    klmg_destroy(whole);
    assert_ok(klmg_estimate(stepped, &result));
    assert_true(result.error == expected &&
                result.element_count == reported(stepped, "steps/-1/macros"));
    klmg_destroy(stepped);
}

static void check_budget(const char *settings, int budget, int wrong_steps)
{
    klmg_solver *solver = make(settings);
    klmg_mesh mesh;
    for (int k = 0; k < wrong_steps; k++) {
        int marks[1000] = {0};
        assert_ok(klmg_get_mesh(solver, &mesh));
        for (ptrdiff_t e = 0; e < mesh.element_count; e++) {
            const double *corner =
                mesh.coordinates + 3 * (ptrdiff_t)mesh.elements[e * (mesh.dim + 1) + 1];
            marks[e] = corner[0] + corner[1] + corner[2] < 0.6;
        }
        assert_ok(klmg_refine(solver, marks));
    }
    assert_ok(klmg_run(solver));
    assert_in_range(reported(solver, "steps/0/macros"), 0.7 * budget, budget);
    for (int k = 0; k <= reported(solver, "steps/-1/k"); k++) {
        char path[32];
        snprintf(path, sizeof path, "steps/%d/macros", k);
        assert_true(reported(solver, path) <= budget);
    }
    assert_true(reported(solver, "steps/-1/error") < 0.4 * reported(solver, "steps/0/error"));
    klmg_destroy(solver);
}

static void a_budget_moves_elements_to_where_the_error_is(void **state)
{
    check_budget(
        "mesh=square:4 exact=exp(-100*((x-0.8)^2+(y-0.8)^2)) levels=3 steps=6 max-macros=150", 150,
        2);
    check_budget(
        "mesh=cube:2 exact=exp(-20*((x-1)^2+(y-1)^2+(z-1)^2)) levels=2 steps=3 max-macros=160", 160,
        1);
}

static void the_callers_locale_changes_no_number(void **state)
{
    const char *json;
    require(setlocale(LC_ALL, "de_DE.UTF-8") && *localeconv()->decimal_point == ',',
            "the locale de_DE.UTF-8 is missing");
    klmg_solver *solver = make("mesh=square:1 levels=1 dirichlet=0.5*x probe=0.5,0.25");
    assert_ok(klmg_run(solver));
    assert_ok(klmg_report(solver, &json));
    assert_non_null(strstr(json, "\"max\": 0.5"));
    assert_near(reported(solver, "probes/0/value"), 0.25, 1e-14);
    assert_int_equal(*localeconv()->decimal_point, ',');
    klmg_destroy(solver);
    setlocale(LC_ALL, "C");
}

static void a_hundred_rounds_give_the_same_bits(void **state)
{
    double first = 0;
    for (int round = 0; round < 100; round++) {
        klmg_solver *solver = make("problem=lshape levels=2 steps=1 error=off workers=1");
        assert_ok(klmg_run(solver));
        first = round ? first : reported(solver, "solution/mean");
        assert_true(first > 0 && first == reported(solver, "solution/mean"));
        klmg_destroy(solver);
    }
}

/* The argument is "rounds", or what the program starts itself: "nothing", "starpu" or "starpu-mpi".
 */
/* In turn, since StarPU aborts on a calibration file that another rank is still writing. */
static bool start_own_starpu(void)
{
    int threads, rank, ranks;
    if (MPI_Init_thread(NULL, NULL, MPI_THREAD_MULTIPLE, &threads) != MPI_SUCCESS)
        return false;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    for (int turn = 0; turn < ranks; turn++) {
        if (turn == rank && starpu_init(NULL) != 0)
            return false;
        MPI_Barrier(MPI_COMM_WORLD);
    }
    return true;
}

int main(int count, char **words)
{
    const struct CMUnitTest rounds[] = {cmocka_unit_test(a_hundred_rounds_give_the_same_bits)};
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_extrapolated_solution_is_read_between_its_nodes),
        cmocka_unit_test(a_callback_with_a_layer_between_the_nodes_is_not_trusted),
        cmocka_unit_test(a_callers_loop_refines_for_a_goal),
        cmocka_unit_test(arrays_and_callbacks_give_the_exact_solution),
        cmocka_unit_test(callbacks_state_a_film_on_a_body_of_revolution),
        cmocka_unit_test(curved_elements_come_from_arrays),
        cmocka_unit_test(a_description_does_not_fix_the_mesh),
        cmocka_unit_test(failures_reach_every_rank),
        cmocka_unit_test(two_solvers_step_like_one_run),
        cmocka_unit_test(a_budget_moves_elements_to_where_the_error_is),
        cmocka_unit_test(the_callers_locale_changes_no_number)};
    const char *mode = count > 1 ? words[1] : "nothing";
    const bool own_starpu = strncmp(mode, "starpu", 6) == 0,
               own_starpu_mpi = strcmp(mode, "starpu-mpi") == 0;
    if (strcmp(mode, "rounds") == 0)
        return cmocka_run_group_tests(rounds, NULL, NULL);
    if (own_starpu && !start_own_starpu())
        return 1;
    if (own_starpu_mpi && starpu_mpi_init(NULL, NULL, 0) != 0)
        return 1;
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    if (own_starpu_mpi)
        starpu_mpi_shutdown();
    if (own_starpu) {
        starpu_shutdown();
        MPI_Finalize();
    }
    return failed;
}
