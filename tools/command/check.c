/* klmg check: solves two problems with each vector path and on the devices, and prints a table. The
 * library checks each of them against the portable kernels when it starts, and says so if it falls
 * back; the solutions are compared here as well. */
#include "command.h"

#include <math.h>
#include <string.h>

/* Of a solution's mean, after a fixed number of cycles. */
static const double AGREEMENT = 1e-10;

static const struct {
    const char *mesh, *levels;
} PROBLEMS[] = {{"square:2", "10"}, {"cube:2", "6"}};

/* The devices go first, since a process that has started without them cannot find them later. */
static const struct {
    const char *name, *option;
} KERNELS[] = {{"opencl", "devices"}, {"avx512", "simd"}, {"avx2", "simd"}, {"portable", "simd"}};

enum {
    PROBLEM_COUNT = sizeof PROBLEMS / sizeof *PROBLEMS,
    KERNEL_COUNT = sizeof KERNELS / sizeof *KERNELS,
    REPEATS = 2
};

typedef struct {
    bool has_run, fell_back;
    double mean[PROBLEM_COUNT], rate[PROBLEM_COUNT];
} kernel_result;

static const char *given_value(const arguments *given, const char *name)
{
    const char *value = "";
    for (int i = 0; i < given->count; i++)
        value = strcmp(given->option[i].name, name) == 0 ? given->option[i].value : value;
    return value;
}

static klmg_status set_up(klmg_solver *solver, const arguments *given, int kernels, int problem)
{
    const char *const chosen[][2] = {{"mesh", PROBLEMS[problem].mesh},
                                     {"levels", PROBLEMS[problem].levels},
                                     {"source", "exp(x*y)"},
                                     {"cycles", "2"},
                                     {"polish", "off"},
                                     {"simd", "auto"},
                                     {"devices", "cpu"},
                                     {KERNELS[kernels].option, KERNELS[kernels].name}};
    klmg_status status = configure(solver, given);
    for (size_t i = 0; i < sizeof chosen / sizeof *chosen && status == KLMG_OK; i++)
        status = klmg_set(solver, chosen[i][0], chosen[i][1]);
    return status;
}

static klmg_status time_solve(klmg_solver *solver, int problem, kernel_result *result)
{
    const char *text;
    klmg_status status = klmg_run(solver);
    if (status != KLMG_OK || (status = klmg_report(solver, &text)) != KLMG_OK)
        return status;
    json_auto_t *report = json_loads(text, 0, NULL);
    const json_t *steps = json_object_get(report, "steps"), *warning,
                 *step = json_array_get(steps, json_array_size(steps) - 1);
    size_t w;
    json_array_foreach (json_object_get(report, "warnings"), w, warning)
        result->fell_back |= strstr(json_string_value(warning), "with the portable") != NULL;
    result->mean[problem] = number_in(json_object_get(report, "solution"), "mean");
    result->rate[problem] =
        fmax(result->rate[problem],
             number_in(step, "dofs") / number_in(json_object_get(step, "seconds"), "solve"));
    result->has_run = true;
    return KLMG_OK;
}

/* Kernels that the node lacks are bad input. */
static klmg_status try_kernels(klmg_solver *root, const arguments *given, int kernels,
                               kernel_result *result)
{
    klmg_status status = KLMG_OK;
    for (int turn = 0; turn < REPEATS * PROBLEM_COUNT && status == KLMG_OK; turn++) {
        klmg_solver *solver;
        if ((status = klmg_create(NULL, &solver)) != KLMG_OK)
            break;
        watch_for_signals(solver);
        if ((status = set_up(solver, given, kernels, turn % PROBLEM_COUNT)) == KLMG_OK)
            status = time_solve(solver, turn % PROBLEM_COUNT, result);
        watch_for_signals(NULL);
        klmg_destroy(solver);
    }
    const bool is_lacking = status == KLMG_BAD_INPUT && !result->has_run;
    if (is_lacking)
        complain(root, KLMG_OK, "%s is left out: %s", KERNELS[kernels].name, klmg_message());
    return is_lacking ? KLMG_OK : checked(root, status);
}

static bool print_row(const char *name, const kernel_result *own, const kernel_result *portable,
                      bool prints)
{
    double difference = 0;
    for (int p = 0; p < PROBLEM_COUNT; p++) {
        const double share = fabs(own->mean[p] / portable->mean[p] - 1);
        difference = share <= difference ? difference : share;
    }
    const bool agrees = !own->fell_back && difference <= AGREEMENT;
    if (prints && own->fell_back)
        printf("| %-8s | %-9s | %10s | %8s | %8s |\n", name, "DISAGREES", "-", "-", "-");
    else if (prints)
        printf("| %-8s | %-9s | %10.1e | %8.1f | %8.1f |\n", name, agrees ? "agrees" : "DISAGREES",
               difference, 1e-6 * own->rate[0], 1e-6 * own->rate[1]);
    return agrees;
}

static void print_processor(void)
{
    char line[256];
    FILE *file = fopen("/proc/cpuinfo", "re");
    bool found = false;
    while (file && !found && fgets(line, sizeof line, file))
        found = strncmp(line, "model name", strlen("model name")) == 0 && strchr(line, ':');
    printf("klmg %s on%s", klmg_version(), found ? strchr(line, ':') + 1 : " this node\n");
    if (file)
        fclose(file);
}

/* In a solver of its own, so that StarPU stops afterwards. */
static klmg_status print_node(klmg_solver *root, const arguments *given, bool with_devices)
{
    klmg_solver *solver;
    if (klmg_rank(root) == 0)
        print_processor();
    klmg_status status = checked(root, klmg_create(NULL, &solver));
    if (status == KLMG_OK && with_devices)
        status = checked(root, klmg_set(solver, "devices", "all"));
    if (status == KLMG_OK)
        status = run_topology(solver, given);
    klmg_destroy(solver);
    fflush(stdout);
    return status;
}

klmg_status run_check(klmg_solver *solver, const arguments *given)
{
    const bool with_devices = strcmp(given_value(given, "devices"), "cpu") != 0,
               prints = klmg_rank(solver) == 0;
    kernel_result result[KERNEL_COUNT] = {{0}};
    const kernel_result *portable = &result[KERNEL_COUNT - 1];
    klmg_status status = print_node(solver, given, with_devices);
    for (int k = !with_devices; k < KERNEL_COUNT && status == KLMG_OK; k++)
        status = try_kernels(solver, given, k, &result[k]);
    if (status != KLMG_OK || !portable->has_run)
        return status != KLMG_OK ? status : KLMG_BAD_INPUT;
    if (prints)
        puts("\n| kernels  | check     | difference |       2D |       3D |\n"
             "| -------- | --------- | ---------- | -------- | -------- |");
    bool agree = true;
    for (int k = 0; k < KERNEL_COUNT; k++)
        agree &= !result[k].has_run || print_row(KERNELS[k].name, &result[k], portable, prints);
    if (prints)
        puts("\nThe difference is from the portable solution. Speeds are in millions of unknowns "
             "solved in a second.");
    return agree ? KLMG_OK
                 : complain(solver, KLMG_FAILED, "some kernels disagree with the portable ones");
}
