/* Solvers from one line of settings, and what they report. */
#ifndef KLMG_TEST_SOLVERS_H
#define KLMG_TEST_SOLVERS_H

#include "src/klmg.h"
#include "tests/support.h"

#include <jansson.h>

/* Words of the form name=value. Without a value, the option is forgotten. */
static inline void set_all(klmg_solver *solver, const char *settings)
{
    char word[160];
    for (int used = 0; sscanf(settings, " %159s%n", word, &used) == 1; settings += used) {
        char *value = strchr(word, '=');
        *value++ = 0;
        assert_ok(klmg_set(solver, word, *value ? value : NULL));
    }
}

static inline klmg_solver *make(const char *settings)
{
    klmg_solver *solver;
    assert_ok(klmg_create(NULL, &solver));
    set_all(solver, settings);
    return solver;
}

static inline double reported(klmg_solver *solver, const char *path)
{
    double value;
    assert_ok(klmg_report_number(solver, path, &value));
    return value;
}

static inline void assert_fails(klmg_status outcome, klmg_status expected, const char *words)
{
    require(outcome == expected && strstr(klmg_message(), words), "status %d: %s", outcome,
            klmg_message());
}

#endif
