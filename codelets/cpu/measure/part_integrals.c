#include "codelets/cpu/measure/part_integrals.h"

/* A part's own lattice. */
typedef struct {
    const element_view *view;
    int dim, corner[3];
    double measure, integral;
    bool on_axis;
} part_lattice;

static void add_cell(part_lattice *own, const int (*node)[3], int shift, part_survey *survey)
{
    const element_map *map = &own->view->fields->map;
    const int n = own->view->shape->n;
    simplex cell = {.dim = own->dim};
    double sum = 0;
    for (int c = 0; c <= own->dim; c++) {
        int weight[4] = {0};
        weight[own->corner[0]] += n - node[c][0] - shift - node[c][1];
        weight[own->corner[1]] += node[c][0] + shift;
        weight[own->corner[2]] += node[c][1];
        const double u = own->view->data.u[lattice_index(n, weight[1], weight[2], weight[3])];
        survey->least = LESSER(survey->least, u);
        survey->greatest = GREATER(survey->greatest, u);
        sum += u;
        if (!map_is_uniform(map))
            cell.corner[c] = map_node(map, n, weight + 1);
    }
    const double measure =
        map_is_uniform(map)
            ? 1
            : simplex_measure(&cell) *
                  (own->on_axis ? 1 : map_radial_weight(map, simplex_centre(&cell)));
    own->measure += measure;
    own->integral += measure * sum / (own->dim + 1);
}

/* Its cells are all alike, so a node counts by their number around it: six, three on an edge, and
 * one at a corner. */
static void add_flat_face(part_lattice *own, part_survey *survey)
{
    const int n = own->view->shape->n;
    for (int j = 0, weight[4] = {0}; j <= n; j++) {
        for (int i = 0; i <= n - j; i++) {
            weight[own->corner[0]] = n - i - j;
            weight[own->corner[1]] = i;
            weight[own->corner[2]] = j;
            const double u = own->view->data.u[lattice_index(n, weight[1], weight[2], weight[3])];
            const int walls = (i == 0) + (j == 0) + (i + j == n);
            survey->least = LESSER(survey->least, u);
            survey->greatest = GREATER(survey->greatest, u);
            own->integral += (6 >> walls) * u;
        }
    }
    own->measure = 3.0 * n * n;
}

static void survey_part(const element_view *view, part_survey *survey)
{
    static const int first_edge[2][3] = {{0}, {1}};
    part_lattice own = {view, part_dim(survey->part),
                        .on_axis = map_is_on_axis(&view->fields->map, survey->part)};
    oriented_corners(survey->part, 0, own.corner);
    survey->least = INFINITY;
    survey->greatest = -INFINITY;
    for (int i = 0; own.dim < 2 && i < (own.dim ? view->shape->n : 1); i++)
        add_cell(&own, first_edge, i, survey);
    const bool is_flat_face = own.dim == 2 && map_is_uniform(&view->fields->map);
    if (is_flat_face)
        add_flat_face(&own, survey);
    for (cell_run run = {0};
         own.dim == 2 && !is_flat_face && next_cell_run(2, view->shape->n, &run);)
        for (int i = 0; i < run.count; i++)
            add_cell(&own, (const int(*)[3])run.node, i, survey);
    survey->mean = own.integral / own.measure;
}

status survey_parts(const element_view *view, void *context)
{
    const part_plan *plan = context;
    for (int p = plan->place[view->index];
         p >= 0 && p < plan->count && plan->part[p].element == view->index; p++)
        survey_part(view, &plan->part[p]);
    return OK;
}
