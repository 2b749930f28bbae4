/* The klmg command, a client of klmg.h like any other. */
#ifndef KLMG_COMMAND_H
#define KLMG_COMMAND_H

#include <jansson.h>
#include <klmg.h>
#include <stdbool.h>

/* What follows the command's name. */
typedef struct {
    const char *file; /* the one word that is no option, or NULL */
    int count;
    struct argument {
        const char *name, *value;
    } * option;
} arguments;

/* Prints an error once, whatever the number of ranks, and returns the status. */
klmg_status complain(const klmg_solver *solver, klmg_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* The same with the library's message, unless the status is KLMG_OK. */
klmg_status checked(const klmg_solver *solver, klmg_status status);
/* The case file first, so that flags override it. */
klmg_status configure(klmg_solver *solver, const arguments *given);
/* Signals interrupt this solver from now on; it may be NULL. */
void watch_for_signals(klmg_solver *solver);

klmg_status run_solve(klmg_solver *solver, const arguments *given);
klmg_status run_mesh(klmg_solver *solver, const arguments *given);
klmg_status run_topology(klmg_solver *solver, const arguments *given);
klmg_status run_check(klmg_solver *solver, const arguments *given);
klmg_status run_tune(klmg_solver *solver, const arguments *given);

typedef struct {
    const char *name, *usage, *summary;
    klmg_status (*run)(klmg_solver *solver, const arguments *given);
    const char *section;    /* of the options that it takes: NULL for all */
    const klmg_option *own; /* one more, or NULL */
} command;

enum { COMMAND_COUNT = 5 };
extern const command COMMANDS[COMMAND_COUNT];
extern const klmg_option TUNE_BUDGET, FACES_PICTURE;

/* The command's options, from 0; NULL after the last. */
const klmg_option *command_option(const command *chosen, int index);
/* Of one command, or with NULL of all. */
void print_help(const command *chosen);
void print_manual_page(void);
void print_completion(void);

/* An observer that prints notes and warnings on rank 0. Its context is the solver. */
void print_remark(void *solver, klmg_event event, const char *text, double fraction);

/* NaN where the member is no number. */
double number_in(const json_t *object, const char *key);
const char *text_in(const json_t *object, const char *key);

void print_results(const json_t *report);
void print_limit(const json_t *report);

#endif
