#include "codelets/cpu/polynomial/lagrange.h"

#include "mesh/element/lattice.h"
#include "mesh/element/quadrature.h"

#include <math.h>
#include <pthread.h>
#include <stdatomic.h>

/* To an axis. A quartic map needs these before even a linear solution is integrated exactly. */
enum { LEAST_POINTS = 4 };

static void build_rule(int dim, int degree, int points, lagrange_rule *rule)
{
    quadrature_point place[POINT_ROOM];
    rule->dim = dim;
    rule->count = conical_rule(dim, points, place);
    rule->node_count = map_terms(dim, degree);
    for (int q = 0; q < POINT_ROOM; q++)
        for (int v = 0; v < 4; v++)
            rule->barycentric[v][q] = place[LESSER(q, rule->count - 1)].barycentric[v];
    for (int q = 0; q < rule->count; q++) {
        double value[MOST_NODES], slope[MOST_NODES][4];
        /* A line is the first row of a triangle. */
        tile_basis(GREATER(dim, 2), degree, place[q].barycentric, value, slope);
        rule->weight[q] = place[q].weight;
        for (int i = 0; i < rule->node_count; i++) {
            rule->value[q][i] = value[i];
            for (int axis = 0; axis < dim; axis++)
                rule->slope[q][axis][i] = slope[i][axis + 1] - slope[i][0];
        }
    }
}

static void place_node(lagrange_element *made, int i)
{
    int weight[4], corner[3];
    for (int v = 0; v < 4; v++) {
        weight[v] = (int)lround(made->degree * made->node[i].at[v]);
        made->part[i] |= (weight[v] > 0) << v;
    }
    const int part = made->part[i], dim = part_dim(part);
    for (int way = 0; (dim == 1 || dim == 2) && way < (dim == 1 ? 2 : 6); way++) {
        oriented_corners(part, part == whole_part(made->dim) ? 0 : way, corner);
        made->place[i][way] = weight[corner[1]] - 1 +
                              (dim == 2 ? row_offset(made->degree - 3, weight[corner[2]] - 1) : 0);
    }
    for (int holder = part; holder <= whole_part(made->dim); holder = (holder + 1) | part) {
        int own[4] = {0};
        for (int v = 0, c = 0; v < 4; v++)
            if (holder >> v & 1)
                own[c++] = weight[v];
        made->on_part[holder][lattice_index(made->degree, own[1], own[2], own[3])] = i;
    }
}

static void build_forms(lagrange_element *made)
{
    const lagrange_rule *rule = &made->rule[made->dim];
    const int size = made->node_count, edges = edge_count(made->dim);
    for (int q = 0; q < rule->count; q++) {
        for (int e = 0; e <= edges; e++) {
            const int *end = EDGE_ENDS[e % 6];
            double along[MOST_NODES], *form = made->form[e];
            for (int i = 0; i < size; i++)
                along[i] = e == edges ? rule->value[q][i]
                                      : rule->slope[q][end[1] - 1][i] -
                                            (end[0] ? rule->slope[q][end[0] - 1][i] : 0);
            for (int j = 0; j < size; j++, form += size)
                for (int i = 0; i < size; i++)
                    form[i] += rule->weight[q] * (along[i] * along[j]);
        }
        for (int i = 0; i < size; i++)
            made->moment[i] += rule->weight[q] * rule->value[q][i];
    }
}

static void tabulate(const lagrange_element *own, int degree, double (*table)[NODE_ROOM])
{
    barycentric_point node[MOST_NODES];
    double value[MOST_NODES];
    for (int n = lattice_nodes(own->dim, degree, node); n-- > 0;) {
        tile_basis(own->dim, own->degree, node[n].at, value, NULL);
        for (int i = 0; i < own->node_count; i++)
            table[i][n] = value[i];
    }
}

static void build_element(int dim, int degree, lagrange_element *made)
{
    made->dim = dim;
    made->degree = degree;
    made->node_count = lattice_nodes(dim, degree, made->node);
    for (int i = 0; i < made->node_count; i++)
        place_node(made, i);
    for (int own = 0; own <= dim; own++)
        build_rule(own, degree, GREATER(degree + 1, LEAST_POINTS), &made->rule[own]);
    for (int own = 0; own < LENGTH(made->data_rule); own++)
        build_rule(own, degree, 2 * degree + 2, &made->data_rule[own]);
    build_forms(made);
    tabulate(made, LESSER(degree + 1, QUARTIC), made->raised);
    tabulate(made, QUARTIC, made->as_quartic);
}

const lagrange_element *lagrange_of(int dim, int degree)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static lagrange_element table[2][QUARTIC];
    static atomic_bool is_built[2][QUARTIC];
    if (!is_built[dim - 2][degree - 1]) {
        pthread_mutex_lock(&lock);
        if (!is_built[dim - 2][degree - 1])
            build_element(dim, degree, &table[dim - 2][degree - 1]);
        is_built[dim - 2][degree - 1] = true;
        pthread_mutex_unlock(&lock);
    }
    return &table[dim - 2][degree - 1];
}
