/* The even and the odd ranks each solve a problem of their own, and mark by a rule of their own:
 * every element whose indicator is at least half of the largest.
 *
 *   mpicc marking.c $(pkg-config --cflags --libs klmg) && mpirun -np 4 ./a.out */
#include <klmg.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

static klmg_status refine_the_worst(klmg_solver *solver, const klmg_estimate_result *estimate)
{
    double largest = 0;
    int *marks = calloc((size_t)estimate->element_count, sizeof *marks);
    if (!marks)
        abort();
    for (int e = 0; e < estimate->element_count; e++)
        largest = estimate->indicators[e] > largest ? estimate->indicators[e] : largest;
    for (int e = 0; e < estimate->element_count; e++)
        marks[e] = estimate->indicators[e] >= largest / 2;
    const klmg_status status = klmg_refine(solver, marks);
    free(marks);
    return status;
}

static int adapt(klmg_solver *solver, const char *mesh)
{
    klmg_estimate_result estimate;
    if (klmg_set(solver, "mesh", mesh) || klmg_set(solver, "source", "1") ||
        klmg_set(solver, "levels", "4"))
        return 1;
    for (int step = 0; step < 3; step++) {
        if ((step > 0 && refine_the_worst(solver, &estimate)) || klmg_solve(solver) ||
            klmg_estimate(solver, &estimate))
            return 1;
        if (klmg_rank(solver) == 0)
            printf("%s: %d elements, error %.2e\n", mesh, estimate.element_count, estimate.error);
    }
    return 0;
}

int main(int count, char **words)
{
    int threads, rank;
    MPI_Comm half;
    klmg_solver *solver;
    MPI_Init_thread(&count, &words, MPI_THREAD_MULTIPLE, &threads);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);
    const int failed =
        klmg_create(&half, &solver) || adapt(solver, rank % 2 ? "fichera" : "lshape");
    if (failed)
        fprintf(stderr, "%s\n", klmg_message());
    klmg_destroy(solver);
    MPI_Comm_free(&half);
    MPI_Finalize();
    return failed;
}
