#include "mesh/element/lattice.h"

static const int ORDERS[6][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1}, {2, 0, 1}, {1, 2, 0}, {2, 1, 0}};

int order_count(int part)
{
    return part_dim(part) == 2 ? 6 : part_dim(part) + 1;
}

void oriented_corners(int part, int orientation, int corner[3])
{
    int listed[3] = {0};
    for (int v = 0, count = 0; v < 4; v++)
        if (part >> v & 1)
            listed[count++] = v;
    for (int c = 0; c < 3; c++)
        corner[c] = listed[ORDERS[orientation][c]];
}

int part_orientation(const int vertex[4], int part, int corner[3])
{
    for (int orientation = 0;; orientation++) {
        oriented_corners(part, orientation, corner);
        if ((part_dim(part) < 1 || vertex[corner[0]] < vertex[corner[1]]) &&
            (part_dim(part) < 2 || vertex[corner[1]] < vertex[corner[2]]))
            return orientation;
    }
}

void next_primitive_node(int dim, int n, int index, int weight[3])
{
    if (index == 0) {
        weight[1] = dim >= 1;
        weight[2] = dim >= 2;
    } else if (++weight[1] + weight[2] == n) {
        weight[1] = 1;
        weight[2]++;
    }
    weight[0] = n - weight[1] - weight[2];
}

int direction_between(int from, int to)
{
    static const int direction[4][4] = {{0, 1, 3, 7}, {2, 0, 5, 9}, {4, 6, 0, 11}, {8, 10, 12, 0}};
    return direction[from][to];
}

/* `row_start` gets the skin position of each row's first node, by k * (n + 1) + j. */
static void list_skin(lattice *shape, int *row_start)
{
    const int n = shape->n;
    for (int k = 0, count = 0; k <= last_plane(shape->dim, n); k++) {
        for (int j = 0; j <= n - k; j++) {
            const int last = n - k - j;
            const bool whole = node_walls(shape->dim, n, 1, j, k) >= 4;
            row_start[k * (n + 1) + j] = count;
            for (int i = 0; i <= last; i += whole || last == 0 ? 1 : last)
                shape->skin_node[count++] = (lattice_node){
                    (short)i, (short)j, (short)k, (short)node_walls(shape->dim, n, i, j, k)};
        }
    }
}

static void list_part(lattice *shape, const int *row_start, int part, int orientation)
{
    const int dim = part_dim(part), n = shape->n;
    int corner[3], weight[3];
    oriented_corners(part, orientation, corner);
    for (int index = 0; index < primitive_size(dim, n); index++) {
        next_primitive_node(dim, n, index, weight);
        int at[4] = {0};
        for (int c = 0; c <= dim; c++)
            at[corner[c]] = weight[c];
        const bool whole = node_walls(shape->dim, n, 1, at[2], at[3]) >= 4;
        shape->to_lattice_order[orientation][shape->part_offset[part] + index] =
            row_start[at[3] * (n + 1) + at[2]] + (whole ? at[1] : at[1] > 0);
    }
}

status lattice_build(int dim, int level, pool *memory, lattice *shape)
{
    const int n = 1 << level;
    *shape = (lattice){.dim = dim, .level = level, .n = n, .size = lattice_size(dim, n)};
    shape->stride = lattice_stride(shape->size);
    for (int part = 1; part < whole_part(dim); part++) {
        shape->part_offset[part] = shape->skin_size;
        shape->skin_size += primitive_size(part_dim(part), n);
    }
    if (!memory)
        return OK;
    SCOPED_POOL(scratch);
    int *row_start;
    NEW(&scratch, row_start, (last_plane(dim, n) + 1) * (n + 1));
    NEW(memory, shape->skin_node, shape->skin_size);
    NEW(memory, shape->to_lattice_order[0], 6 * shape->skin_size);
    for (int orientation = 1; orientation < 6; orientation++)
        shape->to_lattice_order[orientation] =
            shape->to_lattice_order[orientation - 1] + shape->skin_size;
    list_skin(shape, row_start);
    for (int part = 1; part < whole_part(dim); part++)
        for (int orientation = 0; orientation < order_count(part); orientation++)
            list_part(shape, row_start, part, orientation);
    return OK;
}

bool next_cell_run(int dim, int n, cell_run *run)
{
    do {
        if (run->next_kind == cell_kinds(dim)) {
            run->next_kind = 0;
            if (++run->j + run->k == n) {
                run->j = 0;
                if (++run->k == n || dim == 2)
                    return false;
            }
        }
        const int kind = run->next_kind++;
        run->count = n;
        for (int v = 0; v <= dim; v++) {
            int *node = run->node[v];
            cell_corner(dim, kind, v, run->j, run->k, node);
            run->index[v] = lattice_index(n, node[0], node[1], node[2]);
            run->count = LESSER(run->count, n + 1 - node[0] - node[1] - node[2]);
        }
    } while (run->count <= 0);
    return true;
}

point lattice_point(const simplex *macro, int n, const int node[3])
{
    const double h = 1.0 / n;
    return simplex_point(macro, (double[]){0, node[0] * h, node[1] * h, node[2] * h});
}

simplex first_cell(const simplex *macro, int n, const cell_run *run)
{
    simplex cell = {.dim = macro->dim};
    for (int v = 0; v <= macro->dim; v++)
        cell.corner[v] = lattice_point(macro, n, run->node[v]);
    return cell;
}

/* In the partial sums y of the barycentric coordinates the cells are Kuhn's: a cell is the path
 * that raises y's whole parts in the order of their fractions. Gives those, negated. */
static void find_cell(int dim, int n, const double barycentric[4], int node[4][3],
                      ranked fraction[3])
{
    int whole[4] = {0};
    double y = 0;
    for (int axis = dim - 1; axis >= 0; axis--) {
        y = fmin(y + n * fmax(barycentric[axis + 1], 0), n);
        whole[axis] = LESSER((int)y, n - 1);
        fraction[axis] = (ranked){whole[axis] - y, axis};
    }
    sort_ranked(fraction, dim);
    for (int step = 0; step <= dim; step++) {
        if (step > 0)
            whole[fraction[step - 1].index]++;
        for (int axis = 0; axis < 3; axis++)
            node[step][axis] = whole[axis] - whole[axis + 1];
    }
}

void lattice_cell(int dim, int n, const double barycentric[4], int node[4][3])
{
    ranked fraction[3] = {{0}};
    find_cell(dim, n, barycentric, node, fraction);
}

double lattice_interpolate(const simplex *macro, int n, const double *values,
                           const double barycentric[4], point *gradient)
{
    point corner_gradient[4], y_gradient[4] = {{{0}}};
    ranked fraction[3] = {{0}};
    int node[4][3];
    simplex_gradients(macro, corner_gradient);
    for (int axis = macro->dim - 1; axis >= 0; axis--)
        y_gradient[axis] = point_step(y_gradient[axis + 1], n, corner_gradient[axis + 1]);
    find_cell(macro->dim, n, barycentric, node, fraction);
    double value = 0, before = 0;
    *gradient = (point){{0}};
    for (int step = 0; step <= macro->dim; step++) {
        const double here = values[lattice_index(n, node[step][0], node[step][1], node[step][2])];
        value += step ? -fraction[step - 1].key * (here - before) : here;
        if (step > 0)
            *gradient = point_step(*gradient, here - before, y_gradient[fraction[step - 1].index]);
        before = here;
    }
    return value;
}
