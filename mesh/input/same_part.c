#include "mesh/input/same_part.h"

#include "base/key_map.h"
#include "mesh/locate.h"

/* Of a barycentric coordinate that counts as zero, and of measures that count as equal. */
static const double ON_WALL = 1e-7, SAME_MEASURE = 1e-9;

bool is_feature(const macro_mesh *mesh, const mesh_topology *topology, int element, int facet)
{
    const int across = topology_neighbour(topology, element, facet), whole = whole_part(mesh->dim);
    return across < 0 || mesh->element[element].label[facet] ||
           mesh->element[element].label[whole] != mesh->element[across].label[whole];
}

/* The smallest part that each point lies in; the element is -1 outside. */
static status find_parts(const macro_mesh *mesh, int count, const point *at, incidence *found)
{
    SCOPED_POOL(scratch);
    int *element;
    NEW(&scratch, element, count);
    TRY(locate_points(mesh, count, at, element));
    for (int i = 0; i < count; i++) {
        found[i] = (incidence){element[i], 0};
        if (element[i] < 0)
            continue;
        const simplex shape = mesh_simplex(mesh, element[i]);
        double barycentric[4];
        simplex_barycentric(&shape, at[i], barycentric);
        for (int v = 0; v <= mesh->dim; v++)
            found[i].part |= (barycentric[v] > ON_WALL) << v;
    }
    return OK;
}

status find_vertices(const macro_mesh *mesh, int count, const point *at, int *vertex)
{
    SCOPED_POOL(scratch);
    incidence *found;
    NEW(&scratch, found, count);
    TRY(find_parts(mesh, count, at, found));
    for (int i = 0; i < count; i++)
        vertex[i] =
            part_dim(found[i].part) != 0
                ? -1
                : mesh->element[found[i].element].vertex[__builtin_ctz((unsigned)found[i].part)];
    return OK;
}

/* For each element and corner of `of`, where a point of the opposite facet lies in `in`. Both
 * elements at a facet take the same point, which is on no line of symmetry. */
static status find_facets(const macro_mesh *of, const macro_mesh *in, pool *memory,
                          incidence (**found)[4])
{
    static const double weight[3] = {0.2917, 0.3389, 0.3694};
    SCOPED_POOL(scratch);
    point(*at)[4];
    NEW(&scratch, at, of->element_count);
    NEW(memory, *found, of->element_count);
    for (int e = 0; e < of->element_count; e++) {
        for (int v = 0; v < 4; v++) {
            const map_key corner = simplex_key(of->element[e].vertex, facet_part(3, v));
            const simplex facet = {2,
                                   {of->vertex[corner.word[0]], of->vertex[corner.word[1]],
                                    of->vertex[corner.word[2]]}};
            at[e][v] = simplex_point(&facet, weight);
        }
    }
    return find_parts(in, 4 * of->element_count, *at, **found);
}

/* Or -1 if the place is on no facet. */
static int facet_label(const macro_mesh *mesh, incidence place)
{
    return part_dim(place.part) == 2 ? mesh->element[place.element].label[place.part] : -1;
}

status copy_facet_labels(const macro_mesh *from, macro_mesh *to)
{
    SCOPED_POOL(scratch);
    incidence(*found)[4];
    TRY(find_facets(to, from, &scratch, &found));
    for (int e = 0; e < to->element_count; e++)
        for (int v = 0; v < 4; v++)
            to->element[e].label[facet_part(3, v)] = GREATER(facet_label(from, found[e][v]), 0);
    return OK;
}

typedef struct {
    double volume, area; /* the second of features, from both sides */
} label_measure;

static status measure_labels(const macro_mesh *mesh, const mesh_topology *topology, pool *memory,
                             label_measure **measure)
{
    NEW(memory, *measure, mesh->label_count);
    for (int e = 0; e < mesh->element_count; e++) {
        const simplex shape = mesh_simplex(mesh, e);
        (*measure)[mesh->element[e].label[whole_part(3)]].volume += simplex_measure(&shape);
        for (int v = 0; v < 4; v++) {
            const simplex facet = simplex_part(&shape, facet_part(3, v));
            if (is_feature(mesh, topology, e, facet_part(3, v)))
                (*measure)[mesh->element[e].label[facet_part(3, v)]].area +=
                    simplex_measure(&facet);
        }
    }
    return OK;
}

static bool are_equal(double a, double b)
{
    return fabs(a - b) <= SAME_MEASURE * a;
}

status is_same_part(const macro_mesh *given, const mesh_topology *topology, const macro_mesh *other,
                    bool *same)
{
    SCOPED_POOL(scratch);
    mesh_topology of_other;
    label_measure *measure[2];
    incidence(*found)[4];
    TRY(topology_build(other, &scratch, &of_other));
    TRY(measure_labels(given, topology, &scratch, &measure[0]));
    TRY(measure_labels(other, &of_other, &scratch, &measure[1]));
    *same = true;
    for (int l = 0; l < given->label_count; l++)
        *same &= are_equal(measure[0][l].volume, measure[1][l].volume) &&
                 are_equal(measure[0][l].area, measure[1][l].area);
    if (!*same)
        return OK;
    TRY(find_facets(given, other, &scratch, &found));
    for (int e = 0; e < given->element_count; e++)
        for (int v = 0; v < 4; v++)
            *same &=
                !is_feature(given, topology, e, facet_part(3, v)) ||
                (facet_label(other, found[e][v]) == given->element[e].label[facet_part(3, v)] &&
                 is_feature(other, &of_other, found[e][v].element, found[e][v].part));
    return OK;
}
