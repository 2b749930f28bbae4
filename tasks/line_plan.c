/* Finds the lines through thin elements, and sets up each patch's systems on them. */
#include "codelets/cpu/operator/facet_terms.h"
#include "mesh/cuts.h"
#include "tasks/layout.h"

/* Up to this, an element's frozen weights are near enough for relaxing lines. */
static const double WARPED = 1.2;

static bool is_nearly_constant(const element_operator *element)
{
    return !(element->varies & ANY_VARIES) && element->stiffening <= WARPED;
}

/* Lines are solved with constant stencils. Where they meet other elements, they end; but twins must
 * move together whatever is around them. */
static status find_lines(hybrid_grid *grid, element_exchange kind)
{
    SCOPED_POOL(scratch);
    const grid_plan *plan = &grid->plan;
    const mesh_topology *topology = kind == WITH_GLUED ? plan->topology->uncut : plan->topology;
    bool *held, *has_twins;
    NEW(&scratch, held, topology->primitive_count);
    NEW(&scratch, has_twins, topology->primitive_count);
    for (int p = 0; p < topology->primitive_count && kind == WITH_GLUED; p++)
        has_twins[p] = next_twin(plan->topology, p) != p;
    for (int e = 0; e < plan->mesh->element_count; e++) {
        for (int part = 1; part < whole_part(plan->mesh->dim); part++) {
            const int primitive = topology->primitive[e][part];
            held[primitive] |= plan->operators[e].fixed >> part & 1 ||
                               (!is_nearly_constant(&plan->operators[e]) && !has_twins[primitive]);
        }
    }
    return bundles_build(plan->mesh, topology, held, has_twins, grid->thin,
                         &grid->of_operator.memory, &grid->bundles[kind]);
}

bool has_thin_elements(const grid_plan *plan)
{
    for (int e = 0; e < plan->mesh->element_count; e++)
        if (plan->operators[e].thin && is_nearly_constant(&plan->operators[e]))
            return true;
    return false;
}

status find_bundles(hybrid_grid *grid)
{
    const grid_plan *plan = &grid->plan;

    NEW(&grid->of_operator.memory, grid->thin, plan->mesh->element_count);
    for (int e = 0; e < plan->mesh->element_count; e++)
        grid->thin[e] = plan->operators[e].thin && is_nearly_constant(&plan->operators[e]);
    /* These first, since more elements disagree on their short edges where they are glued. */
    if (grid->any_jumps) {
        TRY(find_lines(grid, WITH_GLUED));
        TRY(rings_build(plan->topology, &grid->of_operator.memory, &grid->bundles[WITH_TRACES]));
    }
    if (grid->any_thin)
        TRY(find_lines(grid, WITH_LINES));
    grid->only_lines = true;
    for (int e = 0; e < plan->mesh->element_count; e++)
        grid->only_lines &= grid->thin[e];
    for (int e = 0; e < grid->count; e++)
        grid->operators[e].thin = grid->thin[grid->index[e]];
    return OK;
}

typedef struct {
    const hybrid_grid *grid;
    const skin_exchange *exchange;
    int dim, n, count;
    const int *offset; /* by primitive */
    line_node *node;
    int *node_at;          /* by place in the gather's output */
    double *inverse_pivot; /* of one element's rows */
} line_planner;

/* A primitive's diagonal, and minus its weight along the lines. */
typedef struct {
    double diagonal, coupling;
} line_weights;

