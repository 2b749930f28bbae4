/* Every stage of a pass, on every vector path, against dense matrices that are assembled cell by
 * cell on a crooked element. The assembly shares no code with the stencils. */
#include "codelets/cpu/operator/facet_terms.h"
#include "codelets/cpu/operator/geometry.h"
#include "codelets/cpu/path_check.h"
#include "tests/support.h"

/* The widest path's code, built for any processor. */
DECLARE_KERNELS(eight_lanes);

enum { LARGEST_LATTICE = 1000 };

typedef struct {
    pool memory;
    uint64_t seed;
    lattice shape, coarse;
    stencil_basis basis;
    element_fields fields;
    point bend[MAX_MAP_TERMS];
    double *geometry, *facets;
    scalar_field alpha[4];
    facet_term facet[4];
    element_operator element;
    int (*node)[3];
    double *kappa, *reaction, *u, *b, *coarse_u, *scratch;
    double *matrix, *prolongation;
    const kernel_set *kernels;
} element_fixture;

static double *vector(element_fixture *fixture, double least)
{
    return random_values(&fixture->memory,
                         fixture->shape.stride + fixture->shape.skin_size + LATTICE_SLACK, least,
                         &fixture->seed);
}

static int find_node(const element_fixture *fixture, const int at[3])
{
    for (int i = 0; i < fixture->shape.size; i++)
        if (memcmp(fixture->node[i], at, sizeof fixture->node[i]) == 0)
            return i;
    return -1;
}

static int barycentric(const element_fixture *fixture, int node, int corner)
{
    const int *at = fixture->node[node];
    return corner ? at[corner - 1] : fixture->shape.n - at[0] - at[1] - at[2];
}

static bool is_interior(const element_fixture *fixture, int node)
{
    for (int v = 0; v <= fixture->shape.dim; v++)
        if (barycentric(fixture, node, v) == 0)
            return false;
    return true;
}

static point place_of(const element_fixture *fixture, int node)
{
    return map_node(&fixture->fields.map, fixture->shape.n, fixture->node[node]);
}

static void add_robin(element_fixture *fixture, const int *corner)
{
    const int dim = fixture->shape.dim;
    for (int wall = 0; wall <= dim; wall++) {
        int on[4], count = 0;
        for (int v = 0; v <= dim; v++)
            if (barycentric(fixture, corner[v], wall) == 0)
                on[count++] = corner[v];
        simplex cell = {.dim = dim - 1};
        for (int a = 0; a < count; a++)
            cell.corner[a] = place_of(fixture, on[a]);

        for (int a = 0; a < count && count == dim; a++)
            for (int b = 0; b < count; b++)
                fixture->matrix[on[a] * fixture->shape.size + on[b]] +=
                    fixture->alpha[wall].constant * simplex_measure(&cell) * (1 + (a == b)) /
                    (dim * (dim + 1));
    }
}

static void add_cell(element_fixture *fixture, const int *corner, bilinear_form form)
{
    const int dim = fixture->shape.dim;
    simplex cell = {.dim = dim};
    double kappa = 0, reaction = 0;
    for (int v = 0; v <= dim; v++) {
        cell.corner[v] = place_of(fixture, corner[v]);
        kappa += (fixture->element.varies & KAPPA_VARIES ? fixture->kappa[corner[v]]
                                                         : fixture->element.kappa) /
                 (dim + 1);
        reaction += (fixture->element.varies & REACTION_VARIES ? fixture->reaction[corner[v]]
                                                               : fixture->element.reaction) /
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
            fixture->matrix[corner[a] * fixture->shape.size + corner[b]] +=
                simplex_measure(&cell) * entry;
        }
    }
    if (form == FORM_OPERATOR)
        add_robin(fixture, corner);
}

