#include "tasks/runtime/chain.h"

#include "base/key_map.h"

struct data_use {
    const void *handle;
    int task;
    bool writes;
};

/* Were there workers enough. Task 0 stands for none. */
typedef struct {
    double seconds, end;
    int after;
    task_record *event;
} ideal_task;

/* The last to end of those that wrote it, and of all that used it. */
typedef struct {
    int writer, user;
} handle_state;

void chain_begin(task_chain *chain)
{
    pool_release(&chain->memory);
    *chain = (task_chain){
        .recording = true, .first_task = chain->task_count, .task_count = chain->task_count};
}

status chain_note(task_chain *chain, int task, const void *handle, bool writes)
{
    if (!chain->recording)
        return OK;
    GROW(&chain->memory, chain->use, chain->use_count);
    chain->use[chain->use_count++] =
        (struct data_use){handle, task ? task - chain->first_task : 0, writes};
    return OK;
}

static int later(const ideal_task *task, int a, int b)
{
    return task[a].end >= task[b].end ? a : b;
}

static status replay(task_chain *chain, ideal_task *task)
{
    SCOPED_MAP(known);
    handle_state *state;
    int *state_of;
    NEW(&chain->memory, state, chain->use_count);
    NEW(&chain->memory, state_of, chain->use_count);
    for (int u = 0; u < chain->use_count; u++) {
        const uint64_t address = (uintptr_t)chain->use[u].handle;
        state_of[u] = u;
        TRY(key_map_intern(&known, (map_key){{(int)(uint32_t)address, (int)(address >> 32)}},
                           &state_of[u]));
    }
    for (int first = 0, end = 0, awaited = 0; first < chain->use_count; first = end) {
        const int own = chain->use[first].task;
        int after = awaited;
        for (; end < chain->use_count && chain->use[end].task == own; end++)
            after = later(task, after,
                          chain->use[end].writes ? state[state_of[end]].user
                                                 : state[state_of[end]].writer);
        if (!own) {
            awaited = after;
            continue;
        }
        task[own].after = after;
        task[own].end = task[after].end + task[own].seconds;
        for (int u = first; u < end; u++) {
            handle_state *used = &state[state_of[u]];
            used->user = later(task, own, used->user);
            used->writer = chain->use[u].writes ? own : used->writer;
        }
    }
    return OK;
}

status chain_end(task_chain *chain, task_log *log, int workers, chain_length *length)
{
    const int count = chain->task_count - chain->first_task;
    ideal_task *task;
    int last = 0;
    chain->recording = false;
    *length = (chain_length){0};
    NEW(&chain->memory, task, count + 1);
    for (worker_log *worker = log->worker; worker < log->worker + workers; worker++) {
        for (int e = 0; e < worker->event_count; e++) {
            task_record *event = &worker->event[e];
            event->on_chain = false;
            if (event->number <= chain->first_task)
                continue;
            task[event->number - chain->first_task] = (ideal_task){event->on_core, .event = event};
            length->all += event->on_core;
        }
    }
    TRY(replay(chain, task));
    for (int t = 1; t <= count; t++)
        last = later(task, last, t);
    length->longest = task[last].end;
    for (; last; last = task[last].after)
        if (task[last].event)
            task[last].event->on_chain = true;
    pool_release(&chain->memory);
    return OK;
}
