/* What the environment says of how this process was started. */
#ifndef KLMG_LAUNCHER_H
#define KLMG_LAUNCHER_H

#include <stdbool.h>

/* By the launcher of any MPI. */
bool was_launched(void);
/* How many processes that started, and the variable that says so; 1 if none does. If MPI does not
 * join them, each is rank 0, and all would write the same files. */
int launched_count(const char **variable);
/* How many copies of this program srun itself started without MPI, or 0. */
int unjoined_tasks(void);

#endif
