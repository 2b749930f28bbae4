#include "command.h"

#include <math.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

const command COMMANDS[COMMAND_COUNT] = {
    {"solve", "[CASE.ini] [OPTIONS]", "Solve adaptively, alone or under mpirun or srun.", run_solve,
     NULL, NULL},
    {"mesh", "FILE [OPTIONS]", "Describe a part or a mesh: its numbered faces, groups and faults.",
     run_mesh, "The part and its mesh", &FACES_PICTURE},
    {"tune", "[CASE.ini] [OPTIONS]", "Time scheduling policies and grains on a problem.", run_tune,
     NULL, &TUNE_BUDGET},
    {"topology", "[OPTIONS]", "Print each rank's cores, workers, devices and vector path.",
     run_topology, "Tasks and devices", NULL},
    {"check", "[OPTIONS]", "Check and time each vector path and the devices of this node.",
     run_check, "Tasks and devices", NULL}};

static _Atomic(klmg_solver *) watched;
static atomic_bool signalled;

static void on_signal(int number)
{
    signalled = true;
    klmg_interrupt(watched); /* NOLINT(bugprone-signal-handler,cert-sig30-c): it only sets a flag */
}

void watch_for_signals(klmg_solver *solver)
{
    watched = solver;
    if (signalled)
        klmg_interrupt(solver);
}

static void catch_signals(void)
{
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGUSR1, &action, NULL);
    /* A write past a file-size limit then fails with a message. */
    signal(SIGXFSZ, SIG_IGN);
}

klmg_status complain(const klmg_solver *solver, klmg_status status, const char *format, ...)
{
    char text[4096];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    fflush(stdout);
    if (klmg_rank(solver) == 0)
        fprintf(stderr, "klmg: %s\n", text);
    return status;
}

klmg_status checked(const klmg_solver *solver, klmg_status status)
{
    return status == KLMG_OK ? status : complain(solver, status, "%s", klmg_message());
}

void print_remark(void *solver, klmg_event event, const char *text, double fraction)
{
    if (event == KLMG_NOTE || event == KLMG_WARNING)
        complain(solver, KLMG_OK, "%s%s", event == KLMG_WARNING ? "warning: " : "", text);
}

double number_in(const json_t *object, const char *key)
{
    const json_t *member = json_object_get(object, key);
    return json_is_number(member) ? json_number_value(member) : NAN;
}

const char *text_in(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

klmg_status configure(klmg_solver *solver, const arguments *given)
{
    klmg_status status = given->file ? klmg_read_case(solver, given->file) : KLMG_OK;
    for (int i = 0; i < given->count && status == KLMG_OK; i++)
        if (given->option[i].name != TUNE_BUDGET.name)
            status = klmg_set(solver, given->option[i].name, given->option[i].value);
    return checked(solver, status);
}

static const klmg_option *find_flag(const command *chosen, const char *name)
{
    for (int i = 0; command_option(chosen, i); i++)
        if (strcmp(command_option(chosen, i)->name, name) == 0)
            return command_option(chosen, i);
    return NULL;
}

static klmg_status unknown_flag(klmg_solver *solver, const command *chosen, const char *name)
{
    /* The library knows the nearest name. */
    if (!chosen->section && klmg_set(solver, name, NULL) != KLMG_OK)
        return complain(solver, KLMG_BAD_INPUT, "--%s: %s", name, klmg_message());
    return complain(solver, KLMG_BAD_INPUT, "--%s is no option of klmg %s; see klmg %s --help",
                    name, chosen->name, chosen->name);
}

static klmg_status read_arguments(klmg_solver *solver, const command *chosen, char **word,
                                  arguments *given)
{
    for (; *word; word++) {
        if (strncmp(*word, "--", 2) != 0) {
            if (given->file || **word == '-' || strcmp(chosen->usage, "[OPTIONS]") == 0)
                return complain(solver, KLMG_BAD_INPUT,
                                "unexpected argument '%s'; usage: klmg %s %s", *word, chosen->name,
                                chosen->usage);
            given->file = *word;
            continue;
        }
        char *name = *word + 2, *value = strchr(name, '=');
        if (value)
            *value++ = 0;
        const klmg_option *option = find_flag(chosen, name);
        if (!option)
            return unknown_flag(solver, chosen, name);
        if (!value && option->value && (!word[1] || strncmp(word[1], "--", 2) == 0))
            return complain(solver, KLMG_BAD_INPUT, "--%s needs a value: %s", name, option->value);
        given->option[given->count++] = (struct argument){option->name, value           ? value
                                                                        : option->value ? *++word
                                                                                        : "on"};
    }
    return KLMG_OK;
}

static klmg_status run_command(const command *chosen, int count, char **words)
{
    klmg_solver *solver;
    if (chosen && chosen->run != run_topology)
        catch_signals();
    klmg_status status = checked(NULL, klmg_create(NULL, &solver));
    if (status != KLMG_OK)
        return status;
    watch_for_signals(solver);
    klmg_observe(solver, print_remark, solver);
    arguments given = {.option = calloc((size_t)count, sizeof *given.option)};
    if (!given.option)
        status = complain(solver, KLMG_FAILED, "out of memory");
    else if (!chosen)
        status = complain(
            solver, KLMG_BAD_INPUT,
            "%s%s; the commands are solve, mesh, tune, topology and check (see klmg --help)",
            count > 1 ? "there is no command " : "no command given", count > 1 ? words[1] : "");
    else if ((status = read_arguments(solver, chosen, words + 2, &given)) == KLMG_OK)
        status = chosen->run(solver, &given);
    free(given.option);
    watch_for_signals(NULL);
    klmg_destroy(solver);
    return status;
}

static bool has_word(char **words, const char *word)
{
    while (*words && strcmp(*words, word) != 0)
        words++;
    return *words;
}

int main(int count, char **words)
{
    const command *chosen = NULL;
    for (int c = 0; c < COMMAND_COUNT && count > 1; c++)
        if (strcmp(words[1], COMMANDS[c].name) == 0)
            chosen = &COMMANDS[c];
    klmg_status status = KLMG_OK;
    if (has_word(words, "--help") || has_word(words, "-h"))
        print_help(chosen);
    else if (has_word(words, "--version"))
        printf("klmg %s\n", klmg_version());
    else if (!chosen && has_word(words, "--manual-page"))
        print_manual_page();
    else if (!chosen && has_word(words, "--bash-completion"))
        print_completion();
    else
        status = run_command(chosen, count, words);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == KLMG_OK)
        status = complain(NULL, KLMG_FAILED, "cannot write to standard output");
    return (int)status;
}
