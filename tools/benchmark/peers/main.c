/* The benchmark's peers. Run under mpirun; each prints one line of JSON.
 *
 *   peer triad
 *   peer pfmg CELLS ERROR GUESS   the fewest cycles, searching from GUESS, that bring the algebraic
 *                                 L2 error under ERROR, and their time */
#include "peer.h"

#include <HYPRE_utilities.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *allocate(long count, long size)
{
    void *memory = calloc((size_t)count + 1, (size_t)size);
    if (!memory)
        MPI_Abort(MPI_COMM_WORLD, 1);
    return memory;
}

static void time_triad(const slab *own)
{
    const long count = 20000000;
    double *a = allocate(3 * count, sizeof *a), *b = a + count, *c = b + count, best = INFINITY;
    for (long i = 0; i < count; i++)
        a[i] = b[i] = c[i] = (double)i;
    for (int round = 0; round < 8; round++) {
        MPI_Barrier(MPI_COMM_WORLD);
        const double start = MPI_Wtime();
        for (long i = 0; i < count; i++)
            a[i] = b[i] + round * c[i];
        MPI_Barrier(MPI_COMM_WORLD);
        best = fmin(best, MPI_Wtime() - start);
    }
    if (own->rank == 0)
        printf("{\"bytes_per_second\": %g, \"last\": %g}\n",
               24.0 * (double)count * own->ranks / best, a[count - 1]);
    free(a);
}

/* w(t) = 1 - cos(phase) and its second derivative, at each node of an axis. */
static void tabulate_wave(int cells, double (*wave)[2])
{
    const double omega = 16 * M_PI, alpha = 10;
    for (int i = 0; i <= cells; i++) {
        const double t = (double)i / cells, scale = omega * exp(alpha * (t - 1));
        const double phase = scale * t, slope = scale * (1 + alpha * t),
                     bend = scale * alpha * (2 + alpha * t);
        wave[i][0] = 1 - cos(phase);
        wave[i][1] = cos(phase) * slope * slope + sin(phase) * bend;
    }
}

static double source(double (*wave)[2], long i, long j, long k)
{
    return -(wave[i][1] * wave[j][0] + wave[i][0] * wave[j][1]) * wave[k][0] -
           wave[i][0] * wave[j][0] * wave[k][1];
}

static void build_load(slab *own)
{
    double(*wave)[2] = allocate(own->cells + 1, sizeof *wave);
    const long side = own->cells - 1;
    tabulate_wave(own->cells, wave);
    for (long node = 0; node < own->count; node++) {
        const long i = 1 + node % side, j = 1 + node / side % side,
                   k = own->low[2] + node / side / side;
        double sum = 0.7 * source(wave, i, j, k);
        /* Six tetrahedra meet at an axis or the cube's diagonal, four at a face's diagonal. */
        for (int axes = 1; axes < 8; axes++) {
            const int x = axes & 1, y = axes >> 1 & 1, z = axes >> 2;
            sum += (x + y + z == 2 ? 4 : 6) / 240.0 *
                   (source(wave, i + x, j + y, k + z) + source(wave, i - x, j - y, k - z));
        }
        own->load[node] = sum / own->cells / own->cells;
    }
    free(wave);
}

static double distance(const slab *own, const double *reference)
{
    double square = 0;
    for (long i = 0; i < own->count; i++)
        square += (own->solution[i] - reference[i]) * (own->solution[i] - reference[i]);
    MPI_Allreduce(MPI_IN_PLACE, &square, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return sqrt(square / pow(own->cells, 3));
}

static void time_solver(slab *own, double wanted, int cycles)
{
    enum { CONVERGED = 18 };
    const int side = own->cells - 1;
    for (int axis = 0; axis < 3; axis++) {
        own->low[axis] = axis < 2 ? 1 : 1 + own->rank * side / own->ranks;
        own->high[axis] = axis < 2 ? side : (own->rank + 1) * side / own->ranks;
    }
    own->count = (long)side * side * (own->high[2] - own->low[2] + 1);
    double *reference = allocate(3 * own->count, sizeof *reference), error = NAN;
    own->load = reference + own->count;
    own->solution = reference;
    build_load(own);
    solve_by_pfmg(own, CONVERGED);
    own->solution = own->load + own->count;
    timing best = {NAN, NAN};
    int fewest = 4 * CONVERGED, too_few = 0;
    for (; too_few + 1 < fewest; cycles += cycles == fewest ? -1 : 1) {
        const timing taken = solve_by_pfmg(own, cycles);
        const double reached = distance(own, reference);
        *(reached < wanted ? &fewest : &too_few) = cycles;
        best = reached < wanted ? taken : best;
        error = reached < wanted ? reached : error;
    }
    if (own->rank == 0)
        printf("{\"cycles\": %d, \"error\": %g, \"setup\": %g, \"solve\": %g}\n", fewest, error,
               best.setup, best.solve);
    free(reference);
}

int main(int count, char **words)
{
    slab own = {0};
    MPI_Init(&count, &words);
    HYPRE_Init();
    MPI_Comm_rank(MPI_COMM_WORLD, &own.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &own.ranks);
    if (count == 5) {
        own.cells = (int)strtol(words[2], NULL, 10);
        time_solver(&own, strtod(words[3], NULL), (int)strtol(words[4], NULL, 10));
    } else {
        time_triad(&own);
    }
    HYPRE_Finalize();
    return MPI_Finalize();
}
