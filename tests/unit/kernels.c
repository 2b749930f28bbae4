/* Every stage of a pass, on every vector path, against dense matrices that are assembled cell by
 * cell on a crooked element. The assembly shares no code with the stencils. */
#include "codelets/cpu/kernels.h"
#include "support.h"

/* The widest path's code, built for any processor. */
DECLARE_KERNELS(eight_lanes);

enum { MOST_NODES = 1000 };

typedef struct {
    pool memory;
    uint64_t seed;
    lattice shape, coarse;
    stencil_basis basis;
    simplex macro;
    element_operator element;
    int (*node)[3];
    double *kappa, *reaction, *u, *b, *coarse_u, *scratch;
    double *matrix, *prolongation;
    const kernel_set *kernels;
} fixture;

static double *vector(fixture *f, double least)
{
    return random_values(&f->memory, f->shape.stride + f->shape.skin_size + LATTICE_SLACK, least,
                         &f->seed);
}

static int find_node(const fixture *f, const int at[3])
{
    for (int i = 0; i < f->shape.size; i++)
        if (memcmp(f->node[i], at, sizeof f->node[i]) == 0)
            return i;
    return -1;
}

static int barycentric(const fixture *f, int node, int corner)
{
    const int *at = f->node[node];
    return corner ? at[corner - 1] : f->shape.n - at[0] - at[1] - at[2];
}

static bool is_interior(const fixture *f, int node)
{
    for (int v = 0; v <= f->shape.dim; v++)
        if (barycentric(f, node, v) == 0)
            return false;
    return true;
}

static void add_robin(fixture *f, const int *corner)
{
    const int dim = f->shape.dim;
    for (int wall = 0; wall <= dim; wall++) {
        int on[4], count = 0;
        for (int v = 0; v <= dim; v++)
            if (barycentric(f, corner[v], wall) == 0)
                on[count++] = corner[v];
        for (int a = 0; a < count && count == dim; a++)
            for (int b = 0; b < count; b++)
                f->matrix[on[a] * f->shape.size + on[b]] += f->element.robin[wall] /
                                                            pow(f->shape.n, dim - 1) *
                                                            (1 + (a == b)) / (dim * (dim + 1));
    }
}

static void add_cell(fixture *f, const int *corner, bilinear_form form)
{
    const int dim = f->shape.dim;
    simplex cell = {.dim = dim};
    double kappa = 0, reaction = 0;
    for (int v = 0; v <= dim; v++) {
        for (int c = 0; c <= dim; c++)
            cell.corner[v] =
                point_step(cell.corner[v], (double)barycentric(f, corner[v], c) / f->shape.n,
                           f->macro.corner[c]);
        kappa +=
            (f->element.varies & KAPPA_VARIES ? f->kappa[corner[v]] : f->element.kappa) / (dim + 1);
        reaction +=
            (f->element.varies & REACTION_VARIES ? f->reaction[corner[v]] : f->element.reaction) /
            (dim + 1);
    }
    point gradient[4];
    simplex_gradients(&cell, gradient);
    for (int a = 0; a <= dim; a++) {
        for (int b = 0; b <= dim; b++) {
            const double mass = (1.0 + (a == b)) / ((dim + 1) * (dim + 2)),
                         lumped = (a == b) / (dim + 1.0);
            const double entry =
                form == FORM_MASS     ? mass
                : form == FORM_LUMPED ? lumped
                : form == FORM_LOAD   ? (mass + lumped) / 2
                                    : kappa * point_dot(gradient[a], gradient[b]) + reaction * mass;
            f->matrix[corner[a] * f->shape.size + corner[b]] += simplex_measure(&cell) * entry;
        }
    }
    if (form == FORM_OPERATOR)
        add_robin(f, corner);
}

/* Freudenthal's cells: from a node, one step from each corner towards the next, in any order. */
static void assemble(fixture *f, bilinear_form form)
{
    static const int orders[6][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1},
                                     {2, 0, 1}, {1, 2, 0}, {2, 1, 0}};
    static const int steps[3][3] = {{1, 0, 0}, {-1, 1, 0}, {0, -1, 1}};
    const int dim = f->shape.dim;
    int cells = 0;
    f->matrix = take(&f->memory, (int64_t)f->shape.size * f->shape.size, sizeof(double));
    for (int start = 0; start < f->shape.size; start++) {
        for (int order = 0; order < (dim == 2 ? 2 : 6); order++) {
            int corner[4] = {start}, at[3], v = 0;
            COPY(at, f->node[start], 3);
            for (; v < dim && corner[v] >= 0; v++) {
                for (int axis = 0; axis < 3; axis++)
                    at[axis] += steps[orders[order][v]][axis];
                corner[v + 1] = find_node(f, at);
            }
            if (corner[v] >= 0) {
                add_cell(f, corner, form);
                cells++;
            }
        }
    }
    assert_int_equal(cells, 1 << dim * f->shape.level);
}

