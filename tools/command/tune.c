/* klmg tune: runs the user's case under several policies, grains and device mixes. The rounds are
 * interleaved, so that a slow spell of the machine hits all alike. Times come from the report, so
 * all ranks decide alike. */
#include "command.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const klmg_option TUNE_BUDGET = {"budget", "SECONDS", "Tuning",
                                 "For klmg tune: the time to spend; default 30."};

/* The likeliest winners first, since the budget may not reach the last. */
static const char *const POLICIES[] = {"lws", "dmdas",        "eager",      "prio",
                                       "ws",  "dmda",         "heteroprio", "dmdar",
                                       "dm",  "modular-heft", "random"};
static const char *const GRAINS[] = {"auto", "100000", "10000", "0"};
static const char *const MIXES[] = {"all", "cpu", "opencl"};
enum {
    POLICY_COUNT = sizeof POLICIES / sizeof *POLICIES,
    GRAIN_COUNT = sizeof GRAINS / sizeof *GRAINS,
    MIX_COUNT = sizeof MIXES / sizeof *MIXES
};
enum {
    MOST_CANDIDATES = POLICY_COUNT * GRAIN_COUNT * MIX_COUNT,
    LEAST_ROUNDS = 3,
    MOST_ROUNDS = 9
};
/* Differences under this share are a tie, however steady the times. */
static const double LEAST_NOISE = 0.03;

typedef struct {
    const char *policy, *grain, *devices; /* the last is NULL without devices */
    int runs;
    double seconds[MOST_ROUNDS];
} tuning_candidate;

typedef struct {
    klmg_solver *root;
    const arguments *given;
    double budget, spent, last_run, devices;
    const char *trace; /* of the run that looks for the limit */
    json_t *traced;    /* its report */

    int count;
    tuning_candidate list[MOST_CANDIDATES];
} tuning_run;

static klmg_status set_up(const tuning_run *tuning, klmg_solver *solver,
                          const tuning_candidate *candidate, bool calibrating)
{
    static const char *const unwanted[] = {"report",     "output",  "mesh-out", "trace",
                                           "checkpoint", "dry-run", "picture",  "line-output"};
    klmg_status status = configure(solver, tuning->given);
    for (size_t i = 0; i < sizeof unwanted / sizeof *unwanted && status == KLMG_OK; i++)
        status = checked(solver, klmg_set(solver, unwanted[i], NULL));
    const char *const chosen[][2] = {{"error", "off"},
                                     {"sched", candidate->policy},
                                     {"grain", candidate->grain},
                                     {"devices", candidate->devices},
                                     {"calibrate", calibrating ? "on" : NULL},
                                     {"trace", tuning->trace}};
    for (size_t i = 0; i < sizeof chosen / sizeof *chosen && status == KLMG_OK; i++)
        if (chosen[i][1])
            status = checked(solver, klmg_set(solver, chosen[i][0], chosen[i][1]));
    return status;
}

/* The phases that consist of tasks on lattices. */
static double task_seconds(const json_t *report)
{
    const json_t *step;
    size_t k;
    double sum = 0;
    json_array_foreach (json_object_get(report, "steps"), k, step) {
        const json_t *seconds = json_object_get(step, "seconds");
        sum += number_in(seconds, "load") + number_in(seconds, "solve") +
               number_in(seconds, "estimate");
    }
    return sum;
}

static klmg_status run_once(tuning_run *tuning, tuning_candidate *candidate, bool calibrating)
{
    klmg_solver *solver;
    const char *text;
    klmg_status status = checked(tuning->root, klmg_create(NULL, &solver));
    watch_for_signals(solver);
    if (status == KLMG_OK)
        status = set_up(tuning, solver, candidate, calibrating);
    if (status == KLMG_OK && (status = klmg_run(solver)) != KLMG_OK)
        status = checked(solver, status == KLMG_TOLERANCE_NOT_MET ? KLMG_OK : status);
    if (status == KLMG_OK && (status = checked(solver, klmg_report(solver, &text))) == KLMG_OK) {
        json_auto_t *report = json_loads(text, 0, NULL);
        tuning->spent += tuning->last_run = number_in(report, "seconds");
        tuning->devices = 0;
        const json_t *worker;
        size_t w;
        json_array_foreach (json_object_get(report, "workers"), w, worker)
            tuning->devices += strcmp(text_in(worker, "kind"), "opencl") == 0;
        if (tuning->trace)
            tuning->traced = json_incref(report);
        else if (!calibrating)
            candidate->seconds[candidate->runs++] = task_seconds(report);
    }
    watch_for_signals(NULL);
    klmg_destroy(solver);
    return status;
}

/* The chain is found only in a traced run. */
static klmg_status find_limit(tuning_run *tuning)
{
    char path[PATH_MAX];
    const char *folder = getenv("TMPDIR");
    snprintf(path, sizeof path, "%s/klmg-tune-XXXXXX", folder && *folder ? folder : "/tmp");
    const int file = mkstemp(path);
    tuning->trace = file < 0 ? "/dev/null" : path;
    const klmg_status status = run_once(tuning, &(tuning_candidate){.grain = "auto"}, false);
    tuning->trace = NULL;
    if (file >= 0) {
        close(file);
        unlink(path);
    }
    return status;
}

