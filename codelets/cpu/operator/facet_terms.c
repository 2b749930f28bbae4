#include "codelets/cpu/operator/facet_terms.h"

#include "codelets/cpu/data/part_cells.h"

/* The cells to an edge that a survey samples. */
enum { SURVEY_CELLS = 8 };

/* Minus the weight between two corners of a segment or triangle, for each unit of its measure. */
static double sheet_weight(const simplex *cell, int a, int b)
{
    if (cell->dim == 1)
        return 1 / pow(simplex_measure(cell), 2);
    const point apex = cell->corner[3 - a - b], to_a = point_minus(cell->corner[a], apex),
                to_b = point_minus(cell->corner[b], apex), normal = point_cross(to_a, to_b);
    return point_dot(to_a, to_b) / point_dot(normal, normal);
}

typedef struct {
    int n, wall;
    double *facet;
} facet_sum;

static double *node_in(const facet_sum *sum, const int node[3])
{
    return sum->facet +
           (ptrdiff_t)FACET_DOUBLES * wall_index(sum->n, sum->wall, node[0], node[1], node[2]);
}

static double *edge_between(const facet_sum *sum, const int a[3], const int b[3])
{
    for (int turn = 0;; turn++) {
        const int edge = 1 + turn / 2, *step = STEP[facet_direction(sum->wall, edge, turn % 2)];
        if (a[0] + step[0] == b[0] && a[1] + step[1] == b[1] && a[2] + step[2] == b[2])
            return node_in(sum, turn % 2 ? b : a) + edge;
    }
}

static status add_film(const part_cell *cell, void *context)
{
    for (int q = 0; q <= cell->shape.dim; q++) {
        const double *hat = cell->rule[q].barycentric;
        for (int a = 0; a <= cell->shape.dim; a++) {
            node_in(context, cell->node[a])[FACET_ROW_SUM] += cell->share[q] * hat[a];
            for (int b = 0; b < a; b++)
                *edge_between(context, cell->node[a], cell->node[b]) +=
                    cell->share[q] * hat[a] * hat[b];
        }
    }
    return OK;
}

static double cell_integral(const part_cell *cell)
{
    return cell->share[0] + cell->share[1] + (cell->shape.dim == 2 ? cell->share[2] : 0);
}

static status add_sheet(const part_cell *cell, void *context)
{
    for (int a = 0; a <= cell->shape.dim; a++)
        for (int b = 0; b < a; b++)
            *edge_between(context, cell->node[a], cell->node[b]) -=
                cell_integral(cell) * sheet_weight(&cell->shape, a, b);
    return OK;
}

static status weigh_facet(part_walk walk, const facet_term *term, facet_sum sum)
{
    CLEAR(sum.facet, facet_stride(walk.map->shape.dim, walk.n));
    walk.is_coefficient = true;
    walk.field = term->alpha;
    if (term->alpha)
        TRY(walk_part(&walk, add_film, &sum));
    walk.field = term->sheet;
    return term->sheet ? walk_part(&walk, add_sheet, &sum) : OK;
}

status build_facets(const element_view *view, void *context)
{
    const int dim = view->shape->dim, n = view->shape->n, stored = view->data.element->stored;
    for (int v = 0; v <= dim; v++)
        if (stored >> v & 1)
            TRY(weigh_facet(
                (part_walk){view->kernels, &view->fields->map, facet_part(dim, v), n,
                            .scratch = view->scratch},
                view->fields->facet[v],
                (facet_sum){n, v, view->data.facets + facet_offset(dim, n, stored, v)}));
    return OK;
}

