/* The MPI side of a communicator, for this layer alone. */
#ifndef KLMG_MPI_HANDLES_H
#define KLMG_MPI_HANDLES_H

#include "tasks/ranks/communicator.h"

#include <mpi.h>

struct mpi_handles {
    MPI_Comm all, node;
    collective_traffic traffic;
    int count[]; /* room for one number per rank */
};

#endif
