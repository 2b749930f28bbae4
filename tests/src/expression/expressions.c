/* Expressions against the C compiler's reading of them, and derivatives against differences. */
#include "codelets/interval.h"
#include "src/expression/expression.h"
#include "tests/support.h"

static double evaluate(const char *text, bool derivative, vector_path path, point at)
{
    SCOPED_GRAPH(graph);
    SCOPED_POOL(memory);
    scalar_field field = {.name = text};
    int root;
    double value;
    assert_ok(parse_expression(&graph, text, NULL, 0, &root));
    if (derivative)
        assert_ok(differentiate(&graph, root, (point){{1, 2, 0}}, &root));
    assert_ok(compile_expression(&graph, root, &memory, &field));
    assert_ok(field_value(kernels_of(path), &field, at, &value));
    return value;
}

static void values_are_those_of_c(void **state)
{
    const double x = 0.3, y = 0.7, z = -1.9;
#define AS_IN_C(formula)                                                                           \
    {                                                                                              \
#formula, formula                                                                          \
    }
    const struct {
        const char *text;
        double value;
    } cases[] = {AS_IN_C(x - y - z),
                 AS_IN_C(x / y / z),
                 AS_IN_C(2 * x * y - 3 * z * x + y),
                 AS_IN_C(x * y - z),
                 AS_IN_C(z - 4 * x * (y * 5)),
                 AS_IN_C(-x * -y + 1e-3 * z),
                 AS_IN_C(y),
                 AS_IN_C(fma(x, y, z)),
                 AS_IN_C(atan2(y, z) * hypot(x, z) - fmod(z, y)),
                 AS_IN_C(tgamma(y) + j1(x) - erfc(z) * floor(z)),
                 AS_IN_C((x < y) + 2 * (x >= y) + 4 * (x != z)),
                 {"z && x", 1},
                 {"x > y || (z < 0 && !x) || y < x", 0},
                 {"0 || z", 1},
                 {"1 || 0 && 0", 1},
                 {"-x**2**y", -pow(x, pow(2, y))},
                 {"ln(x)*PI+Sin(y)", log(x) * M_PI + sin(y)},
                 {"min(x, 2, z)+max(x,y,z)+min(1,2)", z + y + 1},
                 {"\u22122e\u22121\u00d7x\u00b2\u2212\u03c0", -0.2 * x * x - M_PI},
                 {"-x^2", -x * x},
                 {"2^3^2", 512},
                 {"2^-x", pow(2, -x)},
                 {"z^-3", 1 / (z * z * z)},
                 {" if(x>y, 1, cos(pi)) ", -1},
                 {"abs(z)+max(x,y)", 2.6}};
    for (int path = 0; path <= (int)widest_path(); path++)
        for (int c = 0; c < LENGTH(cases); c++)
            assert_near(evaluate(cases[c].text, false, (vector_path)path, (point){{x, y, z}}),
                        cases[c].value, 1e-14);
}

static void derivatives_match_differences(void **state)
{
#define UNARY(name, ...) #name "(x*y+(x<0))",
#define BINARY(name, ...) #name "(3*x,y+x*x)",
    static const char *const texts[] = {UNARY_FUNCTIONS(UNARY) BINARY_FUNCTIONS(BINARY) "x/(y-x)",
                                        "if(x<y,x^3,y)", "acosh(1+x*y)"};
    const point at = {{0.31, 0.72, 0}}, step = {{1e-6, 2e-6, 0}};
    for (int t = 0; t < LENGTH(texts); t++) {
        const double rise = evaluate(texts[t], false, widest_path(), point_step(at, 1, step)) -
                            evaluate(texts[t], false, widest_path(), point_step(at, -1, step));
        if (!strstr(texts[t], "gamma") && strncmp(texts[t], "acosh(x", 7) != 0)
            assert_near(evaluate(texts[t], true, widest_path(), at), rise / 2e-6, 1e-6);
    }
}

static void bounds_hold_on_random_boxes(void **state)
{
#undef UNARY
#undef BINARY
#define UNARY(name, ...) #name "(x*y-z)",
#define BINARY(name, ...) #name "(x-z,y)", #name "(x,2)", #name "(x,-3)",
    static const char *const texts[] = {UNARY_FUNCTIONS(UNARY) BINARY_FUNCTIONS(BINARY) "x/(y-x)",
                                        "1/x^2",
                                        "-3*x*x+y",
                                        "if(x<y,x^3,y)",
                                        "(x>=y)+(x!=z)",
                                        "x^0.6*2^y",
                                        "1/sqrt(x*x+y*y)"};
    uint64_t seed = 1;
    for (int t = 0; t < LENGTH(texts); t++) {
        SCOPED_GRAPH(graph);
        SCOPED_POOL(memory);
        scalar_field field = {.name = texts[t]};
        int root, bounded = 0;
        assert_ok(parse_expression(&graph, texts[t], NULL, 0, &root));
        assert_ok(compile_expression(&graph, root, &memory, &field));
        for (int round = 0; round < 3000; round++) {
            interval box[3];
            point at;
            double value;
            for (int axis = 0; axis < 3; axis++) {
                const double low = 8 * draw(&seed) - 4, width = ldexp(4, -round % 8);
                box[axis] = (interval){low, low + width};
                at.x[axis] = low + width * draw(&seed);
            }
            const interval range = program_range(&field.code, box);
            assert_ok(field_value(kernels_of(PATH_PORTABLE), &field, at, &value));
            const double slack = 1e-12 * (1 + fabs(value));
            require(!(value < range.low - slack || value > range.high + slack),
                    "%s = %g is outside %g to %g", texts[t], value, range.low, range.high);
            bounded += is_bounded(range);
        }
        assert_true(bounded > 100 || strstr(texts[t], "gamma") || texts[t][0] == 'y');
    }
}

static void faults_get_a_caret(void **state)
{
    static const char *const cases[][2] = {{"1+*2", "    1+*2\n      ^"},
                                           {"sin(x", "    sin(x\n         ^"},
                                           {"x+foo", "    x+foo\n      ^"},
                                           {"0,5*x", "decimal comma"},
                                           {"pow(x,0,5)", "decimal comma"},
                                           {"min(1,2,3)", "min(1,min(2,3))"},
                                           {"x%2", "fmod"},
                                           {"x and y", "&&"},
                                           {"e^x", "exp(1)"},
                                           {"np.sin(x)", "prefix"},
                                           {"0<x<1", "do not chain"},
                                           {"2x", "operator"}};
    for (int c = 0; c < LENGTH(cases); c++) {
        SCOPED_GRAPH(graph);
        int root;
        assert_int_equal(parse_expression(&graph, cases[c][0], NULL, 0, &root), BAD_INPUT);
        require(strstr(failure_message(), cases[c][1]), "%s", failure_message());
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_are_those_of_c), cmocka_unit_test(derivatives_match_differences),
        cmocka_unit_test(bounds_hold_on_random_boxes), cmocka_unit_test(faults_get_a_caret)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
