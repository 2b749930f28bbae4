/* hypre's two solvers, set up for speed on this problem. */
#include "peer.h"

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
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

static HYPRE_IJMatrix assembled_matrix(int side, int first, int last)
{
    const int stride[3] = {1, side, side * side};
    HYPRE_IJMatrix matrix;
    HYPRE_IJMatrixCreate(MPI_COMM_WORLD, first, last, first, last, &matrix);
    HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
    HYPRE_IJMatrixInitialize(matrix);
    for (int row = first; row <= last; row++) {
        int columns[7] = {row}, count = 1;
        const double values[7] = {6, -1, -1, -1, -1, -1, -1};
        for (int axis = 0; axis < 3; axis++) {
            if (row / stride[axis] % side > 0)
                columns[count++] = row - stride[axis];
            if (row / stride[axis] % side < side - 1)
                columns[count++] = row + stride[axis];
        }
        HYPRE_IJMatrixSetValues(matrix, 1, &count, &row, columns, values);
    }
    HYPRE_IJMatrixAssemble(matrix);
    return matrix;
}

timing solve_by_boomeramg(slab *own, int cycles)
{
    const int side = own->cells - 1, first = (own->low[2] - 1) * side * side,
              count = (int)own->count;
    HYPRE_IJMatrix matrix = assembled_matrix(side, first, first + count - 1);
    HYPRE_IJVector vector[2];
    void *object[3];
    for (int v = 0; v < 2; v++) {
        HYPRE_IJVectorCreate(MPI_COMM_WORLD, first, first + count - 1, &vector[v]);
        HYPRE_IJVectorSetObjectType(vector[v], HYPRE_PARCSR);
        HYPRE_IJVectorInitialize(vector[v]);
        if (v == 0)
            HYPRE_IJVectorSetValues(vector[v], count, NULL, own->load);
        HYPRE_IJVectorAssemble(vector[v]);
        HYPRE_IJVectorGetObject(vector[v], &object[v]);
    }
    HYPRE_IJMatrixGetObject(matrix, &object[2]);
    HYPRE_Solver cg, amg;
    HYPRE_ParCSRPCGCreate(MPI_COMM_WORLD, &cg);
    HYPRE_ParCSRPCGSetMaxIter(cg, cycles);
    HYPRE_ParCSRPCGSetTol(cg, 1e-14);
    HYPRE_BoomerAMGCreate(&amg);
    HYPRE_BoomerAMGSetMaxIter(amg, 1);
    HYPRE_BoomerAMGSetTol(amg, 0);
    HYPRE_BoomerAMGSetAggNumLevels(amg, 1);
    HYPRE_ParCSRPCGSetPrecond(cg, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, amg);
    const double start = synchronised_time();
    HYPRE_ParCSRPCGSetup(cg, object[2], object[0], object[1]);
    const double ready = synchronised_time();
    HYPRE_ParCSRPCGSolve(cg, object[2], object[0], object[1]);
    const timing taken = {ready - start, synchronised_time() - ready};
    HYPRE_ClearAllErrors(); /* running out of iterations is the plan */
    HYPRE_IJVectorGetValues(vector[1], count, NULL, own->solution);
    HYPRE_BoomerAMGDestroy(amg);
    HYPRE_ParCSRPCGDestroy(cg);
    HYPRE_IJVectorDestroy(vector[0]);
    HYPRE_IJVectorDestroy(vector[1]);
    HYPRE_IJMatrixDestroy(matrix);
    return taken;
}