/* An element that is not thin lends the lines no coupling, and a diagonal that is safe without. */
static line_weights weigh_primitive(const line_planner *planner, int primitive)
{
    const hybrid_grid *grid = planner->grid;
    const incidence *around = topology_around(planner->exchange->topology, primitive);
    line_weights sum = {0};
    for (int i = 0; i < topology_valence(planner->exchange->topology, primitive); i++) {
        const element_operator *element = &grid->plan.operators[around[i].element];
        const element_fields *fields = &grid->plan.fields[around[i].element];
        const int walls = whole_part(planner->dim) ^ around[i].part, n = planner->n,
                  along = direction_between(0, 1);
        double factor[TERMS];
        form_terms(element, planner->dim, n, FORM_OPERATOR, 1, true, factor);
        double diagonal = weight_of_terms(&grid->basis, factor, walls, DIAGONAL);
        sum.diagonal += frozen_facet_weight(&grid->basis, element, fields, n, walls, DIAGONAL);
        if (element->jumps && planner->exchange->kind != WITH_GLUED)
            sum.diagonal += JUMP_DIAGONAL *
                            frozen_jump_weight(&grid->basis, element, fields, n, around[i].part);
        if (grid->thin[around[i].element]) {
            sum.diagonal += diagonal;
            sum.coupling -= weight_of_terms(&grid->basis, factor, walls, along) +
                            frozen_facet_weight(&grid->basis, element, fields, n, walls, along);
            continue;
        }
        for (int d = 1; d < direction_count(planner->dim); d++)
            diagonal += fabs(weight_of_terms(&grid->basis, factor, walls, d));
        sum.diagonal += diagonal / 2 * (is_nearly_constant(element) ? 1 : element->stiffening);
    }
    return sum;
}

/* A row of a link, seen from one of its sections. */
typedef struct {
    incidence from;
    int index;     /* of its end among the section's nodes */
    int weight[4]; /* of that end */
    int length;    /* in edges */
} link_row;

static int near_corner(const link_row *row)
{
    return row->from.part & 1 ? 0 : 1;
}

/* Start with the index -1. Returns false after the last row. */
static bool next_row(const line_planner *planner, link_row *row)
{
    const int part = row->from.part, dim = part_dim(part);
    int corner[3], weight[3] = {0};
    if (++row->index == primitive_size(dim, planner->n))
        return false;
    oriented_corners(part, planner->grid->plan.operators[row->from.element].orientation[part],
                     corner);
    for (int c = 0; c <= dim; c++)
        weight[c] = row->weight[corner[c]];
    next_primitive_node(dim, planner->n, row->index, weight);
    for (int c = 0; c <= dim; c++)
        row->weight[corner[c]] = weight[c];
    row->length = row->weight[near_corner(row)];
    return true;
}

/* The place in the gather's output of the skin node so many steps along a row. */
static int place_along(const line_planner *planner, const link_row *row, int steps)
{
    const int e = row->from.element, part = steps == 0             ? row->from.part
                                            : steps == row->length ? row->from.part ^ SHORT_EDGE
                                                                   : row->from.part | SHORT_EDGE;
    int weight[4], corner[3];
    COPY(weight, row->weight, 4);
    weight[near_corner(row)] -= steps;
    weight[1 - near_corner(row)] += steps;
    oriented_corners(part, planner->grid->plan.operators[e].orientation[part], corner);
    return planner->offset[planner->exchange->topology->primitive[e][part]] +
           (part_dim(part) > 0 ? weight[corner[1]] - 1 : 0) +
           (part_dim(part) > 1 ? row_offset(planner->n - 3, weight[corner[2]] - 1) : 0);
}

static void add_node(line_planner *planner, int at, int parent, double coupling, double diagonal)
{
    planner->node_at[at] = planner->count;
    planner->node[planner->count++] = (line_node){at, parent, coupling, diagonal};
}

/* A link without a section before it hangs from nothing. */
static void add_link(line_planner *planner, incidence from, line_weights own, bool hangs)
{
    for (link_row row = {.from = from, .index = -1}; next_row(planner, &row);) {
        for (int step = 1; step < row.length; step++) {
            const bool first = step == 1 && !hangs;
            add_node(planner, place_along(planner, &row, step),
                     place_along(planner, &row, first ? step : step - 1), first ? 0 : own.coupling,
                     own.diagonal);
        }
    }
}