/* By the sum of their places in the three lists, as many as the budget can repeat. */
static void list_candidates(tuning_run *tuning)
{
    const double affordable =
        fmax(2, (tuning->budget - tuning->spent) / (LEAST_ROUNDS * tuning->last_run));
    for (int sum = 0; sum < POLICY_COUNT + GRAIN_COUNT + MIX_COUNT; sum++)
        for (int m = 0; m < (tuning->devices > 0 ? MIX_COUNT : 1); m++)
            for (int g = 0, p = sum - m; g < GRAIN_COUNT && p >= 0; g++, p--)
                if (p < POLICY_COUNT && tuning->count + 1 <= affordable)
                    tuning->list[tuning->count++] =
                        (tuning_candidate){.policy = POLICIES[p],
                                           .grain = GRAINS[g],
                                           .devices = tuning->devices > 0 ? MIXES[m] : NULL};
}

static int compare_seconds(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(const tuning_candidate *candidate)
{
    return (candidate->seconds[(candidate->runs - 1) / 2] +
            candidate->seconds[candidate->runs / 2]) /
           2;
}

static double spread(const tuning_candidate *candidate)
{
    return candidate->seconds[candidate->runs - 1] - candidate->seconds[0];
}

/* One run says nothing about the noise, so it cannot lose. */
static bool ties(const tuning_candidate *candidate, const tuning_candidate *best)
{
    return candidate->runs < 2 || best->runs < 2 ||
           median(candidate) - median(best) <=
               fmax((spread(candidate) + spread(best)) / 2, LEAST_NOISE * median(best));
}

static void print_verdict(tuning_run *tuning)
{
    const tuning_candidate *best = tuning->list, *advised = NULL;
    while (tuning->list[tuning->count - 1].runs == 0)
        tuning->count--;
    for (tuning_candidate *candidate = tuning->list; candidate < tuning->list + tuning->count;
         candidate++) {
        qsort(candidate->seconds, (size_t)candidate->runs, sizeof *candidate->seconds,
              compare_seconds);
        best = median(candidate) < median(best) ? candidate : best;
    }
    printf("%-13s %-7s %-7s %4s %9s %9s %9s %6s\n", "policy", "grain", "devices", "runs",
           "median s", "min s", "max s", "ratio");
    for (const tuning_candidate *candidate = tuning->list; candidate < tuning->list + tuning->count;
         candidate++) {
        printf("%-13s %-7s %-7s %4d %9.4f %9.4f %9.4f %6.2f%s\n", candidate->policy,
               candidate->grain, candidate->devices ? candidate->devices : "cpu", candidate->runs,
               median(candidate), candidate->seconds[0], candidate->seconds[candidate->runs - 1],
               median(candidate) / median(best),
               candidate == best       ? "  fastest"
               : ties(candidate, best) ? "  tie"
                                       : "");
        advised = !advised && ties(candidate, best) ? candidate : advised;
    }
    if (tuning->list->runs < LEAST_ROUNDS)
        puts("The budget allowed too few repeats to show the noise; raise --budget or lower "
             "--levels.");
    print_limit(tuning->traced);
    advised = advised ? advised : best;
    printf("%sUse: --sched %s --grain %s%s%s\n",
           advised == best
               ? ""
               : "The lead is within the noise, so the plainest choice that ties is advised.\n",
           advised->policy, advised->grain, advised->devices ? " --devices " : "",
           advised->devices ? advised->devices : "");
}

klmg_status run_tune(klmg_solver *solver, const arguments *given)
{
    tuning_run tuning = {.root = solver, .given = given, .budget = 30};
    for (int i = 0; i < given->count; i++) {
        char *end;
        if (given->option[i].name == TUNE_BUDGET.name &&
            (!((tuning.budget = strtod(given->option[i].value, &end)) > 0) || *end))
            return complain(solver, KLMG_BAD_INPUT,
                            "--budget: '%s' is not a positive number of seconds",
                            given->option[i].value);
    }
    klmg_status status =
        run_once(&tuning, &(tuning_candidate){.policy = "dmdas", .grain = "auto"}, true);
    if (status == KLMG_OK)
        status = find_limit(&tuning);
    if (status != KLMG_OK)
        return status;
    list_candidates(&tuning);
    complain(solver, KLMG_OK, "models calibrated in %.2g s; timing %d settings for up to %g s",
             tuning.spent, tuning.count, tuning.budget);
    for (int run = 0; run < MOST_ROUNDS * tuning.count && status == KLMG_OK &&
                      (run == 0 || tuning.spent + tuning.last_run <= tuning.budget);
         run++) {
        if (run % tuning.count == 0)
            complain(solver, KLMG_OK, "round %d", 1 + run / tuning.count);
        status = run_once(&tuning, &tuning.list[run % tuning.count], false);
    }
    if (status == KLMG_OK && klmg_rank(solver) == 0)
        print_verdict(&tuning);
    json_decref(tuning.traced);
    return status;
}
