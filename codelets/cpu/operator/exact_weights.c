/* A curved element's weights, from its cells. A node and the three steps (1, 0, 0), (-1, 1, 0) and
 * (0, -1, 1) span a cube, whose corners are named by the mask of their steps. Each order of the
 * steps is one cell, and every edge leads from a corner to one with more steps. */
#include "codelets/cpu/kernels.h"
#include "codelets/cpu/lanes.h"

#define ONE_BACK(l) (LANES - 1 + (l))

enum { CUBE = 8, CUBE_ROWS = 4 };

static const int CELLS_2D[2][4] = {{0, 1, 3}, {0, 2, 3}};
static const int CELLS_3D[6][4] = {{0, 1, 3, 7}, {0, 2, 3, 7}, {0, 1, 5, 7},
                                   {0, 2, 6, 7}, {0, 4, 5, 7}, {0, 4, 6, 7}};
static const int ARRAY_OF_STEPS[CUBE] = {0, 1, 3, 2, 6, 7, 5, 4};

INLINE int corner_i(int corner)
{
    return (corner & 1) - (corner >> 1 & 1);
}

INLINE int corner_j(int corner)
{
    return (corner >> 1 & 1) - (corner >> 2);
}

/* The cubes along one row of nodes. Corner c lies in their row c / 2. */
typedef struct {
    int j, k, count;
    double line[CUBE_ROWS][MAX_ORDER + 1][3]; /* each row's place, by powers of i / n */
    double *weight[CUBE_ROWS];
    const double *kappa[CUBE_ROWS], *reaction[CUBE_ROWS];
} cube_row;

typedef struct {
    cell_form form;
    int order, varies;
    bool has_mass;
    double h, kappa, reaction, tensor_mean, least_determinant;
    const double *radial_weight; /* NULL unless it is revolved */
    ptrdiff_t stride;
} cell_constants;

typedef struct {
    lanes x[3];
} place;

INLINE place minus(place a, place b)
{
    return (place){{a.x[0] - b.x[0], a.x[1] - b.x[1], a.x[2] - b.x[2]}};
}

INLINE place cross(place a, place b)
{
    return (place){{a.x[1] * b.x[2] - a.x[2] * b.x[1], a.x[2] * b.x[0] - a.x[0] * b.x[2],
                    a.x[0] * b.x[1] - a.x[1] * b.x[0]}};
}

INLINE lanes inner(int dim, place a, place b)
{
    const lanes sum = a.x[0] * b.x[0] + a.x[1] * b.x[1];
    return dim == 2 ? sum : sum + a.x[2] * b.x[2];
}

INLINE place corner_place(int dim, int order, const cell_constants *constants, const cube_row *row,
                          int i, int corner)
{
    const lanes x = (lane_numbers() + (double)(i + corner_i(corner))) * constants->h;
    place sum = {{{0}}};
    UNROLLED
    for (int axis = 0; axis < dim; axis++)
        sum.x[axis] = splat(row->line[corner / 2][order][axis]);
    for (int p = order - 1; p >= 0; p--) {
        UNROLLED
        for (int axis = 0; axis < dim; axis++)
            sum.x[axis] = sum.x[axis] * x + row->line[corner / 2][p][axis];
    }
    return sum;
}

/* The gradients of a cell's hat functions, times its determinant, which is returned. */
INLINE lanes cell_normals(int dim, const place *at, const int *cell, place normal[4])
{
    const place a = minus(at[cell[1]], at[0]), b = minus(at[cell[2]], at[0]),
                c = dim == 2 ? (place){{{0}}} : minus(at[cell[3]], at[0]);
    normal[1] = dim == 2 ? (place){{b.x[1], -b.x[0]}} : cross(b, c);
    normal[2] = dim == 2 ? (place){{-a.x[1], a.x[0]}} : cross(c, a);
    normal[3] = dim == 2 ? c : cross(a, b);
    UNROLLED
    for (int axis = 0; axis < 3; axis++)
        normal[0].x[axis] = -(normal[1].x[axis] + normal[2].x[axis] + normal[3].x[axis]);
    return inner(dim, a, normal[1]);
}

INLINE lanes cell_mean(int dim, const double *const *rows, int i, const int *cell)
{
    lanes sum = load(rows[0] + i);
    UNROLLED
    for (int v = 1; v <= dim; v++)
        sum += load(rows[cell[v] / 2] + i + corner_i(cell[v]));
    return sum * (1.0 / (dim + 1));
}

/* Which of the cubes i, i + 1, ... have all these corners in the element. */
INLINE lane_mask cubes_with(const cube_row *row, int i, const int *corner, int count)
{
    int least_i = 0, least_j = 0;
    UNROLLED
    for (int v = 0; v < count; v++) {
        least_i |= corner_i(corner[v]) < 0;
        least_j |= corner_j(corner[v]) < 0;
    }
    return first_lanes(row->j < least_j ? 0 : LESSER(row->count - i, LANES)) &
           ~first_lanes(i < least_i);
}