static void add_section(line_planner *planner, incidence from, double diagonal)
{
    const grid_plan *plan = &planner->grid->plan;
    const int link = from.part | SHORT_EDGE;
    const bool inside = link == whole_part(planner->dim);
    const double coupling =
        inside
            ? factor_rows(&planner->grid->basis, &plan->operators[from.element], planner->dim,
                          planner->n, planner->inverse_pivot)
            : weigh_primitive(planner, planner->exchange->topology->primitive[from.element][link])
                  .coupling;
    for (link_row row = {.from = from, .index = -1}; next_row(planner, &row);) {
        double through = coupling;
        for (int i = 1; i < row.length && inside; i++)
            through *= coupling * planner->inverse_pivot[i];
        add_node(planner, place_along(planner, &row, row.length),
                 place_along(planner, &row, inside ? 0 : row.length - 1), through, diagonal);
    }
}

/* The rows that the elements on both sides of a facet eliminate lower its diagonal. */
static void count_inner_rows(line_planner *planner, int primitive)
{
    const grid_plan *plan = &planner->grid->plan;
    for (int i = 0; i < topology_valence(planner->exchange->topology, primitive); i++) {
        const incidence from = topology_around(planner->exchange->topology, primitive)[i];
        if (!planner->grid->thin[from.element] || is_link(from.part) ||
            (from.part | SHORT_EDGE) != whole_part(planner->dim) || !(from.part & SHORT_EDGE))
            continue;
        const double coupling = factor_rows(&planner->grid->basis, &plan->operators[from.element],
                                            planner->dim, planner->n, planner->inverse_pivot);
        for (link_row row = {.from = from, .index = -1}; next_row(planner, &row);)
            planner->node[planner->node_at[planner->offset[primitive] + row.index]].diagonal -=
                coupling * (coupling * planner->inverse_pivot[row.length - 1]);
    }
}

static void add_member(line_planner *planner, const bundle_member *member, bool is_first)
{
    const incidence from = member->from;
    const int *primitive = planner->exchange->topology->primitive[from.element];
    const int link = from.part | SHORT_EDGE, offset = planner->offset[member->primitive];
    const line_weights own = weigh_primitive(planner, member->primitive);
    if (planner->grid->thin[from.element] && link != whole_part(planner->dim) &&
        primitive[link] == member->primitive) {
        add_link(planner, (incidence){from.element, is_first ? link ^ 2 : from.part}, own,
                 !is_first);
        return;
    }
    if (!is_first)
        add_section(planner, from, own.diagonal);
    for (int i = 0; is_first && i < primitive_size(part_dim(from.part), planner->n); i++)
        add_node(planner, offset + i, offset + i, 0, own.diagonal);
    count_inner_rows(planner, member->primitive);
}

status plan_lines(hybrid_grid *grid, const skin_exchange *exchange, const int *bundle,
                  int bundle_count, const int *offset, patch *own)
{
    SCOPED_POOL(scratch);
    const line_bundles *bundles = exchange->bundles;
    const int64_t size = own->sums.out.count;
    line_planner planner = {.grid = grid,
                            .exchange = exchange,
                            .dim = grid->plan.mesh->dim,
                            .n = grid->level[own->level].shape.n,
                            .offset = offset};
    double *work;
    gather_plan *plan = &own->sums.plan;
    NEW(&grid->of_operator.memory, plan->line_nodes, size);
    NEW(&scratch, planner.node_at, size);
    NEW(&scratch, planner.inverse_pivot, planner.n + 1);
    NEW(&scratch, work, size);
    planner.node = plan->line_nodes;
    for (const int *b = bundle; b < bundle + bundle_count; b++)
        for (int m = bundles->first[*b]; m < bundles->first[*b + 1]; m++)
            add_member(&planner, &bundles->member[m], m == bundles->first[*b]);
    plan->line_node_count = planner.count;
    factor_lines(plan->line_nodes, planner.count, work);
    return OK;
}
