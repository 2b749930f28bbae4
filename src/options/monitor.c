#include "src/options/monitor.h"

#include "base/base.h"

#include <stdarg.h>
#include <stdio.h>

static status keep_warning(run_monitor *monitor, const char *text)
{
    GROW(&monitor->memory, monitor->warning, monitor->warning_count);
    TRY(pool_print(&monitor->memory, &monitor->warning[monitor->warning_count], "%s", text));
    monitor->warning_count++;
    return OK;
}

void monitor_message(run_monitor *monitor, klmg_event event, const char *format, ...)
{
    char text[2 * MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (int w = 0; w < monitor->warning_count; w++)
        if (strcmp(monitor->warning[w], text) == 0)
            return;
    /* Without memory to keep it, the observer still hears of it. */
    if (event == KLMG_WARNING)
        keep_warning(monitor, text);
    if (monitor->observer)
        monitor->observer(monitor->context, event, text, monitor->done);
}

void monitor_forget(run_monitor *monitor)
{
    pool_release(&monitor->memory);
    *monitor = (run_monitor){monitor->observer, monitor->context};
}

void monitor_progress(const run_monitor *monitor, const char *work, double share)
{
    if (monitor->observer)
        monitor->observer(monitor->context, KLMG_PROGRESS, work,
                          monitor->done + share * monitor->ahead);
}
