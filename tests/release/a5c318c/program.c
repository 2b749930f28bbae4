/* A program written against this folder's klmg.h. It calls every function, and prints what
 * a release must go on giving it: values of u = 1 + 3x, and the two descriptions. */
#include "klmg.h"

#include <stdio.h>
#include <stdlib.h>

static void expect(klmg_status found, klmg_status wanted)
{
    if (found == wanted)
        return;
    fprintf(stderr, "klmg %s gave status %d: %s\n", klmg_version(), found, klmg_message());
    exit(1);
}

static int plane(void *slope, int count, const double *x, const double *y, const double *z,
                 double *values)
{
    for (int i = 0; i < count; i++)
        values[i] = 1 + *(const double *)slope * x[i];
    return 0;
}

static void count_steps(void *steps, klmg_event event, const char *text, double fraction)
{
    *(int *)steps += event == KLMG_STEP;
}

static void step_through(void)
{
    const double coordinates[] = {0, 0, 0, 2, 0, 0, 2, 1, 0, 0, 1, 0}, at[] = {0.7, 0.2, 0};
    const int elements[] = {0, 1, 2, 0, 3, 2}, materials[] = {9, 9}, facets[] = {0, 3, 1, 2},
              sides[] = {1, 2}, marks[] = {1, 1};
    klmg_mesh mesh = {2, 4, coordinates, 2, elements, materials, 2, facets, sides};
    double slope = 3, value, gradient[3], flux;
    int steps = 0;
    klmg_solver *solver;
    klmg_estimate_result estimate;
    const char *text;
    expect(klmg_create(NULL, &solver), KLMG_OK);
    klmg_observe(solver, count_steps, &steps);
    expect(klmg_set_mesh(solver, &mesh), KLMG_OK);
    expect(klmg_define(solver, "plane", plane, &slope), KLMG_OK);
    expect(klmg_set(solver, "levels", "3"), KLMG_OK);
    expect(klmg_set(solver, "coefficient", "9:5"), KLMG_OK);
    expect(klmg_set(solver, "dirichlet", "1:plane"), KLMG_OK);
    expect(klmg_set(solver, "neumann", "2:15"), KLMG_OK);
    expect(klmg_estimate(solver, &estimate), KLMG_BAD_INPUT);
    expect(klmg_solve(solver), KLMG_OK);
    expect(klmg_refine(solver, marks), KLMG_OK);
    expect(klmg_solve(solver), KLMG_OK);
    expect(klmg_estimate(solver, &estimate), KLMG_OK);
    expect(klmg_get_mesh(solver, &mesh), KLMG_OK);
    expect(klmg_evaluate(solver, 1, at, &value, gradient), KLMG_OK);
    expect(klmg_finish(solver), KLMG_OK);
    expect(klmg_report_number(solver, "fluxes/1/value", &flux), KLMG_OK);
    printf("\"numbers\": [%.17g, %.17g, %.17g, %d, %d, %d, %d, %d],\n", value, gradient[0], flux,
           steps, estimate.element_count, mesh.vertex_count, mesh.element_groups[7],
           klmg_rank(solver));
    expect(klmg_report(solver, &text), KLMG_OK);
    printf("\"report\": %s,\n", text);
    klmg_destroy(solver);
}

/* A quarter of a disc, as one triangle of second order. */
static void set_curved_mesh(void)
{
    const double coordinates[] = {0, 0, 0, 1, 0, 0, 0, 1, 0, 0.5, 0, 0, 0.7, 0.7, 0, 0, 0.5, 0};
    const int nodes[] = {0, 1, 2, 3, 4, 5};
    const klmg_mesh mesh = {2, 6, coordinates, 1, nodes};
    klmg_solver *solver;
    const char *text;
    expect(klmg_create(NULL, &solver), KLMG_OK);
    expect(klmg_set_curved_mesh(solver, &mesh, 2), KLMG_OK);
    expect(klmg_describe_mesh(solver, &text), KLMG_OK);
    printf("\"curved\": %s,\n", text);
    klmg_destroy(solver);
}

static void describe_and_interrupt(const char *case_file)
{
    klmg_solver *solver;
    const char *text;
    expect(klmg_create(NULL, &solver), KLMG_OK);
    expect(klmg_read_case(solver, case_file), KLMG_OK);
    expect(klmg_describe_mesh(solver, &text), KLMG_OK);
    printf("\"mesh\": %s,\n", text);
    expect(klmg_describe_ranks(solver, &text), KLMG_OK);
    printf("\"ranks\": %s,\n", text);
    klmg_interrupt(solver);
    expect(klmg_run(solver), KLMG_INTERRUPTED);
    klmg_destroy(solver);
}

int main(int count, char **words)
{
    puts("{");
    step_through();
    set_curved_mesh();
    describe_and_interrupt(words[count - 1]);
    fputs("\"options\": {", stdout);
    for (int i = 0; klmg_option_at(i); i++)
        printf("%s\"%s\": \"%s\"", i ? ", " : "", klmg_option_at(i)->name,
               klmg_option_at(i)->value ? klmg_option_at(i)->value : "");
    puts("}}");
    return 0;
}
