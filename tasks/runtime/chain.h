/* The longest chain of dependent tasks in a traced stretch of work. A task depends on those that it
 * must follow for its data, and on those whose results the submitting thread waited for before it.
 * Messages are not followed, so each rank has a chain of its own. Time that a worker lost to other
 * threads does not count, since it would not on a wider node. */
#ifndef KLMG_CHAIN_H
#define KLMG_CHAIN_H

#include "codelets/task_log.h"

/* All zero is an idle one. */
typedef struct {
    pool memory;
    bool recording;
    int first_task, task_count; /* tasks are numbered from 1, over all stretches */
    int use_count;
    struct data_use *use;
} task_chain;

void chain_begin(task_chain *chain);

/* `task` is 0 for the submitting thread, which only reads. */
status chain_note(task_chain *chain, int task, const void *handle, bool writes);

typedef struct {
    double all, longest; /* seconds */
} chain_length;

/* Once the tasks have run. Marks the chain's events in the log, and no others. */
status chain_end(task_chain *chain, task_log *log, int workers, chain_length *length);

#endif
