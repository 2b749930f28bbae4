#include "src/estimate/remainder.h"

#include <float.h>

/* No singularity is slower than the first, unless good conductors meet in its vertex (Petzoldt).
 * Changes that fall still more slowly have not settled yet. */
static const double LEAST_ORDER = 1, GREATEST_ORDER = 16;
/* The factor of safety on both series; and the least doubt, as a share of the last change, since a
 * slow part may hide behind a fast one. */
static const double SERIES_SAFETY = 1.4, LEAST_DOUBT = 1.0 / 3;

static double ratio_at_order(int degree, double order)
{
    const double last = pow(degree + 0.5, -order), before = pow(degree - 0.5, -order);
    return (before - last) / (pow(degree - 1.5, -order) - before);
}

/* For one degree. The orders grow by equal factors, and the ratios fall. */
typedef struct {
    double order, ratio, rest;
} algebraic_series;

enum { SERIES_COUNT = 256 };

static double rest_at_order(int degree, double order)
{
    return 1 / (pow((degree + 0.5) / (degree - 0.5), order) - 1);
}

static void list_series(int degree, algebraic_series known[SERIES_COUNT])
{
    for (int i = 0; i < SERIES_COUNT; i++) {
        const double order =
            LEAST_ORDER * pow(GREATEST_ORDER / LEAST_ORDER, 1.0 * i / SERIES_COUNT);
        known[i] =
            (algebraic_series){order, ratio_at_order(degree, order), rest_at_order(degree, order)};
    }
}

static algebraic_series series_of_ratio(const algebraic_series *known, double ratio)
{
    for (int step = SERIES_COUNT / 2; step; step /= 2)
        known += known[step].ratio > ratio ? step : 0;
    return *known;
}

/* The remainder around a vertex, over the last change there. */
typedef struct {
    double last, before, order, rest, doubt;
} vertex_series;

/* The materials around a vertex. A peak is a region of equal κ that no better conductor adjoins. */
typedef struct {
    int peaks;
    double least, greatest;
} vertex_materials;

/* Two degrees show no rate, so it may be any. Where peaks meet, three do not show it either: such a
 * singularity has nearly all its energy at distances that no degree reaches. */
static void fit_series(degree_range degrees, const algebraic_series *known, vertex_materials around,
                       vertex_series *own)
{
    const bool has_rate = degrees.count > 2;
    algebraic_series fit =
        has_rate ? series_of_ratio(known, own->last / (own->before + DBL_MIN)) : *known;
    const double least = has_rate ? fit.ratio / (1 - fit.ratio) / SERIES_SAFETY : 0;
    if (around.peaks > 1) {
        fit.order = fmin(fit.order, 8 / M_PI * sqrt(around.least / around.greatest));
        fit.rest = rest_at_order(degrees.highest, fit.order);
    }
    const double most = SERIES_SAFETY * fit.rest;
    own->order = fit.order;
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

static void find_contrasts(const discrete_operator *op, vertex_materials *around)
{
    const macro_mesh *mesh = &op->domain->mesh;
    for (int e = 0; e < mesh->element_count; e++) {
        for (int v = 0; v <= mesh->dim; v++) {
            vertex_materials *own = &around[op->domain->topology.primitive[e][1 << v]];
            const double kappa = op->operators[e].kappa;
            own->least = own->greatest > 0 ? LESSER(own->least, kappa) : kappa;
            own->greatest = GREATER(own->greatest, kappa);
        }
    }
}

/* An element's corners at which materials differ. */
static int mixed_corners(const discrete_operator *op, const vertex_materials *around, int e)
{
    int mixed = 0;
    for (int v = 0; v <= op->domain->mesh.dim; v++) {
        const vertex_materials *own = &around[op->domain->topology.primitive[e][1 << v]];
        mixed |= (own->least < own->greatest) << v;
    }
    return mixed;
}

/* A fixed boundary is the best conductor of all. */
static status survey_materials(const discrete_operator *op, vertex_materials *around)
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
    find_contrasts(op, around);
    for (int c = 0; c < corners; c++) {
        const int e = c / 4, facet = facet_part(mesh->dim, c % 4),
                  mixed = c % 4 > mesh->dim ? 0 : facet & mixed_corners(op, around, e);
        if (!mixed)
            continue;
        const int other = topology_neighbour(topology, e, facet);
        const bool fixed = dirichlet_parts(&op->operators[e]) >> facet & 1;
        const double rise = other < 0 ? 0 : op->operators[other].kappa - op->operators[e].kappa;
        for (int v = 0; v <= mesh->dim; v++) {
            if (!(mixed >> v & 1))
                continue;
            around[topology->primitive[e][1 << v]].peaks |= fixed;
            ascends[4 * e + v] |= fixed || rise > 0;
            if (other >= 0 && rise == 0)
                parent[leader(parent, 4 * e + v)] =
                    leader(parent, corner_of(mesh, other, mesh->element[e].vertex[v]));
        }
    }
    for (int c = 0; c < corners; c++)
        ascends[leader(parent, c)] |= ascends[c];
    for (int c = 0; c < corners; c++)
        if (parent[c] == c && !ascends[c] && mixed_corners(op, around, c / 4) >> c % 4 & 1)
            around[topology->primitive[c / 4][1 << c % 4]].peaks++;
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
                         bool of_energy, const vertex_materials *around, remainder_estimate *made)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = &solution->op->domain->mesh;
    const mesh_topology *topology = &solution->op->domain->topology;
    const double part = 1.0 / (mesh->dim + 1);
    const bool has_before = solution->degrees.count > 2;
    algebraic_series known[SERIES_COUNT];
    vertex_series *series;
    list_series(solution->degrees.highest, known);
    NEW(&scratch, series, topology->primitive_count);
    for (int e = 0; e < mesh->element_count; e++) {
        for (int v = 0; v <= mesh->dim; v++) {
            series[topology->primitive[e][1 << v]].last += share_of(change[0][e], of_energy).size;
            series[topology->primitive[e][1 << v]].before +=
                has_before ? share_of(change[1][e], of_energy).size : 0;
        }
    }
    for (int e = 0; e < mesh->element_count; e++) {
        const change_share last = share_of(change[0][e], of_energy);
        for (int v = 0; v <= mesh->dim; v++) {
            const int vertex = topology->primitive[e][1 << v];
            vertex_series *own = &series[vertex];
            if (own->order == 0)
                fit_series(solution->degrees, known, around[vertex], own);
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
    vertex_materials *around;
    NEW(&scratch, around, domain->topology.primitive_count);
    TRY(survey_materials(solution->op, around));
    for (int g = 0; g <= dual_count; g++) {
        NEW(memory, made[g].doubt, domain->mesh.element_count);
        NEW(memory, made[g].order, domain->mesh.element_count);
        TRY(sum_series(solution, solution->polynomials.change[g < dual_count ? g : 0],
                       g == dual_count, around, &made[g]));
    }
    return OK;
}