/* Freudenthal's cells: from a node, one step from each corner towards the next, in any order. */
static void assemble(element_fixture *fixture, bilinear_form form)
{
    static const int orders[6][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1},
                                     {2, 0, 1}, {1, 2, 0}, {2, 1, 0}};
    static const int steps[3][3] = {{1, 0, 0}, {-1, 1, 0}, {0, -1, 1}};
    const int dim = fixture->shape.dim;
    int cells = 0;
    fixture->matrix =
        take(&fixture->memory, (int64_t)fixture->shape.size * fixture->shape.size, sizeof(double));
    for (int start = 0; start < fixture->shape.size; start++) {
        for (int order = 0; order < (dim == 2 ? 2 : 6); order++) {
            int corner[4] = {start}, at[3], v = 0;
            COPY(at, fixture->node[start], 3);
            for (; v < dim && corner[v] >= 0; v++) {
                for (int axis = 0; axis < 3; axis++)
                    at[axis] += steps[orders[order][v]][axis];
                corner[v + 1] = find_node(fixture, at);
            }
            if (corner[v] >= 0) {
                add_cell(fixture, corner, form);
                cells++;
            }
        }
    }
    assert_int_equal(cells, 1 << dim * fixture->shape.level);
}

/* A fine node is a coarse one, or lies between the two coarse ones that it shares a cell with. */
static void assemble_prolongation(element_fixture *fixture)
{
    assemble(fixture, FORM_MASS);
    fixture->prolongation =
        take(&fixture->memory, (int64_t)fixture->shape.size * fixture->coarse.size, sizeof(double));
    for (int i = 0, column = 0; i < fixture->shape.size; i++) {
        if ((fixture->node[i][0] | fixture->node[i][1] | fixture->node[i][2]) & 1)
            continue;
        for (int row = 0; row < fixture->shape.size; row++)
            fixture->prolongation[row * fixture->coarse.size + column] =
                row == i                                             ? 1
                : fixture->matrix[row * fixture->shape.size + i] > 0 ? 0.5
                                                                     : 0;
        column++;
    }
}

/* Each level takes another order. */
static void bend_element(element_fixture *fixture)
{
    element_map *map = &fixture->fields.map;
    map->order = 2 + fixture->shape.level % (MAX_ORDER - 1);
    map->bend = fixture->bend;
    for (int t = 1; t < map_terms(map->shape.dim, map->order); t++)
        for (int axis = 0; axis < map->shape.dim; axis++)
            fixture->bend[t].x[axis] = 0.2 * (draw(&fixture->seed) - 0.5) / map->order;
}

