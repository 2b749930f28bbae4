#include "src/estimate/remainder.h"

#include <float.h>

/* No singularity is slower than the first, unless good conductors meet in its vertex (Petzoldt).
 * Kellogg's is twice the second. Changes that fall still more slowly have not settled yet. */
static const double LEAST_ORDER = 1, LEAST_PINCHED_ORDER = 0.2, GREATEST_ORDER = 16;
/* The factor of safety on both series; and the least doubt, as a share of the last change, since a
 * slow part may hide behind a fast one. */
static const double SERIES_SAFETY = 1.4, LEAST_DOUBT = 1.0 / 3;

static double ratio_at_order(int degree, double order)
{
    const double last = pow(degree + 0.5, -order), before = pow(degree - 0.5, -order);
    return (before - last) / (pow(degree - 1.5, -order) - before);
}

static double order_of_ratio(int degree, double ratio, double low)
{
    for (double high = GREATEST_ORDER; high > 1.01 * low;)
        *(ratio_at_order(degree, sqrt(low * high)) > ratio ? &low : &high) = sqrt(low * high);
    return low;
}

/* The remainder around a vertex, over the last change there. */
typedef struct {
    double last, before, order, rest, doubt;
} vertex_series;

/* Two degrees show no rate, so it may be any. */
static void fit_series(degree_range degrees, bool pinched, vertex_series *own)
{
    const int degree = degrees.highest;
    const double slowest = pinched ? LEAST_PINCHED_ORDER : LEAST_ORDER;
    own->order = degrees.count > 2 ? order_of_ratio(degree, own->last / (own->before + DBL_MIN), slowest) : slowest;
    const double ratio = ratio_at_order(degree, own->order),
                 least = degrees.count > 2 ? ratio / (1 - ratio) / SERIES_SAFETY : 0,
                 most = SERIES_SAFETY / (pow((degree + 0.5) / (degree - 0.5), own->order) - 1);
    own->rest = (least + most) / 2;
    own->doubt = fmax((most - least) / 2, LEAST_DOUBT);
}

static int leader(int *parent, int member)
{
    while (parent[member] != member)
        member = parent[member] = parent[parent[member]];
    return member;
}

static int corner_of(const macro_mesh *mesh, int element, int vertex)
{
    int corner = 0;
    while (mesh->element[element].vertex[corner] != vertex)
        corner++;
    return 4 * element + corner;
}

/* Counts, around each vertex, the regions of equal κ that no better conductor adjoins. A fixed
 * boundary is the best of all. */
static status count_peaks(const discrete_operator *op, int *peaks)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &op->domain->mesh;
    const mesh_topology *topology = &op->domain->topology;
    const int corners = 4 * mesh->element_count;
    int *parent;
    bool *ascends;
    NEW(&scratch, parent, corners);
    NEW(&scratch, ascends, corners);
    for (int c = 0; c < corners; c++)
        parent[c] = c;
    for (int c = 0; c < corners; c++) {
        const int e = c / 4, facet = facet_part(mesh->dim, c % 4);
        if (c % 4 > mesh->dim)
            continue;
        const int other = topology_neighbour(topology, e, facet);
        const bool fixed = dirichlet_parts(&op->operators[e]) >> facet & 1;
        const double rise = other < 0 ? 0 : op->operators[other].kappa - op->operators[e].kappa;
        for (int v = 0; v <= mesh->dim; v++) {
            if (!(facet >> v & 1))
                continue;
            peaks[topology->primitive[e][1 << v]] |= fixed;
            ascends[4 * e + v] |= fixed || rise > 0;
            if (other >= 0 && rise == 0)
                parent[leader(parent, 4 * e + v)] =
                    leader(parent, corner_of(mesh, other, mesh->element[e].vertex[v]));
        }
    }
    for (int c = 0; c < corners; c++)
        ascends[leader(parent, c)] |= ascends[c];
    for (int c = 0; c < corners; c++)
        if (c % 4 <= mesh->dim && parent[c] == c && !ascends[c])
            peaks[topology->primitive[c / 4][1 << c % 4]]++;
    return OK;
}

/* An element's share of a change, and the most that it could be for its two energies. */
typedef struct {
    double value, size;
} change_share;

static change_share share_of(degree_change change, bool of_energy)
{
    return of_energy ? (change_share){change.primal, fabs(change.primal)}
                     : (change_share){change.product,
                                      sqrt(fabs(change.primal)) * sqrt(fabs(change.dual))};
}

/* Single elements swing from degree to degree, so rates are those of the patches around vertices.
 * Where the solution and the dual change in different ways, the rest may have either sign. */
static status sum_series(const discrete_solution *solution, degree_change *const *change,
                         bool of_energy, const int *peaks, remainder_estimate *made)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &solution->op->domain->mesh;
    const mesh_topology *topology = &solution->op->domain->topology;
    const double part = 1.0 / (mesh->dim + 1);
    const bool has_before = solution->degrees.count > 2;
    vertex_series *series;
    NEW(&scratch, series, topology->primitive_count);
    for (int e = 0; e < mesh->element_count; e++) {
        for (int v = 0; v <= mesh->dim; v++) {
            series[topology->primitive[e][1 << v]].last += share_of(change[0][e], of_energy).size;
            series[topology->primitive[e][1 << v]].before += has_before ? share_of(change[1][e], of_energy).size : 0;
        }
    }
    for (int e = 0; e < mesh->element_count; e++) {
        const change_share last = share_of(change[0][e], of_energy);
        for (int v = 0; v <= mesh->dim; v++) {
            const int vertex = topology->primitive[e][1 << v];
            vertex_series *own = &series[vertex];
            if (own->order == 0)
                fit_series(solution->degrees, peaks[vertex] > 1, own);
            made->sum.rest += part * own->rest * last.value;
            made->doubt[e] += part * (own->doubt * last.size +
                                      own->rest * fmax(last.size - fabs(last.value), 0) / 2);
            made->order[e] += part * own->order;
        }
        made->sum.last += last.value;
        made->sum.before += has_before ? share_of(change[1][e], of_energy).value : 0;
        made->sum.doubt += made->doubt[e];
    }
    return OK;
}

status estimate_remainders(const discrete_solution *solution, int dual_count, pool *memory,
                           remainder_estimate *made)
{
    SCOPED_POOL(scratch);
    const partitioned_mesh *domain = solution->op->domain;
    int *peaks;
    NEW(&scratch, peaks, domain->topology.primitive_count);
    TRY(count_peaks(solution->op, peaks));
    for (int g = 0; g <= dual_count; g++) {
        NEW(memory, made[g].doubt, domain->mesh.element_count);
        NEW(memory, made[g].order, domain->mesh.element_count);
        TRY(sum_series(solution, solution->polynomials.change[g % dual_count], g == dual_count,
                       peaks, &made[g]));
    }
    return OK;
}