status facet_matrix(const kernel_set *kernels, const element_map *map, int wall,
                    const facet_term *term, double weight[4][4])
{
    static const int corner[4][3] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    const int dim = map->shape.dim;
    double facet[3 * FACET_DOUBLES], scratch[3], film = 0;
    const facet_sum sum = {1, wall, facet};
    TRY(weigh_facet((part_walk){kernels, map, facet_part(dim, wall), 1, .scratch = scratch}, term,
                    sum));
    for (int a = 0; a <= dim; a++)
        film += a == wall ? 0 : node_in(&sum, corner[a])[FACET_ROW_SUM];
    const double missed = film < term->film / 2 ? (term->film - film) / dim : 0;
    CLEAR(weight, 4);
    for (int a = 0; a <= dim; a++)
        for (int b = 0; b <= dim && a != wall; b++)
            if (b != wall)
                weight[a][b] = a == b ? node_in(&sum, corner[a])[FACET_ROW_SUM] + missed
                                      : *edge_between(&sum, corner[a], corner[b]);
    return OK;
}

typedef struct {
    double integral, most; /* the second in one cell */
} field_survey;

static status survey_cell(const part_cell *cell, void *context)
{
    field_survey *survey = context;
    survey->integral += cell_integral(cell);
    survey->most = fmax(survey->most, cell_integral(cell));
    return OK;
}

/* Afterwards `most` is for the whole facet. */
static status survey_field(const kernel_set *kernels, const element_map *map, int wall,
                           const scalar_field *field, field_survey *survey)
{
    const int dim = map->shape.dim;
    double scratch[3 * SURVEY_CELLS];
    *survey = (field_survey){0};
    if (!field)
        return OK;
    const int n = !field_is_constant(field) ? SURVEY_CELLS : map_is_uniform(map) ? 1 : 2;
    TRY(walk_part(&(part_walk){kernels, map, facet_part(dim, wall), n, field, scratch, true},
                  survey_cell, survey));
    survey->most *= pow(n, dim - 1);
    if (field_is_constant(field))
        survey->integral = field->constant * map_measure(map, facet_part(dim, wall));
    return OK;
}

status survey_facet(const kernel_set *kernels, const element_map *map, int wall, facet_term *term)
{
    const int dim = map->shape.dim;
    const simplex facet = simplex_part(&map->shape, facet_part(dim, wall));
    field_survey film, sheet;
    TRY(survey_field(kernels, map, wall, term->alpha, &film));
    TRY(survey_field(kernels, map, wall, term->sheet, &sheet));
    term->film = film.integral;
    term->film_bound = film.most;
    for (int edge = 0; edge < edge_count(dim); edge++) {
        const int a = EDGE_ENDS[edge][0], b = EDGE_ENDS[edge][1];
        term->sheet_bound[edge] =
            a == wall || b == wall
                ? 0
                : sheet.most * sheet_weight(&facet, a - (a > wall), b - (b > wall));
    }
    return OK;
}

double frozen_facet_weight(const stencil_basis *basis, const element_operator *element,
                           const element_fields *fields, int n, int walls, int slot)
{
    const int dim = fields->map.shape.dim, own = element->stored & ~element->jumps & walls;
    double sum = 0;
    for (int v = 0; own >> v; v++) {
        const double *mass = basis->term[TERM_FACET + v][walls];
        if (!(own >> v & 1))
            continue;
        sum += fields->facet[v]->film_bound / pow(n, dim - 1) * mass[slot];
        /* An edge's mass counts the facet's cells beside it. No facet has the seventh direction. */
        for (int d = 1; d <= 2 * edge_count(dim); d++)
            sum += ((slot == DIAGONAL) - (slot == d)) * dim * (dim + 1) * mass[d] *
                   fields->facet[v]->sheet_bound[(d - 1) / 2] * (dim == 2 ? n : 1);
    }
    return sum;
}

void add_own_facet_weights(const lattice *shape, const pass_data *data, lattice_node node,
                           double weight[WEIGHTS])
{
    const int own = data->element->stored & ~data->element->jumps & node.walls;
    for (int v = 0; own >> v; v++) {
        if (!(own >> v & 1))
            continue;
        weight[DIAGONAL] += stored_node(shape, data, v, node)[FACET_ROW_SUM];
        for (int turn = 0; turn < 2 * facet_edge_count(shape->dim); turn++) {
            const int edge = 1 + turn / 2, d = facet_direction(v, edge, turn % 2);
            const lattice_node other = {(short)(node.i + STEP[d][0]), (short)(node.j + STEP[d][1]),
                                        (short)(node.k + STEP[d][2])};
            if (CROSSES[d] & node.walls)
                continue;
            const double added = stored_node(shape, data, v, turn % 2 ? other : node)[edge];
            weight[d] += added;
            weight[DIAGONAL] -= added;
        }
    }
}