/* A revolved triangle, with its integrals weighted exactly by the radial weight. */
INLINE void add_ring(bool stiff, const cell_constants *constants, const place *at, const int *cell,
                     const place *normal, lanes stiffness, lanes mass, lanes sum[CUBE][CUBE])
{
    lanes radial_weight[3];
    UNROLLED
    for (int v = 0; v < 3; v++)
        radial_weight[v] = constants->radial_weight[0] +
                           constants->radial_weight[1] * at[cell[v]].x[0] +
                           constants->radial_weight[2] * at[cell[v]].x[1];
    const lanes all = radial_weight[0] + radial_weight[1] + radial_weight[2];
    UNROLLED
    for (int a = 0; a < 3; a++) {
        sum[cell[a]][0] += constants->form.to_row_sum / 4 * mass * (all + radial_weight[a]);
        UNROLLED
        for (int b = a + 1; b < 3; b++) {
            lanes *edge = &sum[cell[a]][cell[b] - cell[a]];
            *edge +=
                constants->form.to_edge / 5 * mass * (all + radial_weight[a] + radial_weight[b]);
            if (stiff)
                *edge += stiffness * all * (1.0 / 3) * inner(2, normal[a], normal[b]);
        }
    }
}

/* `sum` is by a cube's corner and the steps from it; without steps, the row's sum. */
INLINE void add_cell(int dim, bool stiff, const cell_constants *constants, const cube_row *row,
                     int i, const place *at, const int *cell, lanes sum[CUBE][CUBE])
{
    const lane_mask inside = cubes_with(row, i, cell, dim + 1);
    const double per_determinant = dim == 2 ? 1.0 / 2 : 1.0 / 6;
    place normal[4];
    lanes determinant = (lanes)((lane_mask)cell_normals(dim, at, cell, normal) & INT64_MAX);
    determinant = choose(determinant > constants->least_determinant, determinant,
                         splat(constants->least_determinant));
    const lanes kappa = constants->varies & KAPPA_VARIES ? cell_mean(dim, row->kappa, i, cell)
                                                         : splat(constants->kappa);
    const lanes reaction = !stiff ? splat(1)
                           : constants->varies & REACTION_VARIES
                               ? cell_mean(dim, row->reaction, i, cell)
                               : splat(constants->reaction);
    const lanes stiffness =
                    choose(inside, per_determinant * constants->tensor_mean * kappa / determinant,
                           splat(0)),
                mass = choose(inside, per_determinant * reaction * determinant, splat(0));
    if (dim == 2 && constants->radial_weight) {
        add_ring(stiff, constants, at, cell, normal, stiffness, mass, sum);
        return;
    }
    const lanes to_row_sum = constants->form.to_row_sum * mass,
                to_edge = constants->form.to_edge * mass;
    UNROLLED
    for (int a = 0; a <= dim; a++) {
        sum[cell[a]][0] += to_row_sum;
        UNROLLED
        for (int b = a + 1; b <= dim; b++) {
            lanes *edge = &sum[cell[a]][cell[b] - cell[a]];
            *edge += to_edge;
            if (stiff)
                *edge += stiffness * inner(dim, normal[a], normal[b]);
        }
    }
}

INLINE void add_cubes(int dim, int order, bool stiff, const cell_constants *constants,
                      const cube_row *row, int i)
{
    place at[CUBE];
    lanes sum[CUBE][CUBE];
    UNROLLED
    for (int corner = 0; corner < 1 << dim; corner++) {
        at[corner] = corner_place(dim, order, constants, row, i, corner);
        UNROLLED
        for (int steps = 0; steps < 1 << dim; steps++)
            sum[corner][steps] = splat(-0.0); /* which the compiler need not add */
    }
    const int cells = dim == 2 ? 2 : 6;
    UNROLLED
    for (int cell = 0; cell < cells; cell++)
        add_cell(dim, stiff, constants, row, i, at, dim == 2 ? CELLS_2D[cell] : CELLS_3D[cell],
                 sum);
    /* An odd corner is the next cube's even one. Adding it there spares overlapping stores. */
    UNROLLED
    for (int corner = 0; corner < 1 << dim; corner += 2) {
        UNROLLED
        for (int steps = 0; steps < 1 << dim; steps++) {
            if (corner & steps || !(steps || constants->has_mass))
                continue;
            double *to = row->weight[corner / 2] + i + corner_i(corner) +
                         ARRAY_OF_STEPS[steps] * constants->stride;
            if (steps & 1) {
                store(to, load(to) + sum[corner][steps]);
                continue;
            }
            store(to, load(to) + sum[corner][steps] +
                          SHUFFLE(splat(0), sum[corner + 1][steps], ONE_BACK));
            to[LANES] += sum[corner + 1][steps][LANES - 1];
        }
    }
}

/* The map on one plane: by the power of j / n, then of i / n. */
typedef struct {
    double multiple[MAX_ORDER + 1][MAX_ORDER + 1][3];
} plane_map;

