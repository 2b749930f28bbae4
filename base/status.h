/* How a function says that it failed: a status, and a message kept for the calling thread. */
#ifndef KLMG_STATUS_H
#define KLMG_STATUS_H

/* The values are the command's exit statuses. */
typedef enum { OK = 0, FAILED = 1, BAD_INPUT = 2, TOLERANCE_NOT_MET = 3, INTERRUPTED = 75 } status;

enum { MESSAGE_SIZE = 2048 };

/* Sets the calling thread's message. The arguments may point into the current one. */
void set_failure_message(const char *format, ...) __attribute__((format(printf, 1, 2)));
const char *failure_message(void);

#define FAIL(code, ...) (set_failure_message(__VA_ARGS__), (status)(code))

#define TRY(call)                                                                                  \
    do {                                                                                           \
        const status tried = (call);                                                               \
        if (tried != OK)                                                                           \
            return tried;                                                                          \
    } while (0)

#endif
