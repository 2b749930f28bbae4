#include "codelets/task_log.h"

#include <stdio.h>

const char *const OPERATION_NAMES[OPERATION_COUNT] = {
    "smooth", "restrict", "prolong", "norm",  "residual", "vector", "exchange",
    "coarse", "load",     "setup",   "error", "output",   "refine"};

static status add_event(ledger_page *page, const task_record *record)
{
    GROW(&page->memory, page->event, page->event_count);
    page->event[page->event_count++] = *record;
    return OK;
}

void ledger_enter(task_ledger *ledger, int worker, const task_record *record, double bytes)
{
    task_totals *totals = &ledger->page[worker].totals;
    const int first = __builtin_ctz((unsigned)record->operations);
    totals->tasks++;
    totals->busy_seconds += record->end - record->start;
    totals->by_operation[first][record->level].seconds += record->end - record->start;
    totals->by_operation[first][record->level].bytes += bytes;
    for (int op = first; op < OPERATION_COUNT; op++)
        totals->by_operation[op][record->level].tasks += record->operations >> op & 1;
    if (ledger->tracing)
        ledger_note(ledger, add_event(&ledger->page[worker], record));
}

void ledger_note(task_ledger *ledger, status outcome)
{
    int none = OK;
    if (outcome != OK && atomic_compare_exchange_strong(&ledger->failure, &none, (int)outcome))
        snprintf(ledger->message, sizeof ledger->message, "%s", failure_message());
}

bool ledger_is_closed(const task_ledger *ledger)
{
    return ledger->failure || *ledger->stop;
}

status ledger_outcome(const task_ledger *ledger)
{
    if (*ledger->stop)
        return FAIL(INTERRUPTED, "interrupted");
    return ledger->failure ? FAIL(ledger->failure, "%s", ledger->message) : OK;
}
