#include "src/options/monitor.h"

#include "base/base.h"

#include <stdarg.h>
#include <stdio.h>

void tell(const audience *to, klmg_event event, const char *format, ...)
{
    char text[2 * MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (to->observer)
        to->observer(to->context, event, text, to->done);
}

void tell_progress(const audience *to, const char *work, double share)
{
    if (to->observer)
        to->observer(to->context, KLMG_PROGRESS, work, to->done + share * to->ahead);
}
