/* hypre's PFMG, set up for speed on this problem. */
#include "peer.h"

#include <HYPRE.h>
#include <HYPRE_struct_ls.h>
#include <stdlib.h>

static double synchronised_time(void)
{
    MPI_Barrier(MPI_COMM_WORLD);
    return MPI_Wtime();
}

/* Symmetric storage holds the diagonal and the three lower neighbours. */
static HYPRE_StructMatrix structured_matrix(slab *own, HYPRE_StructGrid grid,
                                            HYPRE_StructStencil *stencil)
{
    int offsets[4][3] = {{0, 0, 0}, {-1, 0, 0}, {0, -1, 0}, {0, 0, -1}};
    HYPRE_StructMatrix matrix;
    HYPRE_StructStencilCreate(3, 4, stencil);
    for (int entry = 0; entry < 4; entry++)
        HYPRE_StructStencilSetElement(*stencil, entry, offsets[entry]);
    HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, *stencil, &matrix);
    HYPRE_StructMatrixSetSymmetric(matrix, 1);
    HYPRE_StructMatrixInitialize(matrix);
    const long side = own->cells - 1;
    for (int entry = 0; entry < 4; entry++) {
        for (long i = 0; i < own->count; i++) {
            const long at[4] = {1, i % side, i / side % side, i / side / side + own->low[2] - 1};
            own->solution[i] = entry == 0 ? 6 : at[entry] > 0 ? -1 : 0;
        }
        HYPRE_StructMatrixSetBoxValues(matrix, own->low, own->high, 1, &entry, own->solution);
    }
    HYPRE_StructMatrixAssemble(matrix);
    return matrix;
}

timing solve_by_pfmg(slab *own, int cycles)
{
    HYPRE_StructGrid grid;
    HYPRE_StructStencil stencil;
    HYPRE_StructVector vector[2];
    HYPRE_StructSolver solver;
    HYPRE_StructGridCreate(MPI_COMM_WORLD, 3, &grid);
    HYPRE_StructGridSetExtents(grid, own->low, own->high);
    HYPRE_StructGridAssemble(grid);
    HYPRE_StructMatrix matrix = structured_matrix(own, grid, &stencil);
    for (int v = 0; v < 2; v++) {
        HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, &vector[v]);
        HYPRE_StructVectorInitialize(vector[v]);
        v ? HYPRE_StructVectorSetConstantValues(vector[v], 0)
          : HYPRE_StructVectorSetBoxValues(vector[v], own->low, own->high, own->load);
        HYPRE_StructVectorAssemble(vector[v]);
    }
    HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &solver);
    HYPRE_StructPFMGSetMaxIter(solver, cycles);
    HYPRE_StructPFMGSetTol(solver, 0);
    HYPRE_StructPFMGSetZeroGuess(solver);
    HYPRE_StructPFMGSetRelaxType(solver, 2); /* red-black Gauss-Seidel */
    HYPRE_StructPFMGSetRAPType(solver, 1);   /* non-Galerkin coarse operators */
    HYPRE_StructPFMGSetSkipRelax(solver, 1);
    const double start = synchronised_time();
    HYPRE_StructPFMGSetup(solver, matrix, vector[0], vector[1]);
    const double ready = synchronised_time();
    HYPRE_StructPFMGSolve(solver, matrix, vector[0], vector[1]);
    const timing taken = {ready - start, synchronised_time() - ready};
    HYPRE_StructVectorGetBoxValues(vector[1], own->low, own->high, own->solution);
    HYPRE_StructPFMGDestroy(solver);
    HYPRE_StructVectorDestroy(vector[0]);
    HYPRE_StructVectorDestroy(vector[1]);
    HYPRE_StructMatrixDestroy(matrix);
    HYPRE_StructStencilDestroy(stencil);
    HYPRE_StructGridDestroy(grid);
    return taken;
}