static void restrict_node(int n, lattice_node node, double value, double *coarse)
{
    int first[2], second[2];
    parent_rows(node.j, node.k, first, second);
    coarse[lattice_index(n / 2, (node.i + 1) / 2, first[0], first[1])] += value / 2;
    coarse[lattice_index(n / 2, node.i / 2, second[0], second[1])] += value / 2;
}

INLINE void add_residuals(int dim, const pass_plan *plan, const pass_data *data, double *skin,
                          double *sums)
{
    const int n = plan->shape->n, stored = data->element->stored;
    const double *coarse = plan->stages & STAGE_DIFFERENCE ? data->coarse_u : NULL;
    for (int s = 0; s < plan->shape->skin_size; s++) {
        const lattice_node node = plan->shape->skin_node[s];
        if (!(node.walls & stored))
            continue;
        const int at = lattice_index(n, node.i, node.j, node.k);
        double r = 0, stiffness = 0;
        UNROLLED
        for (int v = 0; v <= dim; v++) {
            if (!((node.walls & stored) >> v & 1))
                continue;
            const facet_row row =
                facet_product(dim, n, v, data->facets + facet_offset(dim, n, stored, v), data->u,
                              coarse, node.i, node.j, node.k);
            r -= plan->scale * row.value;
            stiffness += row.stiffness;
        }
        if (plan->stages & STAGE_SKIN)
            skin[s] += r;
        if (plan->stages & STAGE_STORE)
            data->out[at] += r;
        if (plan->stages & STAGE_RESTRICT)
            restrict_node(n, node, r, data->coarse_b);
        if (plan->stages & STAGE_PRODUCTS)
            sums[SUM_FORM] += seen_at(n, data->u, coarse, node.i, node.j, node.k) * r;
        if (plan->stages & STAGE_SQUARES)
            sums[SUM_MAGNITUDE] += stiffness * data->u[at] * stiffness * data->u[at];
    }
}

void add_facet_residuals(const pass_plan *plan, const pass_data *data, double *skin, double *sums)
{
    plan->shape->dim == 2 ? add_residuals(2, plan, data, skin, sums)
                          : add_residuals(3, plan, data, skin, sums);
}

INLINE double add_wall(int dim, int wall, const pass_plan *plan, const pass_data *data,
                       double *residual, const ptrdiff_t step[3])
{
    const int n = plan->shape->n;
    const double *coarse = plan->stages & STAGE_DIFFERENCE ? data->coarse_u : NULL,
                 *facet = data->facets + facet_offset(dim, n, data->element->stored, wall);
    double magnitude = 0;
    for (int k = 0; k <= (wall == 3 ? 0 : last_plane(dim, n)); k++) {
        for (int j = 0; j <= (wall == 2 ? 0 : n - k); j++) {
            for (int i = wall ? 0 : n - k - j; i <= (wall == 1 ? 0 : n - k - j); i++) {
                const facet_row row = facet_product(dim, n, wall, facet, data->u, coarse, i, j, k);
                const double size = row.stiffness * data->u[lattice_index(n, i, j, k)];
                residual[i * step[0] + j * step[1] + k * step[2]] -= plan->scale * row.value;
                magnitude += size * size;
            }
        }
    }
    return magnitude;
}

double add_facet_residuals_to(const pass_plan *plan, const pass_data *data, double *residual,
                              const ptrdiff_t step[3])
{
    double magnitude = 0;
    UNROLLED
    for (int wall = 0; wall < 4; wall++)
        if (data->element->stored >> wall & 1)
            magnitude += plan->shape->dim == 2 && wall < 3
                             ? add_wall(2, wall, plan, data, residual, step)
                             : add_wall(3, wall, plan, data, residual, step);
    return magnitude;
}
