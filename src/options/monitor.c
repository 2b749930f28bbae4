#include "src/options/monitor.h"

#include "base/base.h"

#include <stdarg.h>
#include <stdio.h>

void monitor_message(const run_monitor *monitor, klmg_event event, const char *format, ...)
{
    char text[2 * MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (monitor->observer)
        monitor->observer(monitor->context, event, text, monitor->done);
}

void monitor_progress(const run_monitor *monitor, const char *work, double share)
{
    if (monitor->observer)
        monitor->observer(monitor->context, KLMG_PROGRESS, work,
                          monitor->done + share * monitor->ahead);
}
