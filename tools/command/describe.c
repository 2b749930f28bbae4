/* klmg mesh and klmg topology. */
#include "command.h"

#include <math.h>
#include <string.h>

const klmg_option FACES_PICTURE = {
    "picture", "FILE.png", "Results",
    "Draw the part with the numbers of its faces. Also .svg or .pdf."};

static void print_corner(const char *before, const json_t *corner)
{
    printf("%s(%.10g, %.10g, %.10g)", before, json_number_value(json_array_get(corner, 0)),
           json_number_value(json_array_get(corner, 1)),
           json_number_value(json_array_get(corner, 2)));
}

static void print_fault(const json_t *mesh, const char *kind, const char *title)
{
    const json_t *fault = json_object_get(json_object_get(mesh, "faults"), kind);
    if (number_in(fault, "count") == 0)
        return;
    printf("%-16s %.0f", title, number_in(fault, "count"));
    print_corner(", as at ", json_object_get(fault, "at"));
    putchar('\n');
}

static void print_entities(const json_t *mesh)
{
    const json_t *entity, *name;
    size_t e, g;
    json_array_foreach (json_object_get(mesh, "entities"), e, entity) {
        const char *kind = text_in(entity, "kind");
        printf("entity %-7s %-4.0f ", kind, number_in(entity, "number"));
        if (strcmp(kind, "point") != 0)
            printf("%s %-12.6g ",
                   *kind == 'c'   ? "length"
                   : *kind == 's' ? "area"
                                  : "volume",
                   number_in(entity, "measure"));
        print_corner(strcmp(kind, "point") != 0 ? "centre " : "at ",
                     json_object_get(entity, "centre"));
        json_array_foreach (json_object_get(entity, "groups"), g, name)
            printf("%s%s", g ? ", " : " in ", json_string_value(name));
        putchar('\n');
    }
}

static void print_mesh(const json_t *mesh)
{
    static const char *const kinds[] = {"points", "lines", "triangles", "tetrahedra"};
    const json_t *quality = json_object_get(mesh, "quality"), *size = json_object_get(mesh, "size"),
                 *box = json_object_get(mesh, "box"), *group;
    const int dim = (int)number_in(mesh, "dim");
    printf("dimension        %d\nvertices         %.0f\nelements         %.0f %s\nboundary facets  "
           "%.0f\nconnected parts  %.0f\n%-16s %.10g\n",
           dim, number_in(mesh, "vertices"), number_in(mesh, "elements"), kinds[dim],
           number_in(mesh, "boundary_facets"), number_in(mesh, "parts"),
           dim == 2 ? "area" : "volume", number_in(mesh, "measure"));
    if (number_in(mesh, "order") > 1)
        printf("order            %.0f, and %.0f elements are curved\n", number_in(mesh, "order"),
               number_in(mesh, "curved"));
    print_corner("bounding box     ", json_object_get(box, "min"));
    print_corner(" to ", json_object_get(box, "max"));
    printf("\nlongest edges    %.4g to %.4g\n", number_in(size, "min"), number_in(size, "max"));
    printf("quality          worst %.3g, mean %.3g (1 is regular)\n", number_in(quality, "min"),
           number_in(quality, "mean"));
    printf("widest angle     %.5g degrees\n", number_in(mesh, "widest_angle"));
    print_fault(mesh, "flat", "flat elements");
    print_fault(mesh, "touching", "unjoined facets");
    print_fault(mesh, "hanging", "hanging facets");
    printf("groups           %zu\n", json_array_size(json_object_get(mesh, "groups")));
    size_t g;
    json_array_foreach (json_object_get(mesh, "groups"), g, group) {
        printf("  %-14s number %.0f, %.0f %s, measure %.6g", text_in(group, "name"),
               number_in(group, "tag"), number_in(group, "count"),
               kinds[(int)number_in(group, "dim")], number_in(group, "measure"));
        if (number_in(group, "off_mesh") > 0)
            printf(", and %.0f off the mesh", number_in(group, "off_mesh"));
        putchar('\n');
    }
}

klmg_status run_mesh(klmg_solver *solver, const arguments *given)
{
    const char *text = NULL, *picture = NULL;
    bool has_mesh = given->file != NULL;
    klmg_status status = has_mesh ? klmg_set(solver, "mesh", given->file) : KLMG_OK;
    for (const struct argument *own = given->option;
         own < given->option + given->count && status == KLMG_OK; own++) {
        has_mesh |= strcmp(own->name, "mesh") == 0;
        if (strcmp(own->name, FACES_PICTURE.name) == 0)
            picture = own->value;
        else
            status = klmg_set(solver, own->name, own->value);
    }
    if (!has_mesh)
        return complain(solver, KLMG_BAD_INPUT, "no file given; usage: klmg mesh FILE");
    if (status == KLMG_OK && picture)
        status = klmg_draw_mesh(solver, picture);
    if (status == KLMG_OK)
        status = klmg_describe_mesh(solver, &text);
    json_auto_t *mesh =
        status == KLMG_OK && klmg_rank(solver) == 0 ? json_loads(text, 0, NULL) : NULL;
    if (mesh) {
        print_mesh(mesh);
        print_entities(mesh);
    }
    return checked(solver, status);
}

klmg_status run_topology(klmg_solver *solver, const arguments *given)
{
    const char *text = NULL;
    klmg_status status = configure(solver, given);
    if (status == KLMG_OK)
        status = checked(solver, klmg_describe_ranks(solver, &text));
    json_auto_t *ranks =
        status == KLMG_OK && klmg_rank(solver) == 0 ? json_loads(text, 0, NULL) : NULL;
    const json_t *rank;
    size_t r;
    json_array_foreach (ranks, r, rank)
        printf("rank %zu on %s: cores %.0f (processors %s%s), cpu workers %.0f, devices %s, simd "
               "%s, memory %.1f GiB\n",
               r, text_in(rank, "host"), number_in(rank, "cores"), text_in(rank, "processors"),
               json_is_true(json_object_get(rank, "shared")) ? ", shared" : "",
               number_in(rank, "cpu_workers"),
               *text_in(rank, "devices") ? text_in(rank, "devices") : "none", text_in(rank, "simd"),
               ldexp(number_in(rank, "memory"), -30));
    return status;
}
