/* Operators, loads and solutions on their own: fields that are vectors, and two grids at once. Runs
 * alone and on several ranks. */
#include "src/solver.h"
#include "tests/src/solvers.h"

enum { LEVEL = 4 };
static const point PLACE = {{0.31, 0.62, 0}};

static status sample(const element_view *view, void *field)
{
    return sample_lattice(view->kernels, field, &view->fields->map, view->shape, view->data.out,
                          view->scratch);
}

static scalar_field as_vector(const discrete_operator *op, const scalar_field *field,
                              grid_vector **vector)
{
    assert_ok(vector_create(op->grid, 0, op->finest, vector));
    for (int level = 0; level <= op->finest; level++)
        submit_elements(op->grid, (element_request){.level = level,
                                                    .op = DOES_SETUP,
                                                    .function = sample,
                                                    .context = (void *)field,
                                                    .out = *vector});
    assert_ok(grid_wait(op->grid));
    return (scalar_field){.name = field->name, .vector = *vector, .smooth = true};
}

typedef struct {
    double value, flux;
    int cycles;
} answer;

static answer solve(const discrete_operator *op, const elliptic_problem *problem)
{
    SCOPED(load_release) discrete_load load = {0};
    SCOPED(solution_release) discrete_solution solution = {0};
    multigrid_settings settings = DEFAULT_MULTIGRID;
    point_value found;
    quantity flux[16];
    settings.residual = 1e-12;
    assert_ok(load_create(&load, op, problem));
    assert_ok(load_assemble(&load));
    assert_ok(multigrid_solve(op, &load, &settings, &solution));
    const best_solution best = as_solved(&solution);
    assert_ok(evaluate_at(&best, 1, &PLACE, &found));
    assert_ok(measure_fluxes(&best, problem, flux, &(flux_totals){0}));
    return (answer){found.value, flux[0].value, solution.cycles.cycles};
}

static material *only_material(klmg_solver *solver)
{
    const macro_mesh *mesh = &solver->problem.mesh;
    return &solver->problem.material[mesh->element[0].label[whole_part(mesh->dim)]];
}

static void vectors_give_what_their_formulas_do(void **state)
{
    for (int dim = 2; dim <= 3; dim++) {
        klmg_solver *solver = make("levels=4 coefficient=1+9*x*y+z reaction=20*y*y source=exp(x-y) "
                                   "dirichlet=left,top:y neumann=right:1");
        set_all(solver, dim == 2 ? "mesh=square:2" : "mesh=cube:1");
        assert_ok(klmg_solve(solver));
        const answer expected = solve(&solver->op, &solver->problem);
        material *own = only_material(solver);
        grid_vector *vector[3] = {0};
        const scalar_field source = as_vector(&solver->op, own->source, &vector[0]),
                           kappa = as_vector(&solver->op, own->kappa, &vector[1]),
                           reaction = as_vector(&solver->op, own->reaction, &vector[2]);
        *own = (material){&source, &kappa, &reaction};
        assert_ok(operator_update(&solver->op, &solver->problem));
        const answer found = solve(&solver->op, &solver->problem);
        assert_near(found.value, expected.value, 1e-10);
        assert_near(found.flux, expected.flux, 1e-3 * fabs(expected.flux));
        assert_true(found.cycles <= expected.cycles + 1);
        for (int level = 0; level <= LEVEL; level++)
            submit_combine(solver->op.grid, level, 0, vector[1], -1, vector[0]);
        assert_fails((klmg_status)operator_update(&solver->op, &solver->problem), KLMG_BAD_INPUT,
                     "must be positive");
        for (int v = 0; v < 3; v++)
            vector_destroy(&vector[v]);
        klmg_destroy(solver);
    }
}

static void two_operators_leave_each_other_alone(void **state)
{
    klmg_solver *solver = make("mesh=square:2 levels=4 source=exp(x-y)");
    discrete_operator other, third;
    double before, after;
    assert_ok(klmg_solve(solver));
    assert_ok(klmg_evaluate(solver, 1, PLACE.x, &before, NULL));
    const answer first = solve(&solver->op, &solver->problem);
    assert_ok(operator_create(&other, &solver->runtime, &solver->domain, &solver->problem,
                              (operator_settings){LEVEL, 0}));
    assert_true(solve(&other, &solver->problem).value == first.value);
    assert_true(solve(&solver->op, &solver->problem).value == first.value);
    assert_ok(klmg_evaluate(solver, 1, PLACE.x, &after, NULL));
    assert_true(after == before);
    const scalar_field foreign = {.name = "kappa", .vector = solver->solution.u};
    only_material(solver)->kappa = &foreign;
    assert_fails((klmg_status)operator_create(&third, &solver->runtime, &solver->domain,
                                              &solver->problem, (operator_settings){LEVEL, 0}),
                 KLMG_BAD_INPUT, "operator's grid");
    operator_release(&third);
    operator_release(&other);
    klmg_destroy(solver);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(vectors_give_what_their_formulas_do),
                                       cmocka_unit_test(two_operators_leave_each_other_alone)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
