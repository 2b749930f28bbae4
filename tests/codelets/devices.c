/* Each device kernel against its CPU twin: the same operations on the same random vectors, once on
 * each kind of worker. */
#include "src/solver.h"
#include "tests/support.h"

enum { LEVEL = 3, MOST_VALUES = 1 << 20 };

typedef struct {
    int count;
    double value[MOST_VALUES];
} value_transcript;

static status randomise(const element_view *view, void *salt)
{
    uint64_t seed = hash_word(*(const uint64_t *)salt, (uint64_t)view->index);
    for (int i = 0; i < view->shape->size; i++)
        view->data.u[i] = draw(&seed) - 0.5;
    return OK;
}

static void record_vector(const discrete_operator *op, int level, const grid_vector *vector,
                          value_transcript *transcript)
{
    int place[64];
    for (int e = 0; e < op->domain->mesh.element_count; e++)
        place[e] = e;
    thinning_plan plan = {1 << level, false, place, transcript->value + transcript->count};
    transcript->count +=
        op->domain->mesh.element_count * lattice_size(op->domain->mesh.dim, plan.n);
    require(transcript->count < MOST_VALUES, "the transcript is full");
    submit_reading(op->grid, level, DOES_OUTPUT, thin_solution, &plan, vector);
    assert_ok(grid_wait(op->grid));
}

static void run_operations(const discrete_load *load, value_transcript *transcript)
{
    const discrete_operator *op = load->op;
    static uint64_t salt[] = {1, 2, 3};
    hybrid_grid *grid = op->grid;
    residual_size size;
    SCOPED_VECTOR(u);
    SCOPED_VECTOR(b);
    SCOPED_VECTOR(work);
    assert_ok(vector_create(grid, 0, LEVEL, &u));
    assert_ok(vector_create(grid, 0, LEVEL, &b));
    assert_ok(vector_create(grid, 0, LEVEL, &work));
    for (int i = 0; i < 3; i++)
        submit_elements(grid, (element_request){.level = LEVEL - i / 2,
                                                .op = DOES_SETUP,
                                                .function = randomise,
                                                .context = &salt[i],
                                                .u = i == 1 ? b : u,
                                                .access = ELEMENTS_CHANGE_U});
    submit_boundary_values(grid, LEVEL, u, load->dirichlet);
    record_vector(op, LEVEL, u, transcript);
    submit_smooth(grid, LEVEL, u, b, (smoothing_plan){2, true});
    record_vector(op, LEVEL, u, transcript);
    submit_restrict_residual(grid, LEVEL, u, b, b);
    record_vector(op, LEVEL - 1, b, transcript);
    submit_zero(grid, LEVEL - 1, work);
    submit_smooth(grid, LEVEL - 1, work, b, (smoothing_plan){1});
    submit_prolong_add(grid, LEVEL, u, work);
    submit_smooth(grid, LEVEL, u, b, (smoothing_plan){1, true, true});
    assert_ok(grid_residual(grid, LEVEL, u, b, work, &size));
    transcript->value[transcript->count++] = size.norm;
    record_vector(op, LEVEL, work, transcript);
    for (bilinear_form form = FORM_OPERATOR; form <= FORM_LOAD; form++) {
        submit_pass(grid,
                    (pass_request){.level = LEVEL,
                                   .stages = STAGE_DIFFERENCE | STAGE_RESTRICT | STAGE_PRODUCTS,
                                   .u = u,
                                   .b = b,
                                   .coarse_u = u,
                                   .coarse_b = b,
                                   .form = form,
                                   .scale = -1});
        assert_ok(grid_total(grid, LEVEL, SUM_FORM, &transcript->value[transcript->count++]));
        assert_ok(grid_total(grid, LEVEL, SUM_CROSS, &transcript->value[transcript->count++]));
        record_vector(op, LEVEL - 1, b, transcript);
    }
    submit_cubic(grid, LEVEL, u, u);
    record_vector(op, LEVEL, u, transcript);
    submit_interpolate(grid, LEVEL, u, u);
    submit_combine(grid, LEVEL, 0.5, u, -2, work);
    record_vector(op, LEVEL, u, transcript);
}

static void transcribe(const char *mesh, const char *devices, value_transcript *transcript)
{
    const char *const settings[][2] = {{"mesh", mesh},
                                       {"devices", devices},
                                       {"levels", "3"},
                                       {"grain", "0"},
                                       {"coefficient", "if(x<0,2,2+sin(x+3*y))"},
                                       {"reaction", "if(y<0,1,1+x*x)"},
                                       {"dirichlet", "notch:x+y"},
                                       {"robin", "left:3,1"},
                                       {"convection", "top:2+x,y"},
                                       {"sheet", "top:0.7"},
                                       {"neumann", "y"}};
    klmg_solver *solver;
    assert_ok(klmg_create(NULL, &solver));
    for (int i = 0; i < LENGTH(settings); i++)
        assert_ok(klmg_set(solver, settings[i][0], settings[i][1]));
    assert_ok(klmg_solve(solver));
    const double before = total_statistics(&solver->runtime).device_tasks;
    transcript->count = 0;
    run_operations(&solver->load, transcript);
    assert_int_equal(total_statistics(&solver->runtime).device_tasks > before,
                     strcmp(devices, "opencl") == 0);
    klmg_destroy(solver);
}

static void device_kernels_agree_with_the_cpu(void **state)
{
    static value_transcript cpu, device;
    for (int dim = 2; dim <= 3; dim++) {
        transcribe(dim == 2 ? "lshape" : "fichera", "opencl", &device);
        transcribe(dim == 2 ? "lshape" : "fichera", "cpu", &cpu);
        assert_int_equal(cpu.count, device.count);
        for (int i = 0; i < cpu.count; i++)
            assert_near(device.value[i], cpu.value[i], 1e-12 * (1 + fabs(cpu.value[i])));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(device_kernels_agree_with_the_cpu)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
