/* Prints the numbers of a report. */
#include "command.h"

#include <math.h>

/* Groups beyond this many are left to the report. */
enum { MOST_GROUPS = 40 };

/* Down to the bar's second digit. */
static void print_rounded(double value, double bar)
{
    const double unit = floor(log10(bar)) - 1, digits = floor(log10(fabs(value))) - unit + 1;
    if (!(bar > 0) || digits > 15)
        printf("%.*g", isnan(bar) ? 6 : 15, value);
    else if (digits < 1)
        putchar('0');
    else if (unit <= 0 && fabs(value) >= 1e-4)
        printf("%.*f", (int)-unit, value);
    else
        printf("%.*e", (int)digits - 1, value);
}

static void print_quantity(const json_t *quantity)
{
    const double bar = number_in(quantity, "estimate");
    fputs(" = ", stdout);
    print_rounded(number_in(quantity, "value"), bar);
    isnan(bar) ? printf(" (no error bar)") : printf(" +- %.2g", bar);
    if (number_in(quantity, "geometry") > 0.1 * bar)
        printf(" (%.2g of it from the mesh's outline)", number_in(quantity, "geometry"));
}

static void print_probes(const json_t *report)
{
    const json_t *probe, *coordinate;
    size_t p, axis;
    json_array_foreach (json_object_get(report, "probes"), p, probe) {
        json_array_foreach (json_object_get(probe, "point"), axis, coordinate)
            printf("%s%.15g", axis ? ", " : "probe u(", json_number_value(coordinate));
        putchar(')');
        print_quantity(probe);
        putchar('\n');
    }
}

/* To five digits of the mesh's extent, however far that lies from the origin. */
static void print_place(const json_t *place, double extent)
{
    const json_t *coordinate;
    size_t axis;
    json_array_foreach (place, axis, coordinate) {
        const double value = json_number_value(coordinate),
                     digits = fmin(5 + floor(log10(fabs(value))) - floor(log10(extent)), 15);
        printf("%s%.*g", axis ? ", " : "(", (int)fmax(digits, 1), digits < 1 ? 0 : value);
    }
    putchar(')');
}

static void print_gradient(const char *where, const json_t *gradient, double extent)
{
    if (!(number_in(gradient, "value") > 0))
        return;
    printf("largest gradient%s%s", *where ? " in " : "", where);
    if (json_is_true(json_object_get(gradient, "singular")))
        printf(" is singular: it grows with every level, and is now %.3g",
               number_in(gradient, "value"));
    else
        print_quantity(gradient);
    fputs(", at ", stdout);
    print_place(json_object_get(gradient, "point"), extent);
    putchar('\n');
}

static void print_gradients(const json_t *report)
{
    json_t *groups = json_object_get(report, "groups");
    const json_t *group;
    const char *name;
    bool any = false;
    json_object_foreach (groups, name, group) {
        if (!json_object_get(group, "gradient") || json_object_size(groups) > MOST_GROUPS)
            continue;
        print_gradient(name, json_object_get(group, "gradient"), number_in(report, "extent"));
        any = true;
    }
    if (!any)
        print_gradient("", json_object_get(report, "gradient"), number_in(report, "extent"));
}

static void print_groups(json_t *groups)
{
    const json_t *group;
    const char *name;
    json_object_foreach (groups, name, group) {
        const json_t *mean = json_object_get(group, "mean");
        const double least = number_in(group, "min"), greatest = number_in(group, "max");
        if ((least == greatest && !(number_in(mean, "estimate") > 1e-12 * fabs(least))) ||
            json_object_size(groups) > MOST_GROUPS)
            continue;
        printf("mean on %s", name);
        print_quantity(mean);
        printf(", from %.5g to %.5g, on a size of %.6g\n", least, greatest,
               number_in(group, "size"));
    }
}

static void print_side(const json_t *flux)
{
    const char *side = json_string_value(json_object_get(flux, "from"));
    if (side)
        printf(", from %s", side);
}

static void print_matrix(const json_t *matrix)
{
    const json_t *names = json_object_get(matrix, "groups"), *met = json_object_get(matrix, "met");
    const size_t count = json_array_size(names);
    if (count)
        printf("matrix%s%s\n",
               json_is_null(met)   ? ""
               : json_is_true(met) ? ", within its tolerance"
                                   : ", NOT within its tolerance",
               count > MOST_GROUPS ? "; its entries are in the report" : ":");
    for (size_t i = 0; i < count && count <= MOST_GROUPS; i++) {
        for (size_t j = i; j < count; j++) {
            json_auto_t *entry = json_pack(
                "{sO sO sO}", "value",
                json_array_get(json_array_get(json_object_get(matrix, "values"), i), j), "estimate",
                json_array_get(json_array_get(json_object_get(matrix, "estimates"), i), j),
                "geometry",
                json_array_get(json_array_get(json_object_get(matrix, "geometry"), i), j));
            printf("  (%s, %s)", json_string_value(json_array_get(names, i)),
                   json_string_value(json_array_get(names, j)));
            print_quantity(entry);
            putchar('\n');
        }
    }
}

static void print_fluxes(const json_t *report)
{
    const json_t *flux, *ungrouped = json_object_get(report, "ungrouped_flux");
    const char *name;
    json_object_foreach (json_object_get(report, "fluxes"), name, flux) {
        printf("flux through %s", name);
        print_quantity(flux);
        print_side(flux);
        if (json_object_get(flux, "power"))
            printf(", beside its power of %.8g", number_in(flux, "power"));
        putchar('\n');
    }
    if (json_is_object(ungrouped)) {
        fputs("flux through the boundary in no group", stdout);
        print_quantity(ungrouped);
        putchar('\n');
    }
    const bool absorbs =
        json_array_size(json_object_get(json_object_get(report, "options"), "reaction"));
    printf("sources = %.8g; with all fluxes they add up to %.*g%s\n", number_in(report, "source"),
           absorbs ? 6 : 2, number_in(report, "balance"),
           absorbs ? ", which the reaction takes" : "");
}

void print_results(const json_t *report)
{
    const json_t *solution = json_object_get(report, "solution"), *goal;
    size_t g;
    printf("\nu: min %.8g, max %.8g, mean %.8g\n", number_in(solution, "min"),
           number_in(solution, "max"), number_in(solution, "mean"));
    print_probes(report);
    print_groups(json_object_get(report, "groups"));
    print_gradients(report);
    print_fluxes(report);
    print_matrix(json_object_get(report, "matrix"));
    json_array_foreach (json_object_get(report, "goals"), g, goal) {
        printf("goal %s", json_string_value(json_object_get(goal, "name")));
        print_quantity(goal);
        print_side(goal);
        if (json_object_get(goal, "point")) {
            fputs(", at ", stdout);
            print_place(json_object_get(goal, "point"), number_in(report, "extent"));
        }
        printf(", %s %.2g\n", json_is_true(json_object_get(goal, "met")) ? "within" : "NOT within",
               number_in(goal, "target"));
    }
}
