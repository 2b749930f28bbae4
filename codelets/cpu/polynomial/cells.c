/* The matrices of elements and contacts. */
#include "codelets/cpu/polynomial/integrals.h"
#include "codelets/cpu/polynomial/system.h"

typedef struct {
    int size;
    double *matrix, *row_sum, *moment;
} open_cell;

typedef struct {
    int count;
    double matrix[NODE_ROOM][NODE_ROOM], row_sum[NODE_ROOM];
} part_forms;

static status weigh_part(const part_quadrature *own, const scalar_field *stiffness,
                         const scalar_field *mass, part_forms *made)
{
    made->count = own->rule->node_count;
    CLEAR(made->matrix, (made->count + STRIP - 1) & -STRIP);
    CLEAR(made->row_sum, NODE_ROOM);
    return integrate_forms(own, stiffness, mass, made->matrix, made->row_sum);
}

static double entry_of(const part_forms *forms, int i, int j)
{
    return forms->matrix[LESSER(i, j)][GREATER(i, j)];
}

static status add_part(const part_quadrature *own, const scalar_field *stiffness,
                       const scalar_field *mass, const open_cell *cell)
{
    part_forms forms;
    TRY(weigh_part(own, stiffness, mass, &forms));
    for (int j = 0; j < forms.count; j++) {
        cell->row_sum[own->node[j]] += forms.row_sum[j];
        for (int i = 0; i < forms.count; i++)
            cell->matrix[own->node[j] * cell->size + own->node[i]] += entry_of(&forms, i, j);
    }
    return OK;
}

static void set_straight(const polynomial_system *system, const element_operator *element,
                         const open_cell *cell)
{
    const lagrange_element *reference = system->reference;
    const int edges = edge_count(reference->dim), count = reference->node_count;
    double factor[LENGTH(reference->form)], sum[LENGTH(reference->form[0])];
    for (int e = 0; e < edges; e++)
        factor[e] = element->kappa * element->edge[e];
    factor[edges] = element->reaction * element->volume;
    system->problem->kernels->combine_rows(edges + 1, count * count, LENGTH(sum),
                                           reference->form[0], factor, sum);
    for (ptrdiff_t i = 0; i < count; i++) {
        COPY(cell->matrix + i * cell->size, sum + i * count, count);
        cell->moment[i] = element->volume * reference->moment[i];
        cell->row_sum[i] = element->reaction * cell->moment[i];
    }
}

static status build_element(const polynomial_system *system, int e, const open_cell *cell)
{
    const coarse_problem *problem = system->problem;
    const element_operator *element = &problem->operators[e];
    const element_fields *fields = &problem->fields[e];
    const int dim = problem->mesh->dim;
    part_quadrature own;
    if (element->varies) {
        double moment[NODE_ROOM];
        begin_quadrature(&own, problem->kernels, system->reference, &fields->map, whole_part(dim),
                         field_varies(fields->kappa) || field_varies(fields->reaction));
        TRY(add_part(&own, fields->kappa, fields->reaction, cell));
        TRY(integrate_moments(&own, NULL, moment));
        COPY(cell->moment, moment, own.rule->node_count);
    } else {
        set_straight(system, element, cell);
    }
    for (int v = 0; v <= dim; v++) {
        scalar_field constant;
        const scalar_field *film = film_of(element, fields, v, &constant),
                           *sheet = fields->facet[v] ? fields->facet[v]->sheet : NULL;
        if (!film && !sheet)
            continue;
        begin_quadrature(&own, problem->kernels, system->reference, &fields->map,
                         facet_part(dim, v), field_varies(film) || field_varies(sheet));
        TRY(add_part(&own, sheet, film, cell));
    }
    return OK;
}

static status build_contact(const polynomial_system *system, incidence at, const open_cell *cell)
{
    const element_fields *fields = &system->problem->fields[at.element];
    part_quadrature own;
    part_forms forms;
    const scalar_field *conductance = fields->facet[__builtin_ctz(~(unsigned)at.part)]->alpha;
    begin_quadrature(&own, system->problem->kernels, system->reference, &fields->map, at.part,
                     field_varies(conductance));
    TRY(weigh_part(&own, NULL, conductance, &forms));
    const int count = forms.count;
    for (int j = 0; j < 2 * count; j++)
        for (int i = 0; i < 2 * count; i++)
            cell->matrix[j * cell->size + i] =
                ((i < count) == (j < count) ? 1 : -1) * entry_of(&forms, i % count, j % count);
    return OK;
}

status build_cell(const polynomial_system *system, int c, double *values)
{
    const int elements = system->problem->mesh->element_count, size = system->cell_size;
    double *row_sum = values + (ptrdiff_t)size * size;
    const open_cell cell = {size, values, row_sum, row_sum + size};
    CLEAR(values, cell_stride(system));
    return c < elements ? build_element(system, c, &cell)
                        : build_contact(system, system->contact[c - elements], &cell);
}

status build_cells(const polynomial_system *system, int block, double *values)
{
    const int end = LESSER((block + 1) * CELLS_PER_BLOCK, system->cell_count);
    for (int c = block * CELLS_PER_BLOCK; c < end; c++, values += cell_stride(system))
        TRY(build_cell(system, c, values));
    return OK;
}

/* The row sums are the matrix's last row, and take the first value. */
void apply_cell(const polynomial_system *system, const double *values, int cell, const double *u,
                double product[NODE_ROOM])
{
    const int *node = cell_nodes(system, cell), size = system->cell_size;
    double value[MOST_NODES + 1];
    value[size] = u[node[0]];
    for (int i = 0; i < size; i++)
        value[i] = u[node[i]] - value[size];
    system->problem->kernels->combine_rows(size + 1, size, size, values, value, product);
}
