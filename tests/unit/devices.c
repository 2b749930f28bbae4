/* Each device kernel against its CPU twin: the same operations on the same random vectors, once on
 * each kind of worker. */
#include "src/solver.h"
#include "support.h"

enum { LEVEL = 3, MOST_VALUES = 1 << 20 };

typedef struct {
    int count;
    double value[MOST_VALUES];
} transcript;

static status randomise(const element_view *view, void *salt)
{
    uint64_t seed = hash_word(*(const uint64_t *)salt, (uint64_t)view->index);
    for (int i = 0; i < view->shape->size; i++)
        view->data.u[i] = draw(&seed) - 0.5;
    return OK;
}

static void record_vector(const discretisation *d, int level, vector_name name, transcript *t)
{
    int place[64];
    for (int e = 0; e < d->on->mesh.element_count; e++)
        place[e] = e;
    thinning_plan plan = {1 << level, place, t->value + t->count};
    t->count += d->on->mesh.element_count * lattice_size(d->on->mesh.dim, plan.n);
    require(t->count < MOST_VALUES, "the transcript is full");
    submit_elements(d->g, (element_request){level, DOES_OUTPUT, thin_solution, &plan, .u = name});
    assert_ok(grid_wait(d->g));
}

static void run_operations(const discretisation *d, transcript *t)
{
    static uint64_t salt[] = {1, 2, 3};
    grid *g = d->g;
    residual_size size;
    assert_ok(grid_add_vector(g, LEVEL, RESIDUAL));
    for (int i = 0; i < 3; i++)
        submit_elements(g, (element_request){LEVEL - i / 2, DOES_SETUP, randomise, &salt[i],
                                             .u = i == 1 ? LOAD : SOLUTION, .changes_u = true});
    submit_boundary_values(g, LEVEL, SOLUTION);
    record_vector(d, LEVEL, SOLUTION, t);
    submit_smooth(g, LEVEL, SOLUTION, LOAD, 2, true);
    record_vector(d, LEVEL, SOLUTION, t);
    submit_restrict_residual(g, LEVEL, SOLUTION, LOAD);
    record_vector(d, LEVEL - 1, LOAD, t);
    submit_zero(g, LEVEL - 1, CORRECTION);
    submit_smooth(g, LEVEL - 1, CORRECTION, LOAD, 1, false);
    submit_prolong_add(g, LEVEL, SOLUTION, CORRECTION);
    assert_ok(grid_residual(g, LEVEL, SOLUTION, LOAD, RESIDUAL, &size));
    t->value[t->count++] = size.norm;
    record_vector(d, LEVEL, RESIDUAL, t);
    for (bilinear_form form = FORM_OPERATOR; form <= FORM_LOAD; form++) {
        submit_pass(g, (pass_request){LEVEL, STAGE_DIFFERENCE | STAGE_RESTRICT | STAGE_PRODUCTS,
                                      SOLUTION, LOAD, .coarse_u = SOLUTION, .form = form,
                                      .scale = -1});
        assert_ok(grid_total(g, LEVEL, SUM_FORM, &t->value[t->count++]));
        assert_ok(grid_total(g, LEVEL, SUM_CROSS, &t->value[t->count++]));
        record_vector(d, LEVEL - 1, LOAD, t);
    }
    submit_cubic(g, LEVEL, SOLUTION, SOLUTION);
    record_vector(d, LEVEL, SOLUTION, t);
    submit_interpolate(g, LEVEL, SOLUTION, SOLUTION);
    submit_combine(g, LEVEL, 0.5, SOLUTION, -2, RESIDUAL);
    record_vector(d, LEVEL, SOLUTION, t);
}

static void transcribe(const char *mesh, const char *devices, transcript *t)
{
    const char *const settings[][2] = {{"mesh", mesh},
                                       {"devices", devices},
                                       {"levels", "3"},
                                       {"grain", "0"},
                                       {"coefficient", "if(x<0,2,2+sin(x+3*y))"},
                                       {"reaction", "if(y<0,1,1+x*x)"},
                                       {"dirichlet", "notch:x+y"},
                                       {"robin", "left:3,1"},
                                       {"neumann", "y"}};
    klmg_solver *s;
    assert_ok(klmg_create(NULL, &s));
    for (int i = 0; i < LENGTH(settings); i++)
        assert_ok(klmg_set(s, settings[i][0], settings[i][1]));
    assert_ok(klmg_solve(s));
    const double before = total_accounts(&s->rt).device_tasks;
    t->count = 0;
    run_operations(&s->d, t);
    assert_int_equal(total_accounts(&s->rt).device_tasks > before, strcmp(devices, "opencl") == 0);
    klmg_destroy(s);
}

static void device_kernels_agree_with_the_cpu(void **state)
{
    static transcript cpu, device;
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