static plane_map map_on_plane(const weight_planes *planes, int k)
{
    const int dim = planes->dim, order = planes->data->element->order;
    const double *term = planes->data->geometry + GEOMETRY_MAP;
    plane_map map = {{{{0}}}};
    double power = 1;
    for (int c = 0; c <= last_plane(dim, order); c++, power *= (double)k / planes->n)
        for (int b = 0; b <= order - c; b++)
            for (int a = 0; a <= order - c - b; a++)
                for (int axis = 0; axis < dim; axis++)
                    map.multiple[b][a][axis] += power * *term++;
    return map;
}

INLINE void view_cubes(int dim, const weight_planes *planes, const cell_constants *constants,
                       const plane_map map[2], cube_row *row)
{
    UNROLLED
    for (int r = 0; r < 1 << (dim - 1); r++) {
        /* Row -1 gets only zeros, so any will do for it. */
        const int j = GREATER(row->j + corner_j(2 * r), 0), k = row->k + r / 2;
        const int at = lattice_index(planes->n, 0, j, k);
        row->weight[r] = weight_plane(planes, k) + row_offset(planes->n - k, j);
        row->kappa[r] = constants->varies & KAPPA_VARIES ? planes->data->kappa + at : NULL;
        row->reaction[r] = constants->varies & REACTION_VARIES ? planes->data->reaction + at : NULL;
        for (int a = 0; a <= constants->order; a++) {
            UNROLLED
            for (int axis = 0; axis < dim; axis++) {
                double sum = 0;
                for (int b = constants->order - a; b >= 0; b--)
                    sum = sum * (j * constants->h) + map[r / 2].multiple[b][a][axis];
                row->line[r][a][axis] = sum;
            }
        }
    }
}

INLINE void add_layer(int dim, bool stiff, const weight_planes *planes, int k, bool skin_only)
{
    const element_operator *element = planes->data->element;
    const double *geometry = planes->data->geometry;
    const cell_constants constants = {
        .form = cell_form_of(dim, (int)planes->form),
        .order = element->order,
        .varies = stiff ? element->varies : 0,
        .has_mass = !stiff || element->reaction != 0 || element->varies & REACTION_VARIES,
        .h = 1.0 / planes->n,
        .kappa = element->kappa,
        .reaction = element->reaction,
        .tensor_mean = geometry[GEOMETRY_TENSOR_MEAN],
        .radial_weight = is_revolved(geometry) ? geometry + GEOMETRY_RADIAL_WEIGHT : NULL,
        .least_determinant =
            LEAST_CELL * (dim == 2 ? 2 : 6) * geometry[GEOMETRY_VOLUME] / pow(planes->n, dim),
        .stride = planes->stride};
    const plane_map map[2] = {map_on_plane(planes, k), map_on_plane(planes, k + 1)};
    cube_row row;
    row.k = k;
    for (row.j = 0; row.j < planes->n - k; row.j++) {
        row.count = planes->n - k - row.j;
        view_cubes(dim, planes, &constants, map, &row);
        const bool ends_only = skin_only && row.j > 1 && (dim == 2 || k > 0);
        const int step = ends_only ? GREATER((row.count - 1) / LANES, 1) * LANES : LANES;
        for (int i = 0; i < row.count; i += step)
            constants.order == 2 ? add_cubes(dim, 2, stiff, &constants, &row, i)
                                 : add_cubes(dim, constants.order, stiff, &constants, &row, i);
    }
}

static void clear_plane(const weight_planes *planes, int k, bool skin_only)
{
    enum { END = 2 * LANES + 2 };
    const int side = planes->n - k;
    for (int a = 0; a < weight_array_count(planes->dim); a++) {
        double *array = weight_plane(planes, k) + a * planes->stride;
        const bool ends_only = skin_only && planes->dim == 2;
        int cleared = ends_only ? row_offset(side, 3) : 0;
        CLEAR(array, cleared);
        for (int j = 3; ends_only && side - j > 2 * END; j++) {
            CLEAR(array + cleared, row_offset(side, j) + END - cleared);
            cleared = row_offset(side, j + 1) - END;
        }
        CLEAR(array + cleared, plane_size(side) + LANES - cleared);
    }
}

/* The cubes between two planes complete the lower one. */
void ON_PATH(exact_weights)(const weight_planes *planes, int k, bool skin_only)
{
    const bool stiff = cell_form_of(planes->dim, (int)planes->form).is_stiff;
    if (k == 0)
        clear_plane(planes, 0, skin_only);
    if (k < last_plane(planes->dim, planes->n))
        clear_plane(planes, k + 1, skin_only);
    if (planes->dim == 2)
        stiff ? add_layer(2, true, planes, k, skin_only)
              : add_layer(2, false, planes, k, skin_only);
    else
        stiff ? add_layer(3, true, planes, k, skin_only)
              : add_layer(3, false, planes, k, skin_only);
}
