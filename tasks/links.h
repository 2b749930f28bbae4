/* The MPI side of a team, for this layer alone. */
#ifndef KLMG_LINKS_H
#define KLMG_LINKS_H

#include "tasks/team.h"

#include <mpi.h>

struct team_links {
    MPI_Comm all, node;
    int count[]; /* room for one number per rank */
};

#endif
