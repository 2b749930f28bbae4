/* Solves -div grad u = f on the L-shape to a tolerance, and reads u at a point.
 *
 *   cc first.c $(pkg-config --cflags --libs klmg) && ./a.out */
#include <klmg.h>
#include <stdio.h>

static int heat(void *context, int count, const double *x, const double *y, const double *z,
                double *values)
{
    for (int i = 0; i < count; i++)
        values[i] = 1 + x[i] * y[i];
    return 0;
}

int main(void)
{
    const double point[3] = {-0.5, 0.5, 0};
    double u, error;
    klmg_solver *solver;
    const int failed = klmg_create(NULL, &solver) || klmg_define(solver, "heat", heat, NULL) ||
                       klmg_set(solver, "mesh", "lshape") || klmg_set(solver, "source", "heat") ||
                       klmg_set(solver, "tolerance", "1e-5") || klmg_run(solver) ||
                       klmg_evaluate(solver, 1, point, &u, NULL) ||
                       klmg_report_number(solver, "steps/-1/estimate", &error);
    if (failed)
        fprintf(stderr, "%s\n", klmg_message());
    else if (klmg_rank(solver) == 0)
        printf("u(-0.5, 0.5) = %.6f; the L2 error is about %.1e\n", u, error);
    klmg_destroy(solver);
    return failed;
}