static void make_fixture(element_fixture *fixture, int dim, int level, int varies, bool of_box)
{
    *fixture = (element_fixture){.seed = (uint64_t)dim * 100 + (uint64_t)level,
                                 .fields.map.shape.dim = dim};
    assert_ok(lattice_build(dim, level, &fixture->memory, &fixture->shape));
    assert_ok(lattice_build(dim, level - 1, &fixture->memory, &fixture->coarse));
    stencil_basis_build(dim, &fixture->basis);
    for (int v = 0; v <= dim; v++) {
        for (int axis = 0; axis < dim; axis++)
            fixture->fields.map.shape.corner[v].x[axis] =
                of_box ? (axis < v) * (0.7 + 0.2 * axis)
                       : (axis + 1 == v) + 0.6 * draw(&fixture->seed);
        fixture->alpha[v].constant = of_box ? 0 : draw(&fixture->seed);
    }
    for (int v = 0; v <= dim; v++) {
        fixture->facet[v].alpha = &fixture->alpha[v];
        fixture->fields.facet[v] = &fixture->facet[v];
        if (varies & CURVED)
            fixture->element.stored |= 1 << v;
        else
            fixture->element.robin[v] = fixture->alpha[v].constant *
                                        straight_measure(&fixture->fields.map, facet_part(dim, v));
    }
    if (varies & CURVED)
        bend_element(fixture);
    operator_set_map(&fixture->element, &fixture->fields.map);
    fixture->element.kappa = 1.7;
    fixture->element.reaction = of_box ? 0 : 30;
    fixture->element.varies = varies;
    fixture->element.sweeps = 2;
    fixture->node = take(&fixture->memory, fixture->shape.size, sizeof *fixture->node);
    for (int k = 0, count = 0; k <= (dim == 3 ? fixture->shape.n : 0); k++)
        for (int j = 0; j + k <= fixture->shape.n; j++)
            for (int i = 0; i + j + k <= fixture->shape.n; i++)
                memcpy(fixture->node[count++], (int[]){i, j, k}, sizeof *fixture->node);
    fixture->kappa = vector(fixture, 0.5);
    fixture->reaction = vector(fixture, 20);
    fixture->u = vector(fixture, -0.5);
    fixture->b = vector(fixture, -0.5);
    fixture->coarse_u = vector(fixture, -0.5);
    fixture->scratch =
        take(&fixture->memory, pass_scratch_size(&fixture->shape, true), sizeof(double));
    assemble_prolongation(fixture);
    if (varies & CURVED) {
        fixture->geometry =
            take(&fixture->memory, geometry_size(dim, fixture->shape.n, fixture->element.order),
                 sizeof(double));
        fixture->facets = take(&fixture->memory, (int64_t)4 * facet_stride(dim, fixture->shape.n),
                               sizeof(double));
        const element_view view = {.kernels = kernels_of(widest_path()),
                                   .shape = &fixture->shape,
                                   .fields = &fixture->fields,
                                   .scratch = fixture->scratch,
                                   .data = {.element = &fixture->element,
                                            .kappa = fixture->kappa,
                                            .reaction = fixture->reaction,
                                            .geometry = fixture->geometry,
                                            .facets = fixture->facets}};
        assert_ok(build_geometry(&view, NULL));
        assert_ok(build_facets(&view, NULL));
    }
}

static double row_times(const double *matrix, int row, int columns, const double *x)
{
    double sum = 0;
    for (int column = 0; column < columns; column++)
        sum += matrix[row * columns + column] * x[column];
    return sum;
}

static void relax_by_colours(const element_fixture *fixture, double *u)
{
    const int size = fixture->shape.size;
    for (int colour = 0; colour < 8; colour++)
        for (int i = 0; i < size; i++)
            if (is_interior(fixture, i) && colour == fixture->node[i][0] % 2 +
                                                         fixture->node[i][1] % 2 * 2 +
                                                         fixture->node[i][2] % 2 * 4)
                u[i] += fixture->element.relaxation *
                        (fixture->b[i] - row_times(fixture->matrix, i, size, u)) /
                        fixture->matrix[i * size + i];
}

static int skin_node_index(const element_fixture *fixture, int position)
{
    const lattice_node node =
        fixture->shape.skin_node[fixture->shape.to_lattice_order[0][position]];
    return find_node(fixture, (int[]){node.i, node.j, node.k});
}