/* A fine node is a coarse one, or lies between the two coarse ones that it shares a cell with. */
static void assemble_prolongation(fixture *f)
{
    assemble(f, FORM_MASS);
    f->prolongation = take(&f->memory, (int64_t)f->shape.size * f->coarse.size, sizeof(double));
    for (int i = 0, column = 0; i < f->shape.size; i++) {
        if ((f->node[i][0] | f->node[i][1] | f->node[i][2]) & 1)
            continue;
        for (int row = 0; row < f->shape.size; row++)
            f->prolongation[row * f->coarse.size + column] =
                row == i                                 ? 1
                : f->matrix[row * f->shape.size + i] > 0 ? 0.5
                                                         : 0;
        column++;
    }
}

static void make_fixture(fixture *f, int dim, int level, int varies)
{
    *f = (fixture){.seed = (uint64_t)dim * 100 + (uint64_t)level, .macro.dim = dim};
    assert_ok(lattice_build(dim, level, &f->memory, &f->shape));
    assert_ok(lattice_build(dim, level - 1, &f->memory, &f->coarse));
    stencil_basis_build(dim, &f->basis);
    for (int v = 0; v <= dim; v++) {
        for (int axis = 0; axis < dim; axis++)
            f->macro.corner[v].x[axis] = (axis + 1 == v) + 0.6 * draw(&f->seed);
        f->element.robin[v] = draw(&f->seed);
    }
    operator_set_shape(&f->element, &f->macro);
    f->element.kappa = 1.7;
    f->element.reaction = 30;
    f->element.varies = varies;
    f->element.sweeps = 2;
    f->node = take(&f->memory, f->shape.size, sizeof *f->node);
    for (int k = 0, count = 0; k <= (dim == 3 ? f->shape.n : 0); k++)
        for (int j = 0; j + k <= f->shape.n; j++)
            for (int i = 0; i + j + k <= f->shape.n; i++)
                memcpy(f->node[count++], (int[]){i, j, k}, sizeof *f->node);
    f->kappa = vector(f, 0.5);
    f->reaction = vector(f, 20);
    f->u = vector(f, -0.5);
    f->b = vector(f, -0.5);
    f->coarse_u = vector(f, -0.5);
    f->scratch = take(&f->memory, pass_scratch_size(&f->shape), sizeof(double));
    assemble_prolongation(f);
}

static double row_times(const double *matrix, int row, int columns, const double *x)
{
    double sum = 0;
    for (int column = 0; column < columns; column++)
        sum += matrix[row * columns + column] * x[column];
    return sum;
}

static void relax_by_colours(const fixture *f, double *u)
{
    const int size = f->shape.size;
    for (int colour = 0; colour < 8; colour++)
        for (int i = 0; i < size; i++)
            if (is_interior(f, i) &&
                colour == f->node[i][0] % 2 + f->node[i][1] % 2 * 2 + f->node[i][2] % 2 * 4)
                u[i] += f->element.relaxation * (f->b[i] - row_times(f->matrix, i, size, u)) /
                        f->matrix[i * size + i];
}

static int skin_node_index(const fixture *f, int position)
{
    const lattice_node node = f->shape.skin_node[f->shape.to_lattice_order[0][position]];
    return find_node(f, (int[]){node.i, node.j, node.k});
}

/* By Lagrange's formula, through the coarse nodes on the line of a fine node's coarse edge. */
static double cubic_value(const fixture *f, int node)
{
    const double *weight = f->prolongation + (ptrdiff_t)node * f->coarse.size;
    int column[MOST_NODES] = {0}, place[4], count = 0, end = -1;
    double value[4], sum = 0;
    for (int i = 0, c = 0; i < f->shape.size; i++) {
        column[i] = (f->node[i][0] | f->node[i][1] | f->node[i][2]) & 1 ? -1 : c++;
        end = column[i] >= 0 && weight[column[i]] > 0 ? i : end;
    }
    require(end >= 0, "node %d has no parent", node);
    if (end == node)
        return f->coarse_u[column[node]];
    for (int steps = -3; steps <= 3; steps += 2) {
        int at[3];
        for (int axis = 0; axis < 3; axis++)
            at[axis] = f->node[node][axis] + steps * (f->node[end][axis] - f->node[node][axis]);
        const int found = find_node(f, at);
        if (found >= 0) {
            place[count] = steps;
            value[count++] = f->coarse_u[column[found]];
        }
    }
    for (int a = 0; a < count; a++) {
        for (int b = 0; b < count; b++)
            value[a] *= a == b ? 1 : (double)place[b] / (place[b] - place[a]);
        sum += value[a];
    }
    return sum;
}

