#include "tasks/ranks/launcher.h"

#include <stdlib.h>
#include <unistd.h>

/* The innermost launcher speaks first. With -pmi-port, Hydra tells only the count on this node. */
static const char *const COUNTS[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE",
                                     "MPI_LOCALNRANKS", NULL};
static const char *const SIGNS[] = {
    "OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_SIZE", "PMI_PORT",
    "MV2_COMM_WORLD_SIZE",  NULL};

static const char *first_set(const char *const *name)
{
    while (*name && !getenv(*name))
        name++;
    return *name;
}

static int value_of(const char *name, int otherwise)
{
    const char *text = name ? getenv(name) : NULL;
    return text ? (int)strtol(text, NULL, 10) : otherwise;
}

bool was_launched(void)
{
    return first_set(SIGNS) != NULL;
}

int launched_count(const char **variable)
{
    *variable = first_set(COUNTS);
    return value_of(*variable, 1);
}

/* What a shell or a script starts in a step of Slurm's inherits these too, but has another pid. */
int unjoined_tasks(void)
{
    return !was_launched() && value_of("SLURM_TASK_PID", 0) == getpid()
               ? value_of("SLURM_STEP_NUM_TASKS", 0)
               : 0;
}