/* By Lagrange's formula, through the coarse nodes on the line of a fine node's coarse edge. */
static double cubic_value(const element_fixture *fixture, int node)
{
    const double *weight = fixture->prolongation + (ptrdiff_t)node * fixture->coarse.size;
    int column[LARGEST_LATTICE] = {0}, place[4], count = 0, end = -1;
    double value[4], sum = 0;
    for (int i = 0, c = 0; i < fixture->shape.size; i++) {
        column[i] =
            (fixture->node[i][0] | fixture->node[i][1] | fixture->node[i][2]) & 1 ? -1 : c++;
        end = column[i] >= 0 && weight[column[i]] > 0 ? i : end;
    }
    require(end >= 0, "node %d has no parent", node);
    if (end == node)
        return fixture->coarse_u[column[node]];
    for (int steps = -3; steps <= 3; steps += 2) {
        int at[3];
        for (int axis = 0; axis < 3; axis++)
            at[axis] = fixture->node[node][axis] +
                       steps * (fixture->node[end][axis] - fixture->node[node][axis]);
        const int found = find_node(fixture, at);
        if (found >= 0) {
            place[count] = steps;
            value[count++] = fixture->coarse_u[column[found]];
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
static void expect_solution(element_fixture *fixture, int stages, const double *shared, double *u,
                            double *seen)
{
    for (int i = 0; i < fixture->shape.size; i++) {
        const double coarse =
            row_times(fixture->prolongation, i, fixture->coarse.size, fixture->coarse_u);
        u[i] = stages & STAGE_ZERO          ? 0
               : stages & STAGE_CUBIC       ? cubic_value(fixture, i)
               : stages & STAGE_INTERPOLATE ? coarse
               : stages & STAGE_CORRECT     ? fixture->u[i] + coarse
                                            : fixture->u[i];
        seen[i] = stages & STAGE_DIFFERENCE ? -coarse : 0;
    }
    for (int s = 0; s < fixture->shape.skin_size && stages & STAGE_UPDATE; s++)
        u[skin_node_index(fixture, s)] += 0.9 * shared[s];
    for (int sweep = 0; sweep < fixture->element.sweeps && stages & STAGE_SWEEP; sweep++)
        relax_by_colours(fixture, u);
    for (int i = 0; i < fixture->shape.size; i++)
        seen[i] += u[i];
}

static void check_pass(element_fixture *fixture, int stages, bilinear_form form,
                       const batch_layout *batch)
{
    const double tolerance = 1e-11;
    const int size = fixture->shape.size;
    double sums[SUMS] = {0}, expected[SUMS] = {0}, *u = vector(fixture, 0),
           *seen = vector(fixture, 0), *r = vector(fixture, 0);
    const pass_data data = {.element = &fixture->element,
                            .slot = fixture->shape.part_offset,
                            .u = vector(fixture, 0),
                            .out = stages & STAGE_STORE ? vector(fixture, 0) : NULL,
                            .coarse_b = vector(fixture, 0),
                            .skin = vector(fixture, 0),
                            .sums = sums,
                            .b = fixture->b,
                            .coarse_u = fixture->coarse_u,
                            .shared = vector(fixture, 0),
                            .kappa = fixture->kappa,
                            .reaction = fixture->reaction,
                            .geometry = fixture->geometry,
                            .facets = fixture->facets};
    COPY(data.u, fixture->u, size);
    const pass_plan plan = {.shape = &fixture->shape,
                            .batch = batch,
                            .basis = &fixture->basis,
                            .stages = stages,
                            .form = form,
                            .scale = 1,
                            .by_shape = true,
                            .skin_weight = 0.9};
    static double batch_scratch[1 << 19];
    require(batch_scratch_size(3) <= LENGTH(batch_scratch), "too little scratch");
    if (fixture->kernels->run_batches(&plan, &data, 1, batch_scratch))
        fixture->kernels->run_pass(&plan, &data, fixture->scratch);
    expect_solution(fixture, stages, data.shared, u, seen);
    for (int i = 0; i < size; i++) {
        r[i] = fixture->b[i] - row_times(fixture->matrix, i, size, seen);
        assert_near(data.u[i], u[i], tolerance);
        if (data.out)
            assert_near(data.out[i], r[i], tolerance);
        expected[0] += stages & STAGE_SQUARES ? is_interior(fixture, i) * r[i] * r[i]
                                              : seen[i] * (r[i] - fixture->b[i]);
        expected[SUM_CROSS] += seen[i] * fixture->b[i];
    }
    for (int s = 0; s < fixture->shape.skin_size && stages & STAGE_SKIN; s++)
        assert_near(data.skin[s], r[skin_node_index(fixture, s)], tolerance);
    for (int c = 0; c < fixture->coarse.size && stages & STAGE_RESTRICT; c++) {
        double sum = 0;
        for (int i = 0; i < size; i++)
            sum += fixture->prolongation[i * fixture->coarse.size + c] * r[i];
        assert_near(data.coarse_b[c], sum, tolerance);
    }
    for (int s = 0; s < (stages & STAGE_PRODUCTS ? 2 : stages & STAGE_SQUARES ? 1 : 0); s++)
        assert_near(sums[s], expected[s], tolerance * (1 + fabs(expected[s])));
}

static void check_all_passes(element_fixture *fixture)
{
    static const kernel_set eight_lanes = KERNEL_SET(eight_lanes);
    static const int fusions[] = {STAGE_STORE,
                                  STAGE_SKIN,
                                  STAGE_ZERO | STAGE_UPDATE | STAGE_SWEEP,
                                  STAGE_UPDATE | STAGE_SWEEP | STAGE_SKIN,
                                  STAGE_UPDATE | STAGE_SWEEP | STAGE_RESTRICT,
                                  STAGE_CORRECT | STAGE_SKIN,
                                  STAGE_ZERO | STAGE_SWEEP | STAGE_SKIN,
                                  STAGE_CORRECT | STAGE_SWEEP | STAGE_SKIN | STAGE_SQUARES,
                                  STAGE_INTERPOLATE | STAGE_SKIN | STAGE_SQUARES,
                                  STAGE_INTERPOLATE | STAGE_CUBIC | STAGE_SKIN,
                                  STAGE_DIFFERENCE | STAGE_RESTRICT | STAGE_PRODUCTS,
                                  STAGE_STORE | STAGE_PRODUCTS};
    const batch_layout *batch;
    assert_ok(batch_layout_build(&fixture->shape, &fixture->memory, &batch));
    for (bilinear_form form = FORM_OPERATOR; form <= FORM_LOAD; form++) {
        assemble(fixture, form);
        for (int path = -1; path <= (int)widest_path(); path++) {
            fixture->kernels = path < 0 ? &eight_lanes : kernels_of((vector_path)path);
            for (int i = 0; i < LENGTH(fusions); i++) {
                if (form != FORM_OPERATOR && fusions[i] & (STAGE_SWEEP | STAGE_SKIN))
                    continue;
                check_pass(fixture, fusions[i], form, NULL);
                if (batch)
                    check_pass(fixture, fusions[i], form, batch);
            }
        }
    }
}

static void check_dimension(int dim, int finest)
{
    for (int level = 1; level <= finest; level++) {
        /* The first is an element of a box, whose kernels leave directions out. */
        for (int varies = -1; varies <= (ANY_VARIES | CURVED); varies++) {
            element_fixture fixture;
            make_fixture(&fixture, dim, level, GREATER(varies, 0), varies < 0);
            check_all_passes(&fixture);
            pool_release(&fixture.memory);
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

static void slightly_wrong_pass(const pass_plan *plan, const pass_data *data, double *scratch)
{
    run_pass_portable(plan, data, scratch);
    data->u[plan->shape->size / 2] *= 1 + 1e-7;
}

static void factor_with_nan(const factor_panel *panel, double *values)
{
    factor_panel_portable(panel, values);
    values[0] = NAN;
}

static void the_check_at_the_start_finds_wrong_kernels(void **state)
{
    kernel_set sets[] = {KERNEL_SET(eight_lanes), KERNEL_SET(portable), KERNEL_SET(portable)};
    sets[1].run_pass = slightly_wrong_pass;
    sets[2].factor_panel = factor_with_nan;
    for (int s = 0; s < LENGTH(sets); s++) {
        bool agrees;
        assert_ok(check_path(&sets[s], &agrees));
        assert_int_equal(agrees, s == 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(triangles_agree_with_matrices),
        cmocka_unit_test(tetrahedra_agree_with_matrices),
        cmocka_unit_test(the_check_at_the_start_finds_wrong_kernels)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