/* u as the stages leave it, and u as the later ones see it. */
static void expect_solution(fixture *f, int stages, const double *shared, double *u, double *seen)
{
    for (int i = 0; i < f->shape.size; i++) {
        const double coarse = row_times(f->prolongation, i, f->coarse.size, f->coarse_u);
        u[i] = stages & STAGE_ZERO          ? 0
               : stages & STAGE_CUBIC       ? cubic_value(f, i)
               : stages & STAGE_INTERPOLATE ? coarse
               : stages & STAGE_CORRECT     ? f->u[i] + coarse
                                            : f->u[i];
        seen[i] = stages & STAGE_DIFFERENCE ? -coarse : 0;
    }
    for (int s = 0; s < f->shape.skin_size && stages & STAGE_UPDATE; s++)
        u[skin_node_index(f, s)] += 0.9 * shared[s];
    for (int sweep = 0; sweep < f->element.sweeps && stages & STAGE_SWEEP; sweep++)
        relax_by_colours(f, u);
    for (int i = 0; i < f->shape.size; i++)
        seen[i] += u[i];
}

static void check_pass(fixture *f, int stages, bilinear_form form)
{
    const double tolerance = 1e-11;
    const int size = f->shape.size;
    double sums[SUMS] = {0}, expected[SUMS] = {0}, *u = vector(f, 0), *seen = vector(f, 0),
           *r = vector(f, 0);
    const pass_data data = {&f->element,  f->shape.part_offset,
                            vector(f, 0), stages & STAGE_STORE ? vector(f, 0) : NULL,
                            vector(f, 0), vector(f, 0),
                            sums,         f->b,
                            f->coarse_u,  vector(f, 0),
                            f->kappa,     f->reaction};
    COPY(data.u, f->u, size);
    f->kernels->run_pass(&(pass_plan){&f->shape, &f->basis, stages, form, 1, true, 0, 0.9}, &data,
                         f->scratch);
    expect_solution(f, stages, data.shared, u, seen);
    for (int i = 0; i < size; i++) {
        r[i] = f->b[i] - row_times(f->matrix, i, size, seen);
        assert_near(data.u[i], u[i], tolerance);
        if (data.out)
            assert_near(data.out[i], r[i], tolerance);
        expected[0] +=
            stages & STAGE_SQUARES ? is_interior(f, i) * r[i] * r[i] : seen[i] * (r[i] - f->b[i]);
        expected[SUM_CROSS] += seen[i] * f->b[i];
    }
    for (int s = 0; s < f->shape.skin_size && stages & STAGE_SKIN; s++)
        assert_near(data.skin[s], r[skin_node_index(f, s)], tolerance);
    for (int c = 0; c < f->coarse.size && stages & STAGE_RESTRICT; c++) {
        double sum = 0;
        for (int i = 0; i < size; i++)
            sum += f->prolongation[i * f->coarse.size + c] * r[i];
        assert_near(data.coarse_b[c], sum, tolerance);
    }
    for (int s = 0; s < (stages & STAGE_PRODUCTS ? 2 : stages & STAGE_SQUARES ? 1 : 0); s++)
        assert_near(sums[s], expected[s], tolerance * (1 + fabs(expected[s])));
}

static void check_all_passes(fixture *f)
{
    static const kernel_set eight_lanes = KERNEL_SET(eight_lanes);
    static const int fusions[] = {STAGE_STORE,
                                  STAGE_SKIN,
                                  STAGE_ZERO | STAGE_UPDATE | STAGE_SWEEP,
                                  STAGE_UPDATE | STAGE_SWEEP | STAGE_SKIN,
                                  STAGE_UPDATE | STAGE_SWEEP | STAGE_RESTRICT,
                                  STAGE_CORRECT | STAGE_SKIN,
                                  STAGE_INTERPOLATE | STAGE_SKIN | STAGE_SQUARES,
                                  STAGE_INTERPOLATE | STAGE_CUBIC | STAGE_SKIN,
                                  STAGE_DIFFERENCE | STAGE_RESTRICT | STAGE_PRODUCTS,
                                  STAGE_STORE | STAGE_PRODUCTS};
    for (bilinear_form form = FORM_OPERATOR; form <= FORM_LOAD; form++) {
        assemble(f, form);
        for (int path = -1; path <= (int)widest_path(); path++) {
            f->kernels = path < 0 ? &eight_lanes : kernels_of((vector_path)path);
            for (int i = 0; i < LENGTH(fusions); i++)
                if (form == FORM_OPERATOR || !(fusions[i] & (STAGE_SWEEP | STAGE_SKIN)))
                    check_pass(f, fusions[i], form);
        }
    }
}

static void check_dimension(int dim, int finest)
{
    for (int level = 1; level <= finest; level++) {
        for (int varies = 0; varies < 4; varies++) {
            fixture f;
            make_fixture(&f, dim, level, varies);
            check_all_passes(&f);
            pool_release(&f.memory);
        }
    }
}

static void triangles_agree_with_matrices(void **state)
{
    check_dimension(2, 5);
}

static void tetrahedra_agree_with_matrices(void **state)
{
    check_dimension(3, 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(triangles_agree_with_matrices),
                                       cmocka_unit_test(tetrahedra_agree_with_matrices)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
