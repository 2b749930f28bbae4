#include "base/alarm.h"

#include <math.h>
#include <time.h>

static void *sleep_and_ring(void *argument)
{
    alarm_clock *alarm = argument;
    const double time = fmin(alarm->time, 1e15);
    const struct timespec until = {(time_t)time, (long)(1e9 * (time - floor(time)))};
    int late = 0;
    pthread_mutex_lock(&alarm->lock);
    while (!alarm->is_cancelled && !late)
        late = pthread_cond_timedwait(&alarm->changed, &alarm->lock, &until);
    if (late)
        atomic_compare_exchange_strong(alarm->flag, &(int){0}, ALARM_RANG);
    pthread_mutex_unlock(&alarm->lock);
    return NULL;
}

status alarm_set(alarm_clock *alarm, double time, atomic_int *flag)
{
    pthread_condattr_t monotonic;
    *alarm = (alarm_clock){.flag = flag, .time = time, .lock = PTHREAD_MUTEX_INITIALIZER};
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&alarm->changed, &monotonic);
    pthread_condattr_destroy(&monotonic);
    if (pthread_create(&alarm->thread, NULL, sleep_and_ring, alarm) == 0)
        return OK;
    alarm->flag = NULL;
    return FAIL(FAILED, "the thread that keeps the time did not start");
}

bool alarm_cancel(alarm_clock *alarm)
{
    atomic_int *flag = alarm->flag;
    if (!flag)
        return false;
    pthread_mutex_lock(&alarm->lock);
    alarm->is_cancelled = true;
    pthread_cond_signal(&alarm->changed);
    pthread_mutex_unlock(&alarm->lock);
    pthread_join(alarm->thread, NULL);
    pthread_cond_destroy(&alarm->changed);
    alarm->flag = NULL;
    return atomic_compare_exchange_strong(flag, &(int){ALARM_RANG}, 0);
}
