/* The MPI side of a team, for this layer alone. */
#ifndef KLMG_MPI_HANDLES_H
#define KLMG_MPI_HANDLES_H

#include "tasks/ranks/communicator.h"

#include <mpi.h>

struct team_links {
    MPI_Comm all, node;
    int count[]; /* room for one number per rank */
};

#endif
